"""The spacing ratio, against dense spectra and random matrices; graphs; and the plan's advice on `states`."""

import functools
import pathlib

import numpy as np
import pytest
from scipy import sparse
from support import LONG, plain_moments, write_campaign

import mfss
import mfss.report

run = functools.partial(mfss.run, progress=False)


def campaign(sizes, disorders, samples, states=16, **model):
    grid = {"sizes": sizes, "disorders": disorders, "samples": samples}
    return {"model": model, "grid": [grid], "measure": {"q": [0, 2], "states": states}}


def mean_ratio(levels):
    gaps = np.diff(np.sort(levels))
    return np.mean(np.minimum(gaps[1:], gaps[:-1]) / np.maximum(gaps[1:], gaps[:-1]))


@pytest.mark.parametrize(("symmetry", "size"), [("orthogonal", 7), ("unitary", 6), ("symplectic", 4)])
def test_the_ratio_is_that_of_the_dense_levels_with_the_sample_as_unit(cli, symmetry, size):
    store = run(campaign([size], [14], 8, symmetry=symmetry), "s", device="cpu").store
    ratios = []
    for sample in range(8):
        levels = np.linalg.eigvalsh(mfss.hamiltonian(size, 14, sample=sample, symmetry=symmetry).toarray())
        levels = levels[:: 2 if symmetry == "symplectic" else 1]
        ratios.append(mean_ratio(levels[np.argsort(abs(levels))[:16]]))
    table = mfss.table(store, quantity="spacing-ratio")
    assert (table.value[0], table.error[0]) == pytest.approx((np.mean(ratios), np.std(ratios, ddof=1) / np.sqrt(8)))
    assert "# quantity: spacing-ratio" in cli("table s --quantity spacing-ratio").stdout
    assert "moments" in cli("table s --quantity spacing-ratio --q 2", 2).stderr


# The metals' values are those of large random matrices: Atas et al., Phys. Rev. Lett. 110, 084101 (2013).
@pytest.mark.parametrize(
    ("symmetry", "size", "disorder", "expected"),
    [
        ("orthogonal", 7, 7, 0.5307),
        ("unitary", 5, 6, 0.5996),
        ("symplectic", 4, 5, 0.6744),
        ("orthogonal", 6, 1000, 0.3863),
    ],
)
def test_the_ratio_reaches_the_metals_and_the_insulator(cli, symmetry, size, disorder, expected):
    store = run(campaign([size], [disorder], 2000 if LONG else 100, symmetry=symmetry), "s", device="cpu").store
    table = mfss.table(store, quantity="spacing-ratio")
    print(symmetry, disorder, table.value[0], table.error[0])
    assert abs(table.value[0] - expected) < 3 * table.error[0] < 0.03


def test_a_scan_goes_from_its_file_to_a_fit_and_a_report(cli):
    more = '[measure]\nstates = 16\nq = [0]\n[[fit]]\nquantity = "spacing-ratio"\n'
    more += "orders = [2, 1]\nno_irrelevant = true\nrefits = 50\n"
    write_campaign("c.toml", 100, (4, 6, 8), (8, 13, 18, 23, 28), more)
    (fit,) = cli.json("run c.toml --device cpu --out s", None)["fits"]
    assert fit["Wc"]["low"] < 20 and fit["Wc"]["high"] > 14  # lattices this small drift
    assert list(pathlib.Path("s/fits").glob("1-spacing-ratio*"))
    assert "spacing" in mfss.report.write("s").read_text()


def test_too_few_levels_are_refused_before_the_run(cli):
    write_campaign("c.toml", 10, (4, 6, 8), more='[[fit]]\nquantity = "spacing-ratio"\n')
    assert "states = 16" in cli("run c.toml --device cpu --out s", 2).stderr


def test_a_graph_needs_no_positions(cli):
    drawn = []

    def graph(L, W, rng):
        ends = np.concatenate([rng.permutation(L), rng.permutation(L)])
        hops = sparse.coo_matrix((np.ones(2 * L), (np.tile(np.arange(L), 2), ends)), (L, L))
        drawn.append((hops + hops.T + sparse.diags(W * (rng.random(L) - 0.5))).toarray())
        return sparse.csr_matrix(drawn[-1])

    stored = run(campaign([300], [5], 1), "one", model=graph, threads=1).store.samples(300, 5)
    levels, vectors = np.linalg.eigh(drawn[-1])
    expected = plain_moments(vectors[:, np.argmin(abs(levels))], stored.q, [1])[0]
    np.testing.assert_allclose(stored.R[0, 0, :, :1], expected, 1e-7)

    scan = campaign([32, 64, 128], [4, 8, 14, 22, 40], 30, 8)
    for shard in range(2):
        run(scan, f"s{shard}", model=graph, shard=(shard, 2))
    assert mfss.merge(["s0", "s1"], "s").missing == 0
    table = mfss.table("s", quantity="spacing-ratio")
    assert table.value[table.W == 4].mean() > 0.5 and table.value[table.W == 40].mean() < 0.43
    assert set(mfss.table("s", "tau", 2).l) == {1}
    assert mfss.fit("s", orders=[2, 1], no_irrelevant=True, refits=20, out="s").data.of_spacings
    assert "a graph" in mfss.report.write("s").read_text()


PILOT = "[[fit]]\nlambda = 0.5\norders = [2, 1]\nno_irrelevant = true\nrefits = 50\n"


def test_the_plan_says_what_more_states_would_gain(cli):
    write_campaign("c.toml", 200, (6, 8, 10), (12, 15, 18, 21, 24), "[measure]\nq = [0]\n" + PILOT)
    cli("run c.toml --device cpu --out s")
    plan = cli.json("plan s --budget 1h --device cpu")
    rows = {row["states"]: row for row in plan["states"]}
    # The gain of 2.9 was measured by a separate program. The density of states is 0.055.
    assert rows[1]["gain"] == 1 and 2 < rows[16]["gain"] < 4.5
    assert rows[16]["reach"] == pytest.approx(8 / (0.055 * 6**3), rel=0.3)
    assert plan["advised_states"] in rows and "states_reach_far" not in plan["warning_codes"]


def test_the_plan_warns_of_states_that_reach_too_far(cli):
    # The 56 states of 64 sites reach the tails of the band, where they are more localised.
    more = "[[grid]]\nsizes = [4]\ndisorders = [10]\nsamples = 100\n[measure]\nq = [0]\nstates = 56\n"
    write_campaign("c.toml", 10, (4, 6), (4, 7, 10, 13, 16), more + PILOT)
    cli("run c.toml --device cpu --out s", None)
    assert "states_reach_far" in cli.json("plan s --budget 10h --device cpu", None)["warning_codes"]


@pytest.mark.parametrize("unit", [1, 1e-20, 1e9])
def test_levels_that_differ_only_by_rounding_have_no_ratio(tmp_path, unit):
    def graph(L, W, rng):  # so sparse that a quarter of its levels are 0
        links = np.triu(rng.random((L, L)) < W / L, 1)
        return sparse.csr_matrix(links + links.T) * unit

    store = run(campaign([200], [2], 10, states=8), tmp_path / "s", model=graph).store
    with pytest.raises(ValueError, match="three different levels"):
        mfss.table(store, quantity="spacing-ratio")
