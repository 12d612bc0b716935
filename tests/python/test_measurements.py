"""Moments of single states, imported stores, P(α) and C(q, l)."""

import functools
import pathlib
import shutil

import h5py
import numpy as np
import pytest
from support import LONG, SOURCE, box_probabilities, rough, sample_files, write_campaign

import mfss


@pytest.mark.parametrize(("dimension", "steps"), [(1, 10), (2, 5), (3, 4)])
def test_a_cascade_has_its_closed_form_exponents_and_a_uniform_state_none(cli, dimension, steps):
    weights = np.random.default_rng(1).dirichlet([2] * 2**dimension).reshape([2] * dimension)
    np.save("cascade.npy", functools.reduce(np.kron, [weights] * steps))
    np.save("uniform.npy", np.full([12] * dimension, -3.0))
    for row in cli.json("analyse cascade.npy --values intensity")["moments"]:
        powers = weights ** row["q"]
        assert row["tau"] == pytest.approx(-np.log2(powers.sum()), abs=1e-11)
        assert row["delta"] == pytest.approx(-np.log2(powers.sum()) - dimension * (row["q"] - 1), abs=1e-11)
        assert row["alpha"] == pytest.approx(-np.sum(powers * np.log2(weights)) / powers.sum(), abs=1e-11)
    for row in cli.json("analyse uniform.npy")["moments"]:
        assert (row["delta"], row["alpha"], row["f"]) == pytest.approx((0, dimension, dimension), abs=1e-12)


def test_an_empty_box_leaves_only_the_positive_moments(cli):
    psi = rough((4, 4))
    psi[0, 0] = 0
    np.save("f.npy", psi)
    found = cli.json("analyse f.npy --q -1,0,2")
    undefined = {(row["q"], row["l"]) for row in found["moments"] if row["alpha"] is None}
    assert undefined == {(-1, 1), (0, 1)}
    assert found["moments"][4]["R"] == pytest.approx(np.sum(box_probabilities(psi, 1) ** 2))
    assert "at l = 1, one box is empty" in found["warnings"][0]


def write_list(rows, header="file,W"):
    pathlib.Path("data/list.csv").write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))


def save_states(states):
    pathlib.Path("data").mkdir(exist_ok=True)
    for number, psi in enumerate(states):
        np.save(f"data/{number}.npy", psi)


def test_our_own_states_imported_give_the_table_and_the_density_of_the_run(cli):
    write_campaign("c.toml", 6, disorders=[14, 17.5], more="[measure]\nhistogram_lambdas = [0.5]")
    cli("run c.toml --out run --device cpu")
    rows = [(f"{size}-{w}-{i}.h5", w) for size in (6, 8) for w in (14, 17.5) for i in range(6)]
    for name, w in rows:
        cli(f"state --size {name[0]} --disorder {w} --sample {name[-4]} --device cpu --out data/{name}")
    write_list(rows)
    assert cli.json("import data/list.csv --out imported --histogram-lambdas 1/2")["samples"] == 24
    for exponent, q in [("alpha", 0), ("delta", 2), ("f", -1)]:
        ours, theirs = (mfss.table(store, exponent, q, lambda_max=0.5) for store in ("run", "imported"))
        np.testing.assert_allclose(
            [theirs.W, theirs.l, theirs.value, theirs.error], [ours.W, ours.l, ours.value, ours.error], 1e-11
        )
    np.testing.assert_allclose(mfss.pdf("imported").maxima.value, mfss.pdf("run").maxima.value, 1e-9)
    assert 'model = "anderson" and model = "imported"' in cli("import data/list.csv --out run", 2).stderr


def test_states_of_one_sample_are_averaged_before_the_statistics(cli):
    states = [rough((8, 8), seed) for seed in range(9)]
    save_states(states)
    labels = ["a", "b", "a", "c", "c", "c", "", "", "b"]
    write_list([(label, f"{i}.npy", 1.5) for i, label in enumerate(labels)], "Sample,FILE,w")
    assert cli.json("import data/list.csv --out s")["samples"] == 5
    logs = np.array([np.log(np.sum(box_probabilities(psi, 2) ** 2)) / np.log(1 / 4) - 2 for psi in states])
    means = [logs[group].mean() for group in ([0, 2], [1, 8], [3, 4, 5], [6], [7])]
    cli("merge s --out s")
    table = mfss.table("s", "delta", 2, average="typical", lambda_="1/4")
    assert (table.value[0], table.error[0]) == pytest.approx((np.mean(means), np.std(means, ddof=1) / np.sqrt(5)))
    np.save("data/new.npy", rough((8, 8), 99))
    write_list([("0.npy", 1.5, "a"), ("new.npy", 1.5, "a")], "file,W,sample")
    assert "new.npy: its sample" in cli("import data/list.csv --out s", 1).stderr


def test_a_bad_file_is_named_a_copy_counts_once_and_the_rest_is_kept(cli):
    save_states([rough((4, 4, 4), 1), rough((4, 4, 4), 2), np.full((4, 4, 4), np.nan), rough((8, 8))])
    shutil.copy("data/0.npy", "data/copy of 0.npy")
    write_list([(name, 2) for name in ("0.npy", "1.npy", "2.npy", "3.npy", "copy of 0.npy", ".\\1.npy", "gone.npy")])
    summary = cli.json("import data/list.csv --out s", 1)
    assert (summary["samples"], summary["duplicates"]) == (2, 2)
    assert [message.split(":")[0] for message in summary["refused"]] == ["data/2.npy", "data/3.npy", "data/gone.npy"]
    assert cli.json("import data/list.csv --out s", 1)["samples"] == 0
    assert cli.json("status s")["done"] == 2


@pytest.mark.parametrize("seed", range(20))
def test_a_list_in_any_form_gives_the_same_store(cli, seed):
    random = np.random.default_rng(seed)
    save_states([rough((4, 4), i) for i in range(3)])
    delimiter, order = random.choice([",", ";", "\t", " "]), random.permutation(3)
    rows = [["File", "W", "note"], *([f"{i}.npy", f"{i}.5", "x"] for i in range(3))]
    if delimiter == ";":
        rows = [[file, w.replace(".", ","), note] for file, w, note in rows]
    quote = random.choice(["", '"'])
    text = [
        random.choice(["", "# made today", "My states"]),
        *(delimiter.join(quote + row[i] + quote for i in order) for row in rows),
    ]
    pathlib.Path("data/list.csv").write_bytes(
        random.choice(["\n", "\r\n"]).join(text).encode(random.choice(["utf-8-sig", "utf-16"]))
    )
    assert mfss.import_files("data/list.csv", "s", progress=False).W.tolist() == [0.5, 1.5, 2.5]


def test_histograms_hold_every_box_however_faint(cli):
    psi = rough((10, 10, 10))
    psi[:5] *= 1e-140
    psi[5:, :5, :5] = 0
    save_states([psi])
    write_list([("0.npy", 1)])
    cli("import data/list.csv --out s --histogram-lambdas 0.1,0.5,0.3333333333333333")
    with h5py.File(sample_files("s")[0]) as file:
        for box in (1, 5):
            mu = box_probabilities(psi, box)
            bins = np.round(np.log(mu[mu > 0]) / np.log(box / 10) / file.attrs["alpha_step"]).astype(int)
            assert file[f"histogram_{box}"][0, 0].tolist() == np.bincount(bins).tolist()


def test_the_error_of_the_maximum_is_its_scatter_though_boxes_are_correlated(cli):
    """Each sample has its own width of ln μ, which moves all of its boxes together."""
    random = np.random.default_rng(1)
    runs, samples = 40, 30
    save_states([np.exp(random.normal(size=(20, 20)) * random.uniform(0.6, 1.1)) for _ in range(runs * samples)])
    write_list([(f"{i}.npy", i % runs) for i in range(runs * samples)])
    cli("import data/list.csv --out s --q 0 --histogram-lambdas 1/20")
    densities = mfss.pdf("s").densities
    for value, error in [(lambda d: d.maximum, lambda d: d.maximum_error), (lambda d: d.mean, lambda d: d.mean_error)]:
        stated = np.sqrt(np.mean([error(each) ** 2 for each in densities]))
        assert np.std([value(each) for each in densities], ddof=1) / stated == pytest.approx(
            1, abs=3 / np.sqrt(2 * runs)
        )
    for values, errors in [("density", "error"), ("f", "f_error")]:
        at = [[getattr(each, name)[np.isclose(each.alpha, 3.2)][0] for name in (values, errors)] for each in densities]
        assert np.std(at, axis=0, ddof=1)[0] / np.mean(at, axis=0)[1] == pytest.approx(1, abs=3 / np.sqrt(2 * runs))


def test_the_mean_of_the_density_is_alpha_zero_and_its_maximum_can_be_fitted(cli, small_store):
    table = mfss.table(small_store, "alpha", 0, lambda_="1/2")
    densities = mfss.pdf(small_store).densities
    np.testing.assert_allclose([each.mean for each in densities], table.value, atol=4 * 0.05 / np.sqrt(12 * 8 * 150))
    np.testing.assert_allclose([each.mean_error for each in densities], table.error, rtol=0.02)
    for each in densities:
        assert each.density.sum() * 0.05 == pytest.approx(1)
        near = np.argmin(np.abs(each.alpha - each.maximum))
        assert each.f[near] == pytest.approx(3, abs=5 * each.f_error[near])
    pathlib.Path("maximum.csv").write_text(cli(f"pdf {small_store}").stdout)
    fit = cli.json("fit maximum.csv --no-irrelevant --orders 2,1 --refits 0")
    assert (fit["model"], fit["points"]) == ("fixed-lambda", 21)
    assert cli(f"pdf {small_store} --density").stdout.startswith("W,L,l,alpha,density,error,f,f_error\n12,4,2,")


def test_a_store_from_before_histograms_opens_grows_and_merges(cli):
    shutil.copytree(SOURCE / "tests/fixtures/store-v1", "s")
    assert "has no histograms" in cli("pdf s", 2).stderr
    before = mfss.open("s")
    old = before.samples(6, before.W[0])
    write_campaign(
        "c.toml",
        len(old.index) + 4,
        [6],
        before.W[:1].tolist(),
        "[measure]\nq = [0, 2]\nstates = 2\nhistogram_lambdas = [0.5]",
    )
    assert cli.json("run c.toml --out s")["computed"] == 4
    cli("merge s --out s")
    assert np.array_equal(mfss.open("s").samples(6, before.W[0]).R[: len(old.index)], old.R)
    assert mfss.pdf("s").densities[0].samples == 4
    assert "only some samples have a histogram" in cli("pdf s").stderr


def test_the_correlation_is_numpys_with_its_limit_at_zero():
    found = mfss.correlate(6, 16.5, samples=4, q=[-2, 0, 1e-9, 1.5], boxes=2, progress=False)
    hop = np.roll(np.eye(6), 1, 0) + np.roll(np.eye(6), -1, 0)
    kinetic = sum(functools.reduce(np.kron, [hop if i == axis else np.eye(6) for i in range(3)]) for axis in range(3))
    pairs = []
    for sample in range(4):
        levels, vectors = np.linalg.eigh(kinetic + np.diag(mfss.state(6, 16.5, sample=sample).potential.ravel()))
        pairs.append([box_probabilities(vectors[:, i].reshape(6, 6, 6), 2) for i in np.argsort(np.abs(levels))[:2]])
    for at, power in enumerate([lambda mu: mu**-2, np.log, np.log, lambda mu: mu**1.5]):
        within = [np.corrcoef(power(a), power(b))[0, 1] for a, b in pairs]
        between = [np.corrcoef(power(pairs[i][0]), power(pairs[i + 1][0]))[0, 1] for i in (0, 2)]
        expected = [np.mean(within), np.std(within, ddof=1) / 2, np.mean(between)]
        assert [found.within[at], found.within_error[at], found.between[at]] == pytest.approx(expected, abs=1e-6)


def test_critical_states_are_correlated_within_a_sample_and_not_between(cli):
    found = cli.json(f"correlate --size 20 --disorder 16.5 --samples {400 if LONG else 40} --q 0,0.5,1 --boxes 2,4")
    for row in found["correlations"]:
        assert row["within"] > 4 * row["within_error"]
        assert abs(row["between"]) < 3.5 * row["between_error"]
