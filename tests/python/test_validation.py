"""The results on docs/validation.md follow from the kept tables, by mfss and by a plain fit in NumPy."""

import re

import pytest
from plain_fit import held_chi2, plain_fit
from support import SOURCE

import mfss

DOCS = SOURCE / "docs"
PAGE = (DOCS / "validation.md").read_text().replace("−", "-")
ROW = re.compile(
    r"^\| \[.*?\]\((validation/[^)]+\.csv)\) \| ([\d,]+) \| ([\d.]+) \| (.*) \| ([a-z][a-zW_: ,]+) \|$", re.M
)
ROWS = ROW.findall(PAGE)
HELD = re.findall(
    r"^\| \[.*?\]\((validation/[^)]+\.csv)\) \| ([\d,]+) \| ([^|]*,[^|]*) \| (\S+) \| (\S+) \|$", PAGE, re.M
)
each_row = pytest.mark.parametrize("file, orders, p, cells, verdict", ROWS, ids=[" ".join(row[:2]) for row in ROWS])


def numbers(text):
    return [float(number) for number in re.findall(r"-?[\d.]+", text)]


def test_every_kept_table_and_every_link_to_one_is_a_row():
    assert {DOCS / row[0] for row in ROWS} == set(DOCS.glob("validation/*.csv")) != set()
    assert len(ROWS) + len(HELD) == len(re.findall(r"^\|.*\.csv\)", PAGE, re.M))


@each_row
def test_a_refit_gives_the_row(file, orders, p, cells, verdict):
    fit = mfss.fit(DOCS / file, orders=list(map(int, orders.split(","))))
    assert fit.p == pytest.approx(float(p), abs=0.006)
    assert fit.verdict == verdict
    for found, cell in zip((fit.Wc, fit.nu, fit.y, fit.exponent), cells.split("|")[:4], strict=True):
        value, low, high = numbers(cell)
        assert found.value == pytest.approx(value, abs=0.02 * (high - low))
        assert [found.low, found.high] == pytest.approx([low, high], abs=0.05 * (high - low))


@each_row
def test_numpy_finds_the_same_minimum(file, orders, p, cells, verdict):
    stated = [numbers(cell) for cell in cells.split("|")[:4]]
    start = [value + 0.1 * (high - value) for value, _, high in stated[:3]]
    orders = list(map(int, orders.split(",")))
    starts = [[*start, *[0] * (orders[-2] - 1), slope] for slope in (-0.2, 0, 0.2)] if orders[-1] else [start]
    found = min((plain_fit(DOCS / file, orders, each) for each in starts), key=lambda minimum: minimum[-1])
    for estimate, (value, low, high) in zip(found[:4], stated, strict=True):
        assert estimate == pytest.approx(value, abs=0.02 * (high - low))


@pytest.mark.parametrize("file, orders, papers, of_all, of_large", HELD, ids=[row[0] for row in HELD])
def test_holding_the_papers_values_costs_the_stated_chi2(file, orders, papers, of_all, of_large):
    orders = list(map(int, orders.split(",")))
    for size_min, stated in ((8, of_all), (20, of_large)):
        free = mfss.fit(DOCS / file, orders=orders, size_min=size_min, refits=0).chi2
        rise = held_chi2(DOCS / file, orders, size_min, *numbers(papers)) - free
        assert rise == pytest.approx(float(stated), abs=0.1)
