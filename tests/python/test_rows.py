"""Choosing a table's rows, and rows that repeat their W and L."""

import pathlib

import numpy as np
import pytest
from support import SOURCE

import mfss

CASES = SOURCE / "tests/fixtures/verdicts"
pytestmark = pytest.mark.filterwarnings("ignore::mfss.MfssWarning")


def save(file, header, rows):
    pathlib.Path(file).write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))
    return file


def line(W, L, critical=3):
    return 1 + 0.05 * (W - critical) * L ** (1 / 1.3)


def test_two_models_in_one_table_are_refused_until_one_is_chosen(cli):
    file = CASES / "two-models.csv"
    assert 'column "J2"' in cli(["fit", file], 2).stderr
    for given, critical in [("J2=0.50", 3.6), ("j2=0", 3.0)]:
        made = cli.json(f"fit {file} --where {given}")["Wc"]
        assert [each for each in (3.0, 3.6) if made["low"] < each < made["high"]] == [critical]
    assert "no measurement" in cli(f"fit {file} --where J2=7", 2).stderr
    assert "J2" in cli(f"fit {file} --where J3=0", 2).stderr
    assert "J2=0.5" in cli(f"fit {file} --where J2", 2).stderr


@pytest.mark.parametrize("has_errors", [True, False])
def test_a_column_that_numbers_the_runs_is_harmless_and_one_that_names_a_model_is_not(cli, has_errors):
    rng = np.random.default_rng(1)
    rows = [
        [run + 10 * (edge == "open"), edge, rng.random(), L, W, line(W, L, critical) + rng.normal(0, 0.01), 0.01]
        for edge, critical in [("periodic", 3), ("open", 3.2)]
        for run in range(5)
        for L in (8, 12, 16)
        for W in np.linspace(2, 4, 7)
    ]
    file = save("t.csv", "run,Edge,seconds,L,W,value," + ("error" if has_errors else "step"), rows)
    with pytest.raises(ValueError, match='"Edge"'):
        mfss.table(file)
    assert len(mfss.table(file, where={"Edge": "open"})) == (105 if has_errors else 21)


def test_repeated_rows_are_fitted_as_their_weighted_means(cli):
    L, W, value, error = np.loadtxt(CASES / "repeats.csv", delimiter=",", skiprows=1, unpack=True)
    points, which = np.unique(np.column_stack([L, W]), axis=0, return_inverse=True)
    weight = np.bincount(which.ravel(), error**-2)
    made = mfss.fit(CASES / "repeats.csv")
    assert np.array_equal(np.column_stack([made.data.L, made.data.W]), points)
    assert made.data.value == pytest.approx(np.bincount(which.ravel(), value * error**-2) / weight)
    assert made.data.error == pytest.approx(weight**-0.5)
    assert abs(made.Wc.value - 16.5) < made.Wc.high - made.Wc.low


def test_sizes_leave_out_the_odd_ones(cli, small_store):
    rng = np.random.default_rng(1)
    rows = [
        [L, W, line(W, L) + 0.1 * (L % 2) + rng.normal(0, 0.002), 0.002]
        for L in range(4, 11)
        for W in np.linspace(2, 4, 7)
    ]
    made = mfss.fit(save("t.csv", "L,W,value,error", rows), sizes=[4, 6, 8, 10])
    assert set(made.data.L) == {4, 6, 8, 10} and abs(made.Wc.value - 3) < made.Wc.high - made.Wc.low < 0.2
    assert "no row has L = 12; the data has L = 4, 5, 6" in cli("fit t.csv --sizes 4,6,12", 2).stderr
    assert set(mfss.table(small_store, lambda_="1/2", sizes=[4, 8]).L) == {4, 8}
    assert "--where" in cli(f"fit {small_store} --where J2=0", 2).stderr
