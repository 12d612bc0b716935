"""The results on docs/validation.md follow from the kept tables, and stand beside the published ones as it says."""

import math
import re

import pytest
from plain_fit import plain_fit
from support import LONG, SOURCE

import mfss

DOCS = SOURCE / "docs"
PAGE = (DOCS / "validation.md").read_text().replace("−", "-")
ROWS = re.findall(r"^\| \[.*?\]\(validation/([^)]+)\.csv\) \| (.*)\|$", PAGE, re.M)
# The orthogonal spectrum: our interval and its table, twice, and then the paper's interval.
LINK = r"\[([^]]+)\]\(validation/([^)]+)\.csv\)"
SPECTRUM = re.findall(rf"^\| [^|]+ \| {LINK} \| {LINK} \| ([^|]+) \|$", PAGE, re.M)

# W_c and ν of each class; docs/validation.md has their sources.
PUBLISHED = {"orthogonal": (16.54, 1.571), "unitary": (None, 1.446), "symplectic": (5.953, 2.746)}
PUBLISHED_LAMBDA = {"orthogonal": 0.576, "symplectic": 1.844}
FROM_STATES_ALONE = (16.53, 1.59)  # the paper's, for the tables whose name has no class
HOLDS = dict(zip(("orthogonal", "symplectic"), re.findall(r"`(--hold \S+)`", PAGE), strict=True))


def numbers(text):
    return [float(number) for number in re.findall(r"-?[\d.]+", text)]


def is_refitted(name):
    return "critical" not in name and (LONG or name.endswith(("bars", "fixed4")))


def interval(estimate):
    return [estimate[end] for end in ("value", "low", "high")]


def is_as_shown(found, cell):
    # Rounding on another processor can change which fits the pool meets.
    return found == pytest.approx(numbers(cell), abs=0.1 * (found[2] - found[1]))


def test_every_kept_table_and_every_link_to_one_is_a_row():
    linked = [name for name, _ in ROWS] + [name for row in SPECTRUM for name in (row[1], row[3])]
    assert set(linked) == {file.stem for file in DOCS.glob("validation/*.csv")} != set()
    assert len(linked) == PAGE.count(".csv)")


@pytest.mark.parametrize("name, cells", [pytest.param(*row, id=row[0]) for row in ROWS if is_refitted(row[0])])
def test_the_default_fit_gives_the_row_and_holds_the_published_values(cli, name, cells):
    made = cli.json(f"fit {DOCS}/validation/{name}.csv")
    exponent = numbers("".join(cells.split("|")[3:]))[:1] or [None]
    third, symmetry = "exponent", name.partition("-")[0]
    if name.endswith("bars"):
        third, exponent = "Lambda_c", [PUBLISHED_LAMBDA.get(symmetry)]
    published = (*PUBLISHED.get(symmetry, FROM_STATES_ALONE), *exponent)
    for key, cell, truth in zip(("Wc", "nu", third), cells.split("|"), published, strict=False):
        found = interval(made[key])
        assert is_as_shown(found, cell)
        if truth is not None:
            _, low, high = numbers(cell)
            assert low <= truth <= high
            assert key == "exponent" or found[1] <= truth <= found[2]


@pytest.mark.parametrize("row", SPECTRUM if LONG else SPECTRUM[:1], ids=lambda row: row[1])
def test_the_states_at_the_transition_give_the_spectrum(cli, row):
    shown, name, *_ = row
    found = interval(cli.json(f"fit {DOCS}/validation/{name}.csv {HOLDS['orthogonal']}")["exponent"])
    assert is_as_shown(found, shown)


@pytest.mark.parametrize("row", SPECTRUM if LONG else SPECTRUM[:1], ids=lambda row: row[3])
def test_states_alone_give_the_spectrum_and_hold_the_papers(cli, row):
    _, _, shown, name, papers = row
    made = cli.json(f"fit {DOCS}/validation/{name}.csv")
    assert is_as_shown(interval(made["exponent"]), shown)
    _, low, high = numbers(shown)
    assert low <= numbers(papers)[0] <= high
    for key, truth in zip(("Wc", "nu"), FROM_STATES_ALONE, strict=True):
        assert made[key]["low"] <= truth <= made[key]["high"]


def test_the_symplectic_states_give_the_published_exponent_and_the_conformal_relation(cli):
    made = cli.json(f"fit {DOCS}/validation/symplectic-critical-alpha-q0.csv {HOLDS['symplectic']}")["exponent"]
    rows = dict(ROWS)
    assert is_as_shown(interval(made), rows["symplectic-critical-alpha-q0"].split("|")[0])
    assert made["low"] < 2.172 < made["high"]
    _, low, high = numbers(rows["symplectic-bars"].split("|")[2])
    assert math.pi * (made["low"] - 2) * low < 1 < math.pi * (made["high"] - 2) * high


@pytest.mark.parametrize(
    "name, orders",
    [
        ("alpha-q0-fixed4", [2, 1, 1, 0]),
        ("alpha-q1-mfss8", [3, 1, 0, 1, 0, 1, 1, 1]),
        ("unitary-alpha-q0", [3, 1, 1, 1, 0, 0, 2, 0]),
        ("symplectic-alpha-q0", [3, 1, 1, 1, 0, 0, 2, 0]),
    ],
)
def test_numpy_finds_the_same_minimum(tmp_path, name, orders):
    file = tmp_path / "rows.csv"
    file.write_text(mfss.table(DOCS / f"validation/{name}.csv").csv)  # without a budget's pilots
    fit = mfss.fit(file, orders=orders, refits=100)
    results = (fit.Wc, fit.nu, fit.y, fit.exponent)
    start = [each.value + 0.1 * (each.high - each.value) for each in results[:3]]
    starts = [[*start, *[0] * (orders[-2] - 1), slope] for slope in (-0.2, 0, 0.2)] if orders[-1] else [start]
    *found, chi2 = min((plain_fit(file, orders, each) for each in starts), key=lambda minimum: minimum[-1])
    assert chi2 == pytest.approx(fit.chi2, abs=0.01)
    for value, own in zip(found, results, strict=True):
        assert value == pytest.approx(own.value, abs=0.02 * (own.high - own.low))
