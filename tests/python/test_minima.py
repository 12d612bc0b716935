"""Tables of Δ̃_q at L ≤ 40 whose χ² has several minima. NumPy is started in each, and mfss must find the lowest."""

import pytest
from plain_fit import plain_fit
from support import SOURCE

import mfss

IN_ETA, IN_Y = (SOURCE / f"tests/fixtures/two-minima-in-{name}.csv" for name in ("eta", "y"))


@pytest.mark.parametrize(
    "file, orders, starts",
    [
        (IN_ETA, [2, 1, 0, 1, 0, 1, 1, 1], [(16.5, 1.6, -1.7, slope) for slope in (-0.2, 0.03, 0.2)]),
        (IN_ETA, [2, 2, 0, 1, 0, 0, 1, 1], [(16.5, 1.6, -1.7, slope) for slope in (-0.2, 0.03, 0.2)]),
        (IN_Y, [2, 1, 0, 0, 0, 0, 1, 1], [(16.61, 1.67, -2.1, slope) for slope in (-0.2, 0, 0.2)]),
    ],
)
def test_given_orders_reach_the_lowest_minimum(file, orders, starts):
    minima = [plain_fit(file, orders, start)[-1] for start in starts]
    assert max(minima) > min(minima) + 0.5
    assert mfss.fit(file, orders=orders, refits=0).chi2 == pytest.approx(min(minima), abs=1e-3)


def test_the_search_reports_no_higher_minimum_than_its_orders_have():
    found = mfss.fit(IN_Y)
    minima = [plain_fit(IN_Y, found.orders, start)[-1] for start in ((16.6, 1.67, -2.1), (16.8, 1.57, -3.5))]
    assert found.chi2 < min(minima) + 1e-3
    assert found.chi2 == pytest.approx(mfss.fit(IN_Y, orders=found.orders, refits=0).chi2, abs=1e-3)
