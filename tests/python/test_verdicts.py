"""The usual traps of finite-size scaling, each with its right answer."""

import json
import pathlib

import numpy as np
import pytest
from support import SOURCE

import mfss

CASES = SOURCE / "tests/fixtures/verdicts"
pytestmark = pytest.mark.filterwarnings("ignore::mfss.MfssWarning")


def holds(estimate, value):
    return estimate["low"] <= value <= estimate["high"]


def table_of(curve, seed, sizes=(6, 10, 16, 28), count=15, error=3e-3):
    W, L = np.meshgrid(np.linspace(3, 7, count), sizes)
    return mfss.Table.from_arrays(W, L, curve(W, L) + np.random.default_rng(seed).normal(0, error, W.shape), error)


def sound(W, L):
    return 1 + 0.5 * np.tanh(0.08 * (W - 5) * L ** (1 / 1.4))


@pytest.mark.parametrize(
    ("name", "code", "words"),
    [
        ("crossing-drifts", "endless_drift", "does not die away"),
        ("crossover", "nu_grows", "ν grows with L"),
        ("bkt", "nu_grows", "Kosterlitz–Thouless"),
        ("endless-drift", "endless_drift", "does not die away"),
        ("power-yet-crossing", "weak_power", "--prefactor"),
    ],
)
def test_what_only_mimics_a_transition_has_no_answer(cli, name, code, words):
    made = cli.json(f"fit {CASES}/{name}.csv", 4)
    assert made["warning_codes"][0] == code
    assert words in made["warnings"][0]


def test_a_second_transition_is_named(cli):
    (warning,) = cli.json(f"fit {CASES}/two-transitions.csv")["warnings"]
    assert "near W = 1.9" in warning


def test_the_intervals_grow_to_hold_a_power_that_fits_nearly_as_well(cli):
    made = cli.json(f"fit {CASES}/hidden-power.csv")
    assert holds(made["Wc"], 3) and holds(made["nu"], 1.3)


def test_three_sizes_allow_for_a_drift_that_they_cannot_fit():
    def drifting(W, L):
        return sound(W, L) + 0.3 * L**-1.7

    fits = [mfss.fit(table_of(drifting, seed, sizes=(8, 12, 18), error=1e-3)) for seed in range(1, 9)]
    assert sum(each.problem is None and not each.Wc.low < 5 < each.Wc.high for each in fits) <= 1


def test_the_single_fit_agrees_with_the_pool(cli):
    made = cli.json(f"fit {CASES}/best-orders.csv")
    assert holds(made["nu"], 1.3) and holds(made["nu"], made["nu"]["statistical"]["value"])


def test_the_pool_does_not_depend_on_the_last_digits():
    table = mfss.table(CASES / "chancy-pool.csv")
    ends = []
    for seed in range(5):
        values = table.value * (1 + 1e-7 * np.random.default_rng(seed).normal(size=table.value.shape))
        ends.append(mfss.fit(mfss.Table.from_arrays(table.W, table.L, values, table.error)).nu.high)
    assert np.ptp(ends) < 0.06  # three times what the seed of the refits does


def test_an_array_for_each_column_is_refused_with_the_line_that_joins_them(cli):
    np.save("W_L=8.npy", np.arange(7.0))
    assert "np.column_stack" in cli("fit W_L=8.npy", 2).stderr


@pytest.mark.parametrize(
    ("code", "curve"),
    [
        ("endless_drift", lambda W, L: sound(W - 0.25 * np.log(L / 12), L)),
        ("nu_grows", lambda W, L: 1 + 0.5 * np.tanh(0.06 * (W - 5) * L / (1 + L / 14))),
        ("weak_power", lambda W, L: sound(W, L) * L**0.1),
        ("outlier", lambda W, L: sound(W, L) + 0.03 * ((W == 5) & (L == 10))),
        ("outlier", lambda W, L: sound(W, L) * np.where((W == 7) & (L == 28), 10, 1)),
        ("second_crossing", lambda W, L: sound(6 - (W - 5) ** 2, L)),
    ],
)
def test_so_are_other_tables_of_these_kinds(code, curve):
    assert code in mfss.fit(table_of(curve, 1)).warning_codes


def test_sound_tables_get_none_of_those_warnings():
    assert [mfss.fit(table_of(sound, seed)).warning_codes for seed in range(1, 5)] == [[]] * 4


@pytest.mark.parametrize(("name", "line"), [("7sigma", 61), ("dropped", 60), ("typo", 47)])
def test_a_bad_row_is_named_and_only_that_is_left_out(cli, name, line):
    made = cli.json(f"fit {CASES}/outlier-{name}.csv")
    assert f"line {line} of" in made["warnings"][0]
    assert made["points"] == 64
    assert holds(made["Wc"], 16.5) and holds(made["nu"], 1.57)


def test_curves_that_touch_are_no_fault(cli):
    both = cli.json(f"fit {CASES}/touching.csv")
    assert holds(both["Wc"], 0.3) and holds(both["nu"], 2.5) and both["warnings"] == []
    assert holds(cli.json(f"fit {CASES}/touching-one-side.csv --hold Wc=0.3")["nu"], 2.5)


def test_advice_never_leads_away_from_a_grid_in_which_the_curves_cross(cli):
    problem = cli.json(f"fit {CASES}/quick-fixed4.csv", 4)["problem"]
    assert problem["code"] == "drift_undetermined"
    assert "keep this range" in problem["detail"]


def test_a_model_without_a_transition_is_told_so_before_it_runs(cli):
    grid = "[[grid]]\nsizes = [8, 12, 16, 24]\ndisorders = { from = 2, to = 10, count = 9 }\nsamples = 60\n"
    pathlib.Path("c.toml").write_text(f"model.dimension = 2\nmeasure.q = [0]\n{grid}[[fit]]\nrefits = 100\n")
    done = cli("run c.toml --out s --json", 4)
    assert "no transition" in done.stderr.splitlines()[0]
    assert json.loads(done.stdout)["fits"][0]["problem"]["code"] == "no_transition"


def test_the_critical_point_may_be_quoted_where_only_nu_is_open():
    made = mfss.fit(table_of(lambda W, L: 1 + 0.2 * (W - 5) * L ** (1 / 19), 1, (8, 16, 32), error=2e-3))
    assert made.json["problem"]["quotable"] == ["Wc"]
    assert made.Wc.low < 5 < made.Wc.high


def test_the_evidence_is_where_straight_lines_cross_and_the_ratio_of_their_slopes():
    def lines(W, L):
        return 0.05 * (W - 5) * L**0.8 + 3 / L**2

    made = mfss.fit(table_of(lines, 1, error=1e-4))
    for pair in made.pairs:
        a, b = pair["sizes"]
        crossing = 5 + (3 / a**2 - 3 / b**2) / (0.05 * (b**0.8 - a**0.8))
        assert abs(pair["crossing"]["value"] - crossing) < 4 * pair["crossing"]["error"] < 0.01
        assert abs(pair["nu"]["value"] - 1.25) < 4 * pair["nu"]["error"] < 0.02
    assert len(made.pairs) == 3


def test_bars_that_are_too_thin_give_no_answer_and_no_advice_of_a_prefactor(cli):
    file = SOURCE / "tests/fixtures/verdicts/thin-bars.csv"
    text = cli(["fit", file], 4).stdout
    assert "add wider ones" in text and "prefactor" not in text and "\n  Λ_c " in text
    assert "do not cross" in mfss.fit(file).problem
