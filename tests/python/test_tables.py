"""Tables as people publish them. The files in tests/fixtures/tables hold the same numbers in different layouts."""

import gzip
import pathlib
import shutil

import numpy as np
import openpyxl
import pytest
from support import SOURCE

import mfss

TABLES = SOURCE / "tests/fixtures/tables"
PLAIN = "--no-irrelevant --orders 2,1 --refits 0"
KNOWN = pytest.approx([2.270368, 0.9639596], abs=1e-6)  # W_c and ν of table-reference.csv
CASES = [
    "table-reference.csv",
    "table-zero-error-outside.csv --range 2.2,2.4",
    "table-zero-error-outside.csv",
    "size-L8.dat size-L16.dat size-L32.dat --columns W,value,error",
    "table-blocks.dat --columns W,value,error",
    "table-wide.csv",
    "table-no-error.csv",
    "table-raw-samples.csv",
    "table-own-names.csv --columns W=T,value=binder,error=binder_err",
    "table-own-names.csv --columns L,W,value,error",
    "table-plus-minus.dat",
]


@pytest.fixture
def fit(cli):
    shutil.copytree(TABLES, ".", dirs_exist_ok=True)

    def results(line):
        made = cli.json(f"fit {line} {PLAIN}")
        return [made["Wc"]["value"], made["nu"]["value"]]

    return results


@pytest.mark.parametrize("line", [*CASES, "table.xlsx", "table.csv.gz"])
def test_each_layout_gives_the_same_fit(fit, line):
    assert fit(line) == KNOWN


def with_separator(text, separator):
    rows = text.splitlines()
    cells = (row if row.startswith("#") else separator.join(row.replace(",", " ").split()) for row in rows)
    return "\n".join(cells).replace(f"{separator}+-{separator}", " ± ") + "\n"


@pytest.mark.parametrize("line", CASES)
@pytest.mark.parametrize(
    "separator, mark, encoding, end",
    [
        ("\t", ".", "utf-16", "\r\n"),
        (";", ",", "cp1252", "\r\n"),
        ("  ", ".", "utf-8-sig", "\r"),
        (",", ".", "utf-8", "\n"),
    ],
)
def test_separators_encodings_and_line_ends_change_nothing(fit, line, separator, mark, encoding, end):
    for file in (pathlib.Path(word) for word in line.split() if word.endswith((".csv", ".dat"))):
        text = with_separator(file.read_text(), separator).replace(".", mark)
        file.write_bytes(text.replace("\n", end).encode(encoding))
    assert fit(line) == KNOWN


def test_short_names_sides_in_a_files_name_and_graces_blocks(fit):
    def rewrite(source, old, new, target="t.dat"):
        pathlib.Path(target).write_text(pathlib.Path(source).read_text().replace(old, new))

    rewrite("table-reference.csv", "L,W,value,error", "L,β,m,dm")
    assert fit("t.dat --columns W=β,value=m,error=dm") == KNOWN
    rewrite("table-wide.csv", "W,value_8,value_16,value_32,error_8,error_16,error_32", "T,L=8,L=16,L=32,x,y,z")
    assert fit("t.dat --columns W=T") == KNOWN
    rewrite("table-blocks.dat", "# L", "&\n# L")
    assert fit("t.dat --columns W,value,error") == KNOWN
    for size in (8, 16, 32):
        shutil.copy(f"size-L{size}.dat", f"u_{size}x{size}.dat")
    assert fit("u_8x8.dat u_16x16.dat u_32x32.dat --columns W,value,error") == KNOWN


def test_what_was_assumed_is_said(cli, fit):
    assert "scatter" in cli(f"fit table-no-error.csv {PLAIN}").stderr
    assert "left out" in cli(f"fit table-zero-error-outside.csv {PLAIN}").stderr


def test_a_bad_cell_is_an_error_only_where_it_is_used(cli, fit):
    text = pathlib.Path("table-own-names.csv").read_text()
    pathlib.Path("unused.csv").write_text(text.replace(",5000", ",-nan", 2) + "8,9.0,n/a,0.001,5000\n")
    assert fit("unused.csv --columns L,W,value,error --range 2.2,2.4") == KNOWN
    pathlib.Path("used.csv").write_text(text.replace("0.6238", "0.62x38"))
    assert "line 3" in cli(f"fit used.csv --columns L,W,value,error {PLAIN}", 2).stderr


@pytest.mark.parametrize("seed", range(5))
def test_random_numbers_come_back_from_a_workbook_and_from_gzip(cli, seed):
    random = np.random.default_rng(seed)
    rows = [
        [size, float(w), float(10.0 ** random.integers(-9, 9) * random.normal()), float(random.uniform(0.1, 2))]
        for size in (4, 8, 16)
        for w in np.sort(random.uniform(-5, 5, 7))
    ]
    book = openpyxl.Workbook()
    for row in [["a title, with <marks> & commas"], ["L", "W", "value", "error"], *rows]:
        book.active.append(row)
    book.create_sheet("notes", seed % 2).append(["measured in spring"])
    book.save("t.xlsx")
    text = "L,W,value,error\n" + "".join(",".join(map(repr, row)) + "\n" for row in rows)
    pathlib.Path("t.csv.gz").write_bytes(gzip.compress(text.encode()))
    for name in ("t.xlsx", "t.csv.gz"):
        data = cli.json(f"fit {name} {PLAIN}")["data"]
        found = sorted([row["L"], row["W"], row["value"], row["error"]] for row in data)
        assert np.allclose(found, rows, rtol=1e-15, atol=0)


def test_python_reads_several_files():
    files = [TABLES / f"size-L{size}.dat" for size in (8, 16, 32)]
    made = mfss.fit(files, columns=["W", "value", "error"], orders=[2, 1], no_irrelevant=True, refits=0)
    assert [made.Wc.value, made.nu.value] == KNOWN
