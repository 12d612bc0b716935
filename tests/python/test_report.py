"""The figures, and the report in a browser."""

import html
import os
import pathlib
import re
import shlex
import shutil

import numpy as np
import pytest
from matplotlib.figure import Figure
from support import PROGRAM, SOURCE, rough, write_campaign

import mfss
from mfss import figures, report


@pytest.fixture(scope="module")
def browser():
    if shutil.which("chromium") is None:
        pytest.skip("Chromium is not installed")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=shutil.which("chromium"))


def visit(browser, path, width=1280):
    """The text of the page, which must load alone, without errors, and fit the screen."""
    page = browser.new_page(viewport={"width": width, "height": 800}, offline=True)
    events = []
    page.on("console", lambda message: events.append(message.text))
    page.on("pageerror", lambda error: events.append(str(error)))
    page.on("request", lambda request: request.url.startswith("data:") or events.append(request.url))
    page.goto(path.resolve().as_uri())
    assert events == [path.resolve().as_uri()]
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.locator("script").count() == 0
    return page.inner_text("body")


def test_the_complete_report_has_every_figure_and_shows_the_fits_numbers(cli, own_store, browser):
    path = pathlib.Path(cli(f"report {own_store} --complete").stdout.strip())
    names = ["fit1-data", "fit1-collapse", "fit1-refits", "fit2-data", "fit2-collapse", "fit2-refits", "fit2-surface"]
    names += ["fit2-lambda", "spectrum-parameters", "spectrum-delta", "spectrum-reduced", "spectrum-f", "states-pdf"]
    names += ["states-pdf-f", "states-wavefunction-1"]
    assert {file.stem for file in path.parent.glob("*.pdf") if "correlation" not in file.name} == set(names)
    assert len(list(path.parent.glob("states-correlation-*.pdf"))) == 1
    for width in (1280, 360):
        text = visit(browser, path, width)
    for saved in own_store.glob("fits/*.txt"):
        for estimate in re.findall(r"^  (?:W_c|ν|exponent) +(\S+ \(\S+ \S+\))", saved.read_text(), re.MULTILINE):
            assert estimate in text.partition("The multifractal spectrum")[0]
    command = shlex.split(re.search(r"^mfss (fit fits/2.*)$", text, re.MULTILINE)[1])
    assert cli(command, cwd=own_store).stdout in next(own_store.glob("fits/2*.txt")).read_text()


def test_the_reports_command_repeats_a_default_fit(cli):
    table = SOURCE / "tests/fixtures/tables/table-full-sweep.csv"
    for number, options in enumerate(("", "--range 2.1,2.45 --error-scale 1.5")):
        made = cli.json(f"fit {table} --out {number} {options}")
        page = html.unescape(report.write(str(number)).read_text())
        again = cli.json(re.search(r">mfss (fit \S+csv .*?)</pre>", page)[1], cwd=str(number))
        assert [again["Wc"], again["nu"]] == [made["Wc"], made["nu"]]


def test_a_users_names_stay_text(cli, browser):
    name = r"<script>alert(1)</script> $\bad{ 50% _&"
    w, size = np.meshgrid(np.linspace(1, 3, 7), [8, 16, 32])
    noise = np.random.default_rng(1).normal(0, 0.01, w.shape)
    table = mfss.Table.from_arrays(w, size, 0.02 * (w - 2) * size + noise, 0.01)
    pathlib.Path("t.csv").write_text(f"# exponent: {name}\n# q: $x^$\n# warning: <img src=x>\n{table.csv}")
    cli("fit t.csv --no-irrelevant --orders 1,1 --refits 50 --out <b>")
    text = visit(browser, report.write("<b>"))
    assert name in text and "<img src=x>" in text and "mfss report: <b>" in text
    assert "could not be drawn" not in text
    assert r"$<$/script$>$ \$\textbackslash{}bad\{ 50\% \_\&" in pathlib.Path("<b>/report/results.tex").read_text()


def test_a_partial_campaign_and_imported_files_show_what_they_have(cli):
    write_campaign("c.toml", 30)
    cli("run c.toml --out partial --shard 0/3")
    assert "120 samples are still to do" in report.write("partial").read_text()
    for i in range(8):
        np.save(f"{i}.npy", rough((20, 20), i))
    pathlib.Path("list.csv").write_text("file,W\n" + "".join(f"{i}.npy,{i % 2}\n" for i in range(8)))
    cli("import list.csv --out imported")
    assert "imported wavefunctions in 2 dimensions" in report.write("imported").read_text()
    assert sorted(file.stem for file in pathlib.Path("imported/report").glob("*.pdf")) == [
        "states-data",
        "states-pdf",
        "states-pdf-f",
    ]
    pathlib.Path("empty").mkdir()
    assert "holds no samples" in cli("report empty", 2).stderr


def test_without_the_package_the_command_says_how_to_get_it(cli, small_store):
    shutil.copy(PROGRAM, "mfss")
    assert (
        os.spawnve(os.P_WAIT, "/bin/sh", ["sh", "-c", f"./mfss report {small_store} 2>err"], {"PATH": "/nowhere"}) == 1
    )
    assert "pip install ." in pathlib.Path("err").read_text()


def test_a_collapse_puts_exact_data_on_its_curve_and_gives_each_size_its_own_marker():
    w, size = np.meshgrid(np.linspace(1.1, 3, 7), [4, 8, 16, 32, 64])
    x = (w - 2) * size ** (1 / 1.5)
    fit = mfss.fit(mfss.Table.from_arrays(w, size, 1 + 0.1 * x + 3 / size**2, 0.01), orders=[1, 0, 1, 0], refits=0)
    ax = figures.collapse(fit, Figure().add_subplot())
    points = [bars.lines[0] for bars in ax.containers]
    np.testing.assert_allclose([line.get_xdata().astype(float) for line in points], np.abs(x) ** 1.5, 1e-5)
    np.testing.assert_allclose([line.get_ydata().astype(float) for line in points], 1 + 0.1 * x, atol=1e-6)
    assert len({line.get_marker() for line in points}) == 5


def test_the_picture_of_a_state_shows_the_sites_that_hold_its_norm():
    intensity = np.full((5, 5, 5), 0.01 / 122)
    intensity[1, 2, 3], intensity[0, 0, 4], intensity[4, 4, 4] = 0.5, 0.3, 0.19
    ax = figures.wavefunction(np.sqrt(intensity), Figure().add_subplot(projection="3d"))
    assert ax.collections[0].get_offsets().tolist() == [[3, 2], [4, 0], [4, 4]]


def test_latex_gets_greek_letters_by_name_and_nothing_beyond_ascii():
    assert report.latex.escape("Γ, λ, µ, ϕ, Ρ") == r"$\Gamma$, $\lambda$, $\mu$, $\phi$, $P$"
    assert report.latex.escape("".join(map(chr, range(0x3000)))).isascii()
