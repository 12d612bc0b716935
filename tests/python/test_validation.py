"""The results on docs/validation.md follow from the kept tables, and stand beside the published ones as it says."""

import math
import re

import pytest
from plain_fit import plain_fit
from support import LONG, SOURCE

import mfss

DOCS = SOURCE / "docs"
PAGE = (DOCS / "validation.md").read_text().replace("−", "-")
# A row links to its table, and has W_c, ν, and Λ_c or α₀.
ROWS = re.findall(r"^\| \[[^]]+\]\(validation/([^)]+)\.csv\) \| [^|]+ \| (.*)\|$", PAGE, re.M)
# The orthogonal spectrum: our interval and its table.
SPECTRUM = re.findall(r"^\| [^|[]+ \| \[([^]]+)\]\(validation/([^)]+)\.csv\) \|", PAGE, re.M)

# The same three numbers as they are published; docs/validation.md has their sources.
PUBLISHED = {
    "orthogonal-bars": (16.54, 1.571, 0.576),
    "unitary-bars": (None, 1.446),
    "symplectic-bars": (5.953, 2.746, 1.844),
    "bcc-bars": (20.8, 1.571, 0.576),
    "diamond-bars": (None, 1.571, 0.576),
    "lieb-bars": (None, 1.571, 0.576),
    "quantum-hall-bars": (None, 2.593),
    "chiral-unitary-bars": (None, 1.06),
    "percolation-alpha-q1": (0.3840,),
    "alpha-q0-fixed4": (16.53, 1.59),
    "alpha-q0-mfss4": (16.53, 1.59),
    "unitary-alpha-q0": (None, 1.446),
    "symplectic-alpha-q0": (5.953, 2.746, 2.172),
}
HOLDS = dict(zip(("orthogonal", "symplectic"), re.findall(r"`(--hold \S+)`", PAGE), strict=True))


def numbers(text):
    return [float(number) for number in re.findall(r"-?[\d.]+", text)]


def interval(estimate):
    return [estimate[end] for end in ("value", "low", "high")]


def is_as_shown(found, cell):
    # Rounding on another processor can change which fits the pool meets.
    return found == pytest.approx(numbers(cell), abs=0.1 * (found[2] - found[1]))


def test_every_kept_table_and_every_link_to_one_is_a_row():
    linked = [name for name, _ in ROWS] + [name for _, name in SPECTRUM] + ["symplectic-critical-alpha-q0"]
    assert set(linked) == {file.stem for file in DOCS.glob("validation/*.csv")} != set()
    assert len(linked) == PAGE.count(".csv)")


@pytest.mark.parametrize(
    "name, cells", [pytest.param(*row, id=row[0]) for row in ROWS if LONG or row[0].endswith(("bars", "fixed4"))]
)
def test_the_default_fit_gives_the_row_and_holds_the_published_values(cli, name, cells):
    made = cli.json(f"fit {DOCS}/validation/{name}.csv")
    keys = ("Wc", "nu", "Lambda_c" if name.endswith("bars") else "exponent")
    for key, cell, truth in zip(keys, cells.split("|"), (*PUBLISHED[name], None, None), strict=False):
        if cell.strip():
            assert is_as_shown(interval(made[key]), cell)
        if truth is not None:
            assert made[key]["low"] <= truth <= made[key]["high"]


@pytest.mark.parametrize("row", SPECTRUM if LONG else SPECTRUM[:1], ids=lambda row: row[1])
def test_the_states_at_the_transition_give_the_spectrum(cli, row):
    shown, name = row
    found = interval(cli.json(f"fit {DOCS}/validation/{name}.csv {HOLDS['orthogonal']}")["exponent"])
    assert is_as_shown(found, shown)


def test_the_symplectic_states_give_the_published_exponent_and_the_conformal_relation(cli):
    made = cli.json(f"fit {DOCS}/validation/symplectic-critical-alpha-q0.csv {HOLDS['symplectic']}")["exponent"]
    assert is_as_shown(interval(made), re.search(r"\[([^]]+)\]\(validation/symplectic-critical", PAGE)[1])
    assert made["low"] < 2.172 < made["high"]
    _, low, high = numbers(dict(ROWS)["symplectic-bars"].split("|")[2])
    assert math.pi * (made["low"] - 2) * low < 1 < math.pi * (made["high"] - 2) * high


@pytest.mark.parametrize(
    "name, orders",
    [
        ("docs/validation/alpha-q0-fixed4", [2, 1, 1, 0]),
        ("tests/fixtures/tables/alpha-q1-mfss8", [3, 1, 0, 1, 0, 1, 1, 1]),
        ("docs/validation/unitary-alpha-q0", [3, 1, 1, 1, 0, 0, 2, 0]),
        ("docs/validation/symplectic-alpha-q0", [3, 1, 1, 1, 0, 0, 2, 0]),
    ],
)
def test_numpy_finds_the_same_minimum(tmp_path, name, orders):
    file = tmp_path / "rows.csv"
    file.write_text(mfss.table(SOURCE / f"{name}.csv").csv)  # without a budget's pilots
    fit = mfss.fit(file, orders=orders, refits=100)
    results = (fit.Wc, fit.nu, fit.y, fit.exponent)
    start = [each.value + 0.1 * (each.high - each.value) for each in results[:3]]
    starts = [[*start, *[0] * (orders[-2] - 1), slope] for slope in (-0.2, 0, 0.2)] if orders[-1] else [start]
    *found, chi2 = min((plain_fit(file, orders, each) for each in starts), key=lambda minimum: minimum[-1])
    assert chi2 == pytest.approx(fit.chi2, abs=0.01)
    for value, own in zip(found, results, strict=True):
        assert value == pytest.approx(own.value, abs=0.02 * (own.high - own.low))
