"""`mfss bench` on the CPU, and the bundle's script. No test here depends on how fast the machine is."""

import json
import os
import pathlib
import shutil
import signal
import subprocess

import pytest

COMMAND = os.environ["MFSS_COMMAND"]
BUNDLE = pathlib.Path(__file__).parents[2] / "docker/bundle"


def bench(line):
    return subprocess.run([COMMAND, "bench", "--device", "cpu", *line.split()], capture_output=True, text=True)


def test_there_is_a_row_for_each_solver_and_size():
    rows = json.loads(bench("4 6 --seconds 0.5 --threads 2 --json").stdout)
    assert [(row["device"], row["solver"], row["L"]) for row in rows] == [
        ("cpu", solver, size) for solver in ("direct", "filter") for size in (4, 6)
    ]
    for row in rows:
        assert row["states_per_second"] > 0 and row["memory_bytes"] > 0 and "2 threads" in row["hardware"]
        assert row["paper_campaign_seconds"] > 901_935 / row["states_per_second"]


def test_another_model_has_only_the_direct_solver_and_no_paper():
    (row,) = json.loads(bench("6 --seconds 0.5 --symmetry symplectic --dimension 2 --states 2 --json").stdout)
    assert row["solver"] == "direct" and row["states"] % 2 == 0 and row["paper_campaign_seconds"] is None


def test_a_row_that_cannot_fit_is_skipped_with_the_reason():
    done = bench("100 600 --seconds 0.5 --solver direct --memory 8")
    assert done.returncode == 0
    slow, large = done.stdout.splitlines()[-2:]
    assert "100" in slow and "skipped: it would take about" in slow and "--seconds" in slow
    assert "600" in large and "skipped: a sample needs at least" in large


def test_ctrl_c_keeps_the_rows_that_are_done():
    line = [COMMAND, "bench", *["4"] * 100, "--device", "cpu", "--seconds", "0.5", "--json"]
    with subprocess.Popen(line, stdout=subprocess.PIPE, text=True) as process:
        start = process.stdout.readline() + process.stdout.readline()
        process.send_signal(signal.SIGINT)
        rows = json.loads(start + process.stdout.read())
    assert process.returncode == 3 and 2 <= len(rows) < 200
    assert all(row["states_per_second"] > 0 for row in rows)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("gpu", "not the side of a lattice"),
        ("2", "L: "),
        ("--seconds 0", "--seconds"),
        ("--solver filter --symmetry unitary", "use direct"),
        ("3 --dimension 2 --states 9", "too many"),
    ],
)
def test_bad_input_is_refused_before_any_output(line, cause):
    done = bench(line)
    assert (done.returncode, done.stdout) == (2, "") and cause in done.stderr


@pytest.mark.parametrize(("filter_option", "verdict"), [("", "passed"), ("--shard 0/2", "FAILED")])
def test_the_first_hour_without_a_gpu_runs_what_it_can_and_sees_a_table_that_differs(tmp_path, filter_option, verdict):
    shutil.copy(BUNDLE / "first-hour", tmp_path)
    (tmp_path / "campaign.toml").write_text((BUNDLE / "campaign.toml").read_text().replace("12, 20", "12"))
    (tmp_path / "declared.toml").write_text((BUNDLE / "declared.toml").read_text().replace("8, 16", "8"))
    program = tmp_path / "bin/mfss"
    program.parent.mkdir()
    program.write_text(f'#!/bin/sh\ncase "$*" in *filter) set -- "$@" {filter_option};; esac\nexec {COMMAND} "$@"\n')
    program.chmod(0o755)
    done = subprocess.run(
        ["./first-hour", "devices", "tests", "campaign"], cwd=tmp_path, env=os.environ | {"CUDA_VISIBLE_DEVICES": ""}
    )
    report = (tmp_path / "mfss-report.txt").read_text()
    assert done.returncode == (verdict == "FAILED")
    for line in ("No GPU can be used", "devices: passed", "tests: skipped", f"campaign: {verdict}"):
        assert line in report


def test_many_states_of_a_plane_have_a_rate():
    (row,) = json.loads(bench("32 --dimension 2 --states 64 --seconds 3 --json").stdout)
    assert row["states_per_second"] > 0
