"""Campaigns of bars, from their file to their report."""

import pathlib
import shutil

import h5py
import numpy as np
import pytest
from support import LONG, SOURCE, fix_costs

import mfss
import mfss.report


def write_bars(name, slices, sizes=(4, 5), disorders=(14, 19), more=""):
    pathlib.Path(name).write_text(
        f"{more}\n[[bars]]\nsizes = {list(sizes)}\ndisorders = {list(disorders)}\nslices = {slices}\n"
    )


def test_the_bits_depend_on_neither_threads_nor_shards_nor_resuming(cli):
    write_bars("c.toml", 60000)
    write_bars("short.toml", 9000)
    forecast = cli.json("run c.toml --dry-run")
    assert [(row["L"], row["solver"], row["samples"]) for row in forecast["sizes"]] == [
        (4, "bars", 76),
        (5, "bars", 60),
    ]
    cli("run c.toml --out a --threads 3")
    cli("run short.toml --out b --threads 1")
    assert cli.json("run c.toml --out b --shard 0/2")["computed"] < 68
    assert cli.json("status b")["missing"] > 0
    cli("run c.toml --out c --shard 1/2")
    cli("merge b c --out b")
    assert cli("table a --exponent z1,z2").stdout == cli("table b --exponent z1,z2").stdout
    assert cli.json("run c.toml --out b")["computed"] == 0
    assert [(row["done"], row["slices"]) for row in cli.json("status b")["bars"]][1:3] == [(38, 60800), (30, 60000)]


def test_a_table_has_the_means_and_covariances_of_what_h5py_reads(cli):
    write_bars("c.toml", 60000, [4], [16])
    cli("run c.toml --out s")
    cli("merge s --out s")
    with h5py.File(next(pathlib.Path("s").glob("bars-L4-*.h5"))) as file:
        z = file["column_lyapunov"][:]
        assert file.attrs["format_version"] == 4
    np.testing.assert_array_equal(mfss.open("s").bars(4, 16), z)
    errors = z.std(axis=0, ddof=1) / np.sqrt(len(z))
    for k in range(4):
        (row,) = cli.json(f"table s --exponent z{k + 1}")["rows"]
        assert (row["value"], row["error"]) == pytest.approx((z[:, k].mean(), errors[k]), rel=1e-12)
    assert cli.json("table s --exponent z1,z2")["rows"][0]["corr_2"] == pytest.approx(np.corrcoef(z.T)[0, 1])
    assert mfss.table("s").value == mfss.table("s", quantity="lyapunov").value == pytest.approx(z[:, 0].mean())


def test_one_store_holds_bars_and_states_and_the_states_are_as_without_bars(cli):
    grid = "[measure]\nq = [0, 2]\n[[grid]]\nsizes = [4, 6]\ndisorders = [14, 19]\nsamples = 8\n"
    pathlib.Path("states.toml").write_text(grid)
    write_bars("bars.toml", 40000)
    write_bars("both.toml", 40000, more=grid)
    for name, out in [("states", "s"), ("bars", "b"), ("both", "a"), ("bars", "m"), ("states", "m")]:
        cli(f"run {name}.toml --out {out}")
    assert cli.table("a") == cli.table("s") == cli.table("m")
    assert cli("table a --quantity lyapunov").stdout == cli("table b").stdout
    assert cli.json("run both.toml --out m")["computed"] == 0
    assert "holds no bars" in cli("table s --quantity lyapunov", 2).stderr
    for line in ["table b --quantity moments", "spectrum b"]:
        assert "only bars" in cli(line, 2).stderr
    assert "--lambda is for the moments" in cli("fit b --lambda 1/2", 2).stderr
    write_bars("longer.toml", 40000, more="measure.bar_length = 800")
    assert "bar_length" in cli("run longer.toml --out a", 2).stderr
    next(pathlib.Path("b").glob("bars-*.h5")).write_bytes(b"")
    assert "damaged" in cli("table b", 1).stderr
    cli("run bars.toml --out b")
    assert cli("table a --quantity lyapunov").stdout == cli("table b").stdout


@pytest.mark.parametrize(
    ("more", "sizes", "cause"),
    [
        ("", [2], "bars.sizes"),
        ("model.dimension = 4", [900], "does not fit in memory"),
        ("model.energy = 1e200", [4], "out of range"),
    ],
)
def test_what_cannot_be_computed_is_refused_at_once(cli, more, sizes, cause):
    write_bars("c.toml", 1000, sizes, more=more)
    assert cause in cli("run c.toml --out s", 2).stderr
    assert not pathlib.Path("s").exists()


def test_outside_the_band_the_exponents_are_those_of_the_clean_lattice(cli):
    pathlib.Path("c.toml").write_text(
        "model.disorder = 0.01\n[[bars]]\nsizes = [6]\nenergies = [-7, 30, 1e4]\nslices = 48000"
    )
    cli("run c.toml --out s")
    with pytest.warns(mfss.MfssWarning, match="nearly equal.*: E = 10000, L = 6$"):
        mfss.table("s")
    table = mfss.table("s", range=(-10, 100))
    np.testing.assert_allclose(table.value, 6 * np.arccosh((abs(table.W) - 4) / 2), 1e-5)


def test_a_bar_that_is_short_beside_its_localisation_length_is_warned_of(cli):
    for length, codes in [(400, ["short_bars"]), (20000, [])]:
        write_bars(
            "c.toml",
            20 * 8 * length,
            [8],
            [0.5],
            f"model.dimension = 2\nmodel.energy = 0.3\nmeasure.bar_length = {length}",
        )
        cli(f"run c.toml --out s{length}")
        assert cli.json(f"table s{length}")["warning_codes"] == codes


def test_a_strip_of_three_sites_has_no_fourth_exponent(cli):
    write_bars("c.toml", 30000, [3], more="model.dimension = 2")
    cli("run c.toml --out s")
    assert "fewer than 4 channels" in cli("table s --exponent z4", 2).stderr


def test_they_agree_with_a_published_study(cli, outside):
    published = mfss.table(outside / "transfer-matrix/lambda.csv")
    sizes = np.unique(published.L).astype(int)[: None if LONG else 2]
    # z₁ has the variance 1.6 L/M, so these give 0.25%.
    bars = [{"sizes": [L], "disorders": published.W[published.L == L], "slices": 90000 * L} for L in sizes]
    ours = mfss.table(mfss.run({"bars": bars}, "s", progress=False))
    theirs, errors = published.value[: len(ours)], published.error[: len(ours)]
    chi2 = np.sum((1 / ours.value - theirs) ** 2 / ((ours.error / ours.value**2) ** 2 + errors**2))
    print(f"χ² = {chi2:.1f} for {len(ours)}; the median error is {np.median(ours.error / ours.value):.2%}")
    assert np.median(ours.error / ours.value) < 0.003
    assert chi2 < len(ours) + 3 * np.sqrt(2 * len(ours))


def test_a_budget_goes_from_the_file_to_the_report_and_a_plan(cli):
    write_bars("c.toml", 1, [4, 5, 6, 7, 8], np.linspace(15, 18, 7).tolist(), "[[fit]]\n")
    fix_costs("s")
    fit = cli.json("run c.toml --out s --budget 10")["fits"][0]
    for name, published in [("Wc", 16.54), ("nu", 1.57), ("Lambda_c", 0.576)]:
        assert abs(fit[name]["value"] - published) < fit[name]["high"] - fit[name]["low"] < published / 2
    assert fit["Lambda_c"]["low"] == pytest.approx(1 / fit["exponent"]["high"])
    assert cli.json("fit s")["nu"] == fit["nu"] == cli.json(f"fit s/fits/1-lyapunov.csv {fit['options']}")["nu"]
    assert mfss.fit("s", orders=[3, 1, 2, 0], refits=0).data.origin["exponent"] == "z1"
    assert mfss.fit("s", "z1,z2", orders=[3, 1, 2, 0], refits=0).json["points"] == 2 * len(mfss.table("s"))
    page = mfss.report.write("s").read_text()
    assert "Λ_c" in page and "(bars)" in page and "could not be drawn" not in page
    assert pathlib.Path("s/report/fit1-collapse.pdf").exists()
    plan = cli.json("plan s --budget 100")
    assert plan["seconds"] == pytest.approx(100, rel=0.05)
    assert cli.json(f"run {plan['file']} --out s --dry-run")["samples"] > cli.json("status s")["done"]


def test_the_kept_store_of_bars_opens_and_has_the_bars_of_today(cli):
    shutil.copytree(SOURCE / "tests/fixtures/store-v4", "old")
    cli("run old/last-campaign.toml --out new")
    np.testing.assert_allclose(mfss.open("old", verify=True).bars(4, 16.5), mfss.open("new").bars(4, 16.5), 1e-5)
