"""Real runs with a budget. No test depends on how fast the machine is, beyond a pilot fitting in the budget."""

import pathlib
import shutil

import numpy as np
import pytest
from support import SOURCE
from test_campaigns import mpirun, needs_mpi

import mfss

GRID = "[[grid]]\nsizes = [6, 8, 10]\ndisorders = [12, 15, 18, 21, 24]\n"
FIT = "[measure]\nq = [0, 1]\n[[fit]]\nlambda = 0.5\norders = [2, 1]\nno_irrelevant = true\nrefits = 50\n"
RUN = "run c.toml --device cpu --out s --budget"


@pytest.fixture(autouse=True)
def campaign(cli):
    pathlib.Path("c.toml").write_text(GRID + FIT)


def test_a_budget_is_spent_in_rounds_and_a_larger_one_adds_to_it(cli):
    first = cli.json(f"{RUN} 10")
    assert first["spent_seconds"] > 0.96 * 10 and len(first["fits"]) == 1
    before = mfss.open("s")
    assert before.missing == 0 and before.done.min() >= 50 and before.done.max() > 2 * before.done.min()
    assert len(list(pathlib.Path("s/budget").glob("round-*.toml"))) >= 2
    assert cli.json(f"{RUN} 10")["computed"] == 0

    assert cli.json(f"{RUN} 1h --time-limit 2", 3)["stopped"]
    assert "resuming round" in cli(f"{RUN} 1h --time-limit 1", 3).stderr
    after = mfss.open("s")
    assert np.all(after.done >= before.done) and after.done.sum() > before.done.sum()
    assert "too little" in cli("run c.toml --device cpu --out t --budget 0.001", 2).stderr
    assert "--shard" in cli(f"{RUN} 10 --shard 0/2", 2).stderr


def test_every_size_gets_its_share_of_the_time(cli):
    cli(f"{RUN} 6")
    seconds = np.loadtxt("s/budget/costs-cpu.txt")[:, 1]
    assert seconds.min() > 0.1 * seconds.sum()  # a sixth is planned


def test_bars_get_only_what_stored_states_leave_of_a_budget(cli):
    cli(f"{RUN} 4")
    pathlib.Path("c.toml").write_text(GRID + GRID.replace("grid", "bars").replace("6, 8, 10", "3, 4, 5") + FIT)
    assert cli.json(f"{RUN} 7")["spent_seconds"] < 8.5


def test_a_budget_sets_a_file_that_is_cut_short_aside(cli):
    cli(f"{RUN} 4")
    file = max(pathlib.Path("s").glob("samples-*.h5"), key=lambda each: each.stat().st_size)
    file.write_bytes(file.read_bytes()[:-1000])
    assert file.name in cli(f"{RUN} 4").stderr and not mfss.open("s").damaged
    assert len(list(pathlib.Path("s").rglob(f"{file.name}*"))) > 0


def test_a_budget_that_an_earlier_version_left_unfinished_is_resumed(cli):
    shutil.copytree(SOURCE / "tests/fixtures/budget-0.3.0", "s")
    before = mfss.open("s")
    assert before.missing > 0
    done = cli("run s/campaign.toml --device cpu --out s --budget 2", None)
    assert "resuming round 1" in done.stderr and done.returncode in (0, 4)
    after = mfss.open("s")
    assert after.missing == 0 and np.all(after.done >= before.done)


@needs_mpi
def test_ranks_work_through_all_rounds(cli):
    done = cli.json(f"{RUN} 10", prefix=mpirun(3))
    assert done["computed"] == done["stored"] == mfss.open("s").done.sum() and len(done["fits"]) == 1
    assert "too little" in cli("run c.toml --device cpu --out t --budget 0.001", 2, prefix=mpirun(2)).stderr


def test_a_plan_is_a_campaign_that_continues_its_pilot(cli):
    pathlib.Path("c.toml").write_text("seed = 7\n" + GRID + "samples = 300\n" + FIT)
    cli("run c.toml --device cpu --out s")
    plan = cli.json("plan s --budget 100h --size-max 14 --device cpu")
    assert plan["seconds"] == pytest.approx(360000, rel=0.01)
    assert {point["L"] for point in plan["points"]} - {6, 8, 10} and len({point["W"] for point in plan["points"]}) > 5
    (expected,) = plan["expected"]
    assert expected["nu"]["half_width"] < expected["nu"]["even_half_width"]
    to_do = cli.json(f"run {plan['file']} --out s --device cpu --dry-run")["samples"]
    assert to_do == sum(point["samples"] for point in plan["points"]) - 4500

    aimed = mfss.plan("s", target={"nu": 0.02}, device="cpu")
    assert aimed["expected"][0]["nu"]["half_width"] == pytest.approx(0.02, rel=0.03)
    for line, cause in [("--budget 0.01", "spent already"), ("--target mu=1", "nu=0.01"), ("", "either")]:
        assert cause in cli(f"plan s --device cpu {line}", 2).stderr


def test_a_window_beside_the_transition_is_moved_towards_it(cli):
    pathlib.Path("c.toml").write_text(
        GRID.replace("12, 15, 18, 21, 24", "26, 29, 32, 35, 38") + "samples = 600\n" + FIT
    )
    cli("run c.toml --device cpu --out s", None)
    plan = cli.json("plan s --budget 1h --device cpu", 4)
    assert plan["misses"] and min(point["W"] for point in plan["points"]) == 14
