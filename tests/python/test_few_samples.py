"""Points with too few samples to know their own errors."""

import numpy as np
import pytest
from support import SOURCE, long_only

import mfss

pytestmark = pytest.mark.filterwarnings("ignore::mfss.MfssWarning")
PUBLISHED = {"Wc": 16.536, "nu": 1.571}  # Slevin and Ohtsuki, New J. Phys. 16, 015012 (2014)


def few_bars(folder, seed):
    """From two to five at each point."""
    bars = {"sizes": [4, 6, 8, 10, 12], "disorders": np.linspace(13, 20, 7), "slices": 8000}
    return mfss.run({"seed": seed, "bars": [bars]}, folder, progress=False).store


def holds(estimate, value):
    return estimate.low <= value <= estimate.high


def test_a_few_bars_give_the_published_nu(tmp_path):
    made = mfss.fit(few_bars(tmp_path, 7))
    assert made.problem is None and holds(made.nu, 1.571)


def test_the_errors_of_two_samples_are_near_those_that_many_show(tmp_path):
    def errors(samples):
        grid = {"sizes": [4, 5, 6], "disorders": np.linspace(14, 19, 11), "samples": samples}
        store = mfss.run({"grid": [grid], "measure": {"q": [0], "states": 8}}, tmp_path, progress=False).store
        return mfss.table(store, quantity="spacing-ratio").error * np.sqrt(samples)

    # Alone, two samples would be within a factor of 2 at only 57% of the points.
    assert np.all(np.abs(np.log2(errors(2) / errors(40))) < 1)


def test_so_are_those_of_skewed_moments(tmp_path):
    def errors(samples):
        grid = {"sizes": [6], "disorders": np.linspace(16, 17, 21), "samples": samples}
        store = mfss.run({"grid": [grid], "measure": {"q": [2]}}, tmp_path, progress=False).store
        return mfss.table(store, "delta", q=2, lambda_="1/6").error * np.sqrt(samples)

    assert np.all(np.abs(np.log2(errors(5) / errors(400))) < 1)


@pytest.mark.parametrize("q, published", [(2, -1.763), (1.75, -1.217)])
def test_the_pilots_in_an_old_table_do_not_spoil_it(cli, q, published):
    table = SOURCE / f"tests/fixtures/tables/with-pilots-delta-q{q}.csv"
    found = cli.json(f"fit {table} --hold Wc=16.5324+-0.0104,nu=1.5571+-0.0117")["exponent"]
    assert found["low"] < published < found["high"] < found["low"] + 0.1


def test_a_marginal_fit_does_not_cost_the_small_sizes_with_nearly_all_the_samples(cli):
    found = cli.json(f"fit {SOURCE}/docs/validation/orthogonal-critical-alpha-q0.csv --hold Wc=16.53")["exponent"]
    assert 4 < found["low"] < found["high"] < 4.1  # the paper has 4.048; L ≥ 16 alone gives 3.5 to 19


@long_only
def test_the_intervals_of_a_few_bars_hold_the_published_values(tmp_path):
    fits = [mfss.fit(few_bars(tmp_path / str(seed), seed), refits=200) for seed in range(1, 101)]
    answered = [each for each in fits if each.problem is None]
    held = [np.mean([holds(each.estimates[name], value) for each in answered]) for name, value in PUBLISHED.items()]
    assert len(answered) >= 70 and min(held) >= 0.9
