"""The example notebook, and how results show themselves in one."""

import html
import re

import nbclient
import nbformat
import numpy as np
import pytest
from support import SOURCE, long_only

import mfss


def cells_of(shown):
    """The text of each row of its tables."""
    rows = re.findall(r"<tr>(.*?)</tr>", shown)
    return [
        [html.unescape(re.sub("<.*?>", "", cell)) for cell in re.findall(r"<t[dh]>(.*?)</t[dh]>", row)] for row in rows
    ]


@long_only
def test_the_notebook_finds_the_published_exponents_of_its_class(tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)  # the kernel brings its own
    notebook = nbformat.read(SOURCE / "examples/own_hamiltonian.ipynb", as_version=4)
    nbclient.NotebookClient(notebook, timeout=3600, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [output.data for cell in notebook.cells for output in cell.get("outputs", []) if "data" in output]
    assert sum("image/png" in each for each in shown) == 3
    _, _, fit, spectrum = (each["text/html"] for each in shown if "text/html" in each)
    assert "f(α)" in spectrum and "Do not quote" not in fit
    intervals = {row[0]: list(map(float, row[2].strip("()").split(","))) for row in cells_of(fit)[1:]}
    for name, published in (("ν", 2.746), ("exponent", 2.172)):
        assert intervals[name][0] < published < intervals[name][1]


def test_a_table_shows_its_rows_and_a_users_names_stay_text(tmp_path):
    name = "<script>alert(1)</script> $x$"
    (tmp_path / "t.csv").write_text(f"# exponent: {name}\nW,L,value,error\n1.5,8,0.25,0.01\n2,8,0.5,0.02\n")
    shown = mfss.table(tmp_path / "t.csv")._repr_html_()
    assert cells_of(shown) == [["W", "L", "value", "error"], ["1.5", "8", "0.25", "0.01"], ["2", "8", "0.5", "0.02"]]
    assert html.escape(name) in shown and "<script" not in shown and "mathjax_ignore" in shown

    long = cells_of(mfss.Table.from_arrays(np.arange(1000), 8, 1, 0.1)._repr_html_())
    assert len(long) < 25 and [long[1][0], long[-1][0]] == ["0", "999"]


def test_a_fit_that_must_not_be_quoted_says_so():
    shown = mfss.fit(SOURCE / "tests/fixtures/tables/table-needs-prefactor.csv")._repr_html_()
    assert "Do not quote" in shown and shown.count("the curves do not cross") == 1


def test_a_spectrum_marks_the_exponents_of_fits_without_an_answer(small_store):
    """Below W = 15 the lattices are all metallic."""
    options = {"lambda_max": 0.5, "box_min": 2, "range": (12, 15), "orders": [1, 0, 1], "no_irrelevant": True}
    spectrum = mfss.spectrum(small_store, refits=50, progress=False, **options)
    refused = {(fit["of"], fit["q"]) for fit in spectrum.json["fits"] if fit["problem"]}
    rows = cells_of(spectrum._repr_html_())[1:5]
    marked = {
        (of, float(row[0]))
        for row in rows
        for of, cell in zip(("delta", "alpha"), row[1:3], strict=True)
        if "†" in cell
    }
    assert marked == refused != set()


def test_a_store_its_spectrum_and_moments_show_their_numbers(small_store):
    assert cells_of(mfss.open(small_store)._repr_html_())[1] == ["4", "7, from 12 to 21", "1050", "1050"]

    spectrum = mfss.spectrum(small_store, lambda_="1/2", orders=[2, 1], no_irrelevant=True, refits=50, progress=False)
    critical = spectrum.parameter("Wc")
    assert ["alpha", "0", repr(critical.at(0))] in [row[:3] for row in cells_of(spectrum._repr_html_())]
    assert ["0", repr(critical.at(0))] in cells_of(critical._repr_html_())

    # An even wavefunction has α̃ = d and Δ̃ = 0.
    _, row = cells_of(mfss.moments(np.ones((4, 4, 4)), q=[2], boxes=[2])._repr_html_())
    assert list(map(float, row)) == pytest.approx([2, 3, 0])
