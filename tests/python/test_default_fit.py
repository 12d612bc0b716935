"""`mfss fit` without options gives an answer that holds the truth, or says why it gives none."""

import json
import pathlib

import numpy as np
import pytest
from support import SOURCE, write_campaign

import mfss

TABLES = SOURCE / "tests/fixtures/tables"
KEPT = SOURCE / "docs/validation"


def holds(estimate, truth):
    return estimate["low"] <= truth <= estimate["high"]


def write_table(curve, disorders, sizes=(8, 16, 32), error=1e-3, noise=1e-3):
    random = np.random.default_rng(1)
    rows = (f"{size},{w:.6g},{curve(w, size) + noise * random.normal()},{error}\n" for size in sizes for w in disorders)
    pathlib.Path("t.csv").write_text("L,W,value,error\n" + "".join(rows))


def crossing(w, size):
    """W_c = 2 and ν = 1."""
    return 0.5 - 0.3 * np.tanh(0.1 * (w - 2) * size)


def test_a_full_sweep_gets_a_window_and_its_options_repeat_the_result(cli):
    line = f"fit {TABLES}/table-full-sweep.csv"
    made = cli.json(line)
    assert holds(made["Wc"], 2.27) and holds(made["nu"], 1)
    assert made["nu"]["high"] - made["nu"]["low"] < 0.2
    assert made["nu"]["statistical"]["low"] < made["nu"]["statistical"]["high"]
    assert sum(member["weight"] for member in made["pool"]) == pytest.approx(1)
    assert "--range" in made["options"] and made["options"] in cli(line).stdout
    again = cli.json(f"{line} {made['options']}")
    assert [again["Wc"], again["nu"]] == [made["Wc"], made["nu"]]


def test_what_the_user_gives_is_obeyed(cli):
    made = cli.json(f"fit {TABLES}/table-full-sweep.csv --range 2.15,2.4 --size-min 16 --no-irrelevant")
    assert {row["L"] for row in made["data"]} == {16, 32, 64} and "y" not in made
    assert [f(row["W"] for row in made["data"] if row["fitted"] is not None) for f in (min, max)] == [2.15, 2.4]


def test_curves_that_do_not_cross_get_what_a_prefactor_gives(cli):
    line = f"fit {TABLES}/table-needs-prefactor.csv"
    refused = cli(line, 4)
    assert "the curves do not cross" in refused.stdout and "acceptable, stable" not in refused.stdout
    assert "--prefactor, which gives W_c = " in refused.stderr
    made = cli.json(f"{line} --prefactor")
    assert holds(made["Wc"], 6) and holds(made["nu"], 1) and holds(made["kappa"], 1.75)


@pytest.mark.parametrize(
    "curve, disorders, causes",
    [
        (crossing, np.linspace(2.1, 2.5, 9), ("do not cross", "outside the data")),
        (lambda w, size: 0.5 - 0.002 * (w - 2), np.linspace(1.8, 2.2, 9), ("ν is not determined", "outside the data")),
        (
            lambda w, size: crossing(w, size) + 0.1 * np.sin(w * size * 37),
            np.linspace(1.8, 2.2, 15),
            ("no model fits",),
        ),
    ],
)
def test_no_answer_has_status_4_and_a_cause(cli, curve, disorders, causes):
    write_table(curve, disorders)
    verdict = cli.json("fit t.csv", 4)["verdict"]
    assert any(cause in verdict for cause in causes), verdict


def test_understated_errors_are_scaled(cli):
    write_table(crossing, np.linspace(1.8, 2.2, 31), noise=3e-3)
    made = cli.json("fit t.csv")
    noise = [row["value"] - crossing(row["W"], row["L"]) for row in made["data"] if row["fitted"] is not None]
    assert made["error_scale"] == pytest.approx(np.std(noise) / 1e-3, rel=0.1)
    assert any("errors are scaled" in warning for warning in made["warnings"])
    assert holds(made["Wc"], 2) and holds(made["nu"], 1)


@pytest.mark.parametrize("sizes, boxes, has_figure", [([8, 12], 4, True), ([8, 12], 2, False), ([4, 8], 4, False)])
def test_the_error_of_small_lattices_is_given_only_where_it_was_measured(cli, sizes, boxes, has_figure):
    mfss.run({"grid": [{"sizes": sizes, "disorders": [12, 16, 20], "samples": 20}]}, "s", progress=False)
    made = cli.json(f"fit s --lambda 1/{boxes} --orders 1,1 --no-irrelevant --refits 0")
    (message,) = [each for each in made["warnings"] if "small lattices" in each]
    assert ("0.5 to 3%" in message) == has_figure


def test_small_lattices_get_one_warning_and_corrections(cli):
    line = f"fit {KEPT}/alpha-q0-mfss4.csv --orders 3,2,1,1,1,1,2,0 --refits 0"
    plain = cli.json(line)
    assert sum("small lattices" in warning for warning in plain["warnings"]) == 1
    assert not any(
        "small lattices" in each
        for each in cli.json(f"fit {TABLES}/alpha-q1-fixed10.csv --size-min 20 --orders 2,1 --no-irrelevant")[
            "warnings"
        ]
    )
    # From a separate program's fits of the same table.
    assert plain["chi2"] == pytest.approx(215.1, abs=0.06)
    assert cli.json(f"{line} --corrections lambda,size")["chi2"] == pytest.approx(186.6, abs=0.06)


def test_three_box_sizes_give_no_answer_and_a_store_gets_four(cli):
    """Without its corrections in l, this table gives W_c = 17.1 with a good χ²."""
    made = cli.json(f"fit {TABLES}/alpha-q0-mfss8.csv --lambda-max 1/10", 4)
    assert {row["l"] for row in made["data"]} == {2, 3, 4}
    assert "corrections in l" in made["verdict"] and "--no-irrelevant" not in made["options"]

    # λ ≤ 1/3 would give these sizes the boxes 2, 3 and 4.
    write_campaign("c.toml", 60, (6, 8, 10, 12), range(12, 22, 2), "[measure]\nq = [0]\n")
    cli("run c.toml --out s --device cpu")
    made = cli.json("fit s --refits 0 --range 12,20 --size-min 6 --corrections none", None)
    assert made["choices"]["lambda_max"] == 0.5 and "y" in made


def test_a_shift_is_what_leaving_out_the_smallest_size_does(cli):
    line = f"fit {KEPT}/alpha-q0-fixed4.csv --orders 3,1,2,0 --refits 0"
    whole, rest = cli.json(line), cli.json(f"{line} --size-min 12")
    for name in ("Wc", "nu"):
        shift = rest[name]["value"] - whole[name]["value"]
        assert whole["shifts"]["smallest_size"]["moves"][name] == pytest.approx(shift, abs=1e-4)


@pytest.mark.parametrize(
    "pattern, columns, critical",
    [
        ("ising/*.dat", "L,W,value,error", np.log(1 + np.sqrt(2)) / 2),
        ("potts/*.dat", "W,-,-,-,-,-,-,value,-,error", 1 / np.log(1 + np.sqrt(2))),
    ],
)
def test_published_data_give_the_exact_solution(cli, outside, pattern, columns, critical):
    made = json.loads(cli(["fit", *sorted(outside.glob(pattern)), "--columns", columns, "--json"]).stdout)
    assert made["Wc"]["value"] == pytest.approx(critical, abs=1e-4)
    assert made["nu"]["value"] == pytest.approx(1, rel=0.02)
