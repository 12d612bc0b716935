"""Fits that use what is known."""

import pathlib
import re
import runpy

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import optimize
from support import SOURCE, fix_costs, long_only

import mfss
import mfss.figures
import mfss.report

TABLES = SOURCE / "docs/validation"
pytestmark = pytest.mark.filterwarnings("ignore::mfss.MfssWarning")


@pytest.fixture
def line_table():
    W, L = np.meshgrid(np.linspace(4, 6, 9), [8, 12, 16, 24, 32])
    exact = 1 + 0.03 * (W - 5) * L ** (1 / 1.5) + 0.8 / L**2
    return mfss.Table.from_arrays(W, L, exact + np.random.default_rng(1).normal(0, 1e-3, W.shape), 1e-3)


def test_at_given_orders_a_held_fit_is_the_minimum_that_scipy_finds(line_table):
    t = line_table

    def residuals(p):
        return (p[1] + p[2] * (t.W - 5.01) * t.L ** (1 / p[0]) + p[3] * t.L**-1.8 - t.value) / t.error

    expected = optimize.least_squares(residuals, [1.5, 1, 0.03, 1], xtol=1e-14)
    made = mfss.fit(t, orders=[1, 0, 1, 0], hold={"Wc": 5.01, "y": -1.8})
    assert (made.nu.value, made.chi2) == pytest.approx((expected.x[0], 2 * expected.cost), rel=1e-6)
    assert (made.Wc.low, made.Wc.high, made.y.value, made.json["parameters"]) == (5.01, 5.01, -1.8, 4)
    assert made.held["Wc"] == {"value": 5.01, "error": 0}


@pytest.mark.parametrize("orders", [None, [1, 0, 1, 0]])
def test_the_error_of_a_held_value_reaches_every_interval(line_table, orders):
    def fitted(hold):
        return mfss.fit(line_table, orders=orders, hold=hold)

    exact, vague = fitted("Wc=5"), fitted("Wc=5+-0.005")
    slope = (fitted("Wc=5.005").exponent.value - fitted("Wc=4.995").exponent.value) / 0.01
    expected = np.hypot(exact.exponent.high - exact.exponent.low, 3.92 * 0.005 * slope)
    assert vague.exponent.high - vague.exponent.low == pytest.approx(expected, rel=0.25)
    assert vague.Wc.high - vague.Wc.low == pytest.approx(3.92 * 0.005, rel=0.1)
    assert "held_contradicted" not in vague.warning_codes
    wrong = fitted({"nu": (1.3, 0.01)})
    assert "held_contradicted" in wrong.warning_codes and (orders is not None or wrong.problem is not None)
    assert "held_contradicted" not in fitted({"nu": (1.3, 0.2)}).warning_codes


@pytest.mark.parametrize("orders", [None, [1, 0, 1, 0]])
def test_a_bound_holds_and_is_mentioned_when_it_is_reached(line_table, orders):
    made = mfss.fit(line_table, orders=orders, bound={"y": (-6, -3), "nu": (1, 2)})
    assert made.y.value == -3 and made.distributions["y"].max() <= -3
    assert "on_bound" in made.warning_codes


def test_a_drift_that_only_the_smallest_size_has_needs_no_other_bound(line_table):
    t = line_table
    drift = 0.02 * (t.L == 8) - 0.001 * (t.L == 12)  # no power of L changes its sign, so the steepest fits best
    table = mfss.Table.from_arrays(t.W, t.L, t.value - 0.8 / t.L**2 + drift, t.error)
    made = mfss.fit(table, hold={"Wc": 5})
    assert made.json["y"]["statistical"]["value"] == pytest.approx(-12) and "on_bound" not in made.warning_codes


def test_a_held_value_that_the_data_contradict_gives_no_answer(cli):
    made = cli.json(f"fit {TABLES}/alpha-q0-mfss4.csv --hold Wc=19 --refits 100", 4)
    assert made["problem"] is not None and "held_contradicted" in made["warning_codes"]


def test_holding_kappa_brings_the_prefactor():
    made = mfss.fit(SOURCE / "tests/fixtures/verdicts/power-yet-crossing.csv", hold="kappa=-0.125")
    assert made.nu.low < 1 < made.nu.high and made.kappa.value == -0.125


@pytest.mark.parametrize(
    "options",
    [
        "--hold Wc",
        "--hold mu=1",
        "--hold nu=0",
        "--hold Wc=1+--2",
        "--hold Wc=1,2",
        "--hold nu=1,nu=2",
        "--hold Wc=nan",
        "--bound y=-1,-4",
        "--bound y=-1",
        "--bound y=-1,1",
        "--hold y=-1 --no-irrelevant",
        "--hold y=-1 --bound y=-2,-1",
    ],
)
def test_a_constraint_that_makes_no_sense_is_refused(cli, options):
    assert "--" in cli(f"fit {TABLES}/alpha-q0-fixed4.csv {options}", 2).stderr


@long_only
def test_states_alone_free_their_boxes_and_hold_the_papers_values(cli):
    made = cli.json(f"fit {TABLES}/alpha-q0-mfss4.csv")
    assert (made["model"], made["form"]) == ("mfss", "free-boxes")
    for name, paper, half_width in [("Wc", 16.53, 0.2), ("nu", 1.59, 0.15), ("exponent", 4.048, 0.1)]:
        assert made[name]["low"] < paper < made[name]["high"] < made[name]["low"] + 2 * half_width


def test_the_collapse_has_the_quoted_values_and_two_campaigns_share_axes():
    made = mfss.fit(TABLES / "alpha-q0-fixed4.csv")
    quoted = made.as_quoted()
    assert (quoted.coefficients["Wc"], quoted.coefficients["nu"]) == (made.Wc.value, made.nu.value)
    assert np.sum(((quoted.fitted - made.data.value) / made.data.error) ** 2) == pytest.approx(made.chi2, abs=3)
    ax = Figure().add_subplot()
    mfss.figures.collapse(made, ax, label="free", color="red")
    mfss.figures.collapse(mfss.fit(TABLES / "alpha-q0-fixed4.csv", hold="Wc=16.500001"), ax, label="held", color="blue")
    assert ax.get_xlim()[0] > 0.1
    assert {text.get_text().partition(",")[0] for text in ax.get_legend().get_texts()} == {"free", "held"}


def test_one_disorder_gives_the_spectrum_once_it_is_held(cli):
    grid = "[[grid]]\nsizes = [8, 12, 16]\ndisorders = [16.54]\nsamples = 600\n"
    pathlib.Path("c.toml").write_text(f"measure.q = [-1, 0, 0.5, 1, 2]\n{grid}[[fit]]\nhold = {{ Wc = 16.54 }}\n")
    exact = cli.json("run c.toml --out s")["fits"][0]
    assert abs(exact["exponent"]["value"] - 4.048) < exact["exponent"]["high"] - exact["exponent"]["low"] < 0.7
    assert "nu" not in exact
    assert "--hold Wc=16.54" in cli("fit s", 2).stderr
    vague = cli.json("fit s --hold Wc=16.54+-0.5")
    assert vague["exponent"]["high"] > exact["exponent"]["high"] + 0.1 and "slope_unknown" in vague["warning_codes"]
    spectrum = mfss.spectrum("s", hold={"Wc": 16.54}, progress=False)
    assert spectrum.alpha.at(0).value == pytest.approx(exact["exponent"]["value"])
    assert spectrum.tau.at(2).value == pytest.approx(3 + spectrum.delta.at(2).value)
    assert abs(spectrum.delta.at(0.5).value - 0.2683) < 0.08
    assert cli.json("spectrum s --each")[0]["spectrum"][1]["alpha"] == spectrum.json["spectrum"][1]["alpha"]
    assert list(cli.json("plan s --budget 200")["expected"][0]) == ["fit", "exponent"]
    cli("report s --complete")
    page = pathlib.Path("s/report/report.html").read_text()
    assert "could not" not in page and r"$\alpha_{0}$ =" in page and "$^*$" in page


def test_a_budget_finds_the_critical_point_with_bars_and_spends_the_rest_on_states_there(cli):
    bars = "[[bars]]\nsizes = [4, 5, 6, 7]\ndisorders = { from = 15, to = 18, count = 7 }\n"
    pathlib.Path("c.toml").write_text(f"measure.q = [0, 1]\n{bars}[[grid]]\nsizes = [8, 12, 16]\n[[fit]]\n")
    fix_costs("s")
    done = cli.json("run c.toml --out s --budget 16")
    made, of_bars = done["fits"][0], cli.json("fit s --quantity lyapunov")
    assert (made["Wc"], made["nu"]) == (of_bars["Wc"], of_bars["nu"])
    assert np.unique(mfss.open("s").W) == pytest.approx(made["Wc"]["value"] + np.array([-0.3, 0, 0.3]), abs=0.006)
    assert abs(made["exponent"]["value"] - 4.048) < made["exponent"]["high"] - made["exponent"]["low"] < 1
    assert cli.json(f"fit s/fits/1-alpha-q0-mfss.csv {made['options']}")["exponent"] == made["exponent"]
    assert cli.json("spectrum s")["spectrum"][0]["alpha"]["value"] == made["exponent"]["value"]
    assert cli.json("run c.toml --out s --budget 16")["computed"] == 0
    assert len(cli.json("plan s --budget 100")["expected"]) == 2
    moves, own = (each["shifts"]["smallest_size"]["moves"] for each in (made, of_bars))
    assert (moves["Wc"], moves["nu"]) == (own["Wc"], own["nu"]) and own["Wc"] != 0
    assert "for_states_only" in cli.json("fit s --error-scale 1.5")["warning_codes"]
    cli("spectrum s --out s")
    page = mfss.report.write("s").read_text()
    assert "could not" not in page and f"W_c moves by {own['Wc']:+.2g}" in page
    assert not re.search("W_c, ν.* should not depend on q", page)
    for name in ("data", "collapse"):
        figure = pathlib.Path(f"s/report/fit1-bars-{name}.pdf").read_bytes()
        assert b"/Type3" not in figure and b"/FontFile2" in figure
    assert r"\alpha_q + \alpha_{1-q}" in pathlib.Path("s/report/results.tex").read_text()


def test_states_on_a_wide_grid_stand_beside_the_bars_as_a_check(cli):
    values = "disorders = { from = 14, to = 19, count = 6 }"
    text = f"measure.q = [0]\n[[bars]]\nsizes = [4, 5, 6, 7]\n{values}\nslices = 100000\n"
    text += f"[[grid]]\nsizes = [6, 8, 10, 12]\n{values}\nsamples = 150\n"
    pathlib.Path("c.toml").write_text(text)
    cli("run c.toml --out s")
    made, alone = cli.json("fit s", None), cli.json("fit s --quantity moments", None)
    assert made["states_alone"]["Wc"] == alone["Wc"] != made["Wc"] == made["bars"]["Wc"]


@long_only
def test_power_law_banded_matrices_have_the_published_exponent_for_each_width(cli):
    build = runpy.run_path(SOURCE / "examples/banded_matrices.py")["build"]
    sizes, samples = [64, 128, 256, 512], 2000
    campaign = {
        "model": {"control": "b"},
        "measure": {"q": [2]},
        "grid": [{"sizes": sizes, "disorders": [2, 4], "samples": samples}],
    }
    fits = mfss.fit_each(mfss.run(campaign, "s", model=build, progress=False), "tau", 2)
    tau = fits[4].exponent
    assert abs(tau.value - (1 - 1 / (4 * np.pi))) < 0.02 * 0.92
    assert fits[2].exponent.low < 1 - 1 / (2 * np.pi) + 0.02
    assert [row["W"] for row in cli.json("fit s --exponent tau --q 2 --each")] == [2, 4]
