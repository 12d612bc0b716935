"""Campaigns of a user's own model."""

import functools
import runpy
import traceback

import numpy as np
import pytest
from scipy import sparse
from support import SOURCE, plain_moments

import mfss
import mfss.report

example = runpy.run_path(SOURCE / "examples/own_model.py")["build"]
run = functools.partial(mfss.run, progress=False)


def campaign(samples, sizes=(4, 6), disorders=(12, 20), **more):
    return {"grid": [{"sizes": sizes, "disorders": disorders, "samples": samples}], **more}


def test_rows_in_one_cell_are_summed_whatever_their_order(cli):
    drawn = []

    def spinors(L, W, rng):
        order = rng.permutation(2 * L * L)
        matrix = mfss.hamiltonian(L, W, sample=rng.integers(2**40), symmetry="symplectic", dimension=2)
        drawn.append(matrix.toarray())
        places = np.repeat(np.argwhere(np.ones((L, L))), 2, axis=0) + np.tile([[0.0], [0.7]], (L * L, 2))
        return matrix[order][:, order], places[order]

    more = {"model": {"energy": 1, "symmetry": "symplectic"}, "measure": {"q": [0.5, 2], "states": 2}}
    store = run(campaign(1, [8], [6], **more), "s", model=spinors).store
    assert (store.model["name"], store.model["dimension"]) == ("user: spinors", 2)
    stored = store.samples(8, 6)
    levels, vectors = np.linalg.eigh(drawn[-1])
    for state, i in enumerate(np.argsort(abs(levels - 1))[:4:2]):
        expected = plain_moments(np.linalg.norm(vectors[:, i].reshape(8, 8, 2), axis=-1), stored.q, stored.l)
        np.testing.assert_allclose([stored.R[0, state], stored.S[0, state]], expected, 1e-7)
    with pytest.raises(RuntimeError, match="no Kramers pair"):
        run(campaign(1, **more), "t", model=example)


def test_it_resumes_shards_fits_and_reports_like_any_other(cli):
    whole = campaign(60, (4, 6, 8), np.linspace(10, 24, 5))
    run(whole, "a", model=example, threads=2)
    run(campaign(7, (4, 6, 8), np.linspace(10, 24, 5)), "b", model=example, threads=1)
    run(whole, "b", model=example, shard=(0, 2))
    run(whole, "c", model=example, shard=(1, 2))
    assert mfss.merge(["b", "c"], "b").missing == 0
    assert cli.table("a") == cli.table("b")
    assert len(np.unique(mfss.open("a").samples(4, 10).energy)) == 60
    assert run(whole, "b", model=example).computed == 0
    assert 10 < mfss.fit("a", lambda_="1/2", orders=[2, 1], no_irrelevant=True, refits=20, out="a").Wc.value < 24
    assert "user: build" in mfss.report.write("a").read_text()
    assert mfss.forecast(whole, model=example)["samples"] == 900
    assert "different model" in cli("run a/last-campaign.toml --out a", 2).stderr


def test_a_function_that_now_draws_something_else_is_noticed(cli):
    def changed(factor=1, shift_if_strong=0):
        def build(L, W, rng):
            matrix, positions = example(L, W, rng)
            return factor * matrix + (W > 15) * shift_if_strong * sparse.identity(L**3), positions

        return build

    run(campaign(3), "s", model=changed())
    for build in (changed(factor=2), changed(shift_if_strong=1e-6)):
        with pytest.raises(ValueError, match="now draws something else"):
            run(campaign(4), "s", model=build)
    assert run(campaign(4), "s", model=changed(factor=1 + 2e-16)).computed == 4  # as another machine may round


def test_an_exception_ends_the_run_with_its_traceback_and_loses_nothing(cli):
    calls = []

    def build(L, W, rng):
        calls.append(L)
        if len(calls) == 30:
            raise KeyError("my mistake")
        return example(L, W, rng)

    with pytest.raises(KeyError, match="my mistake") as raised:
        run(campaign(20), "s", model=build, threads=1)
    assert traceback.extract_tb(raised.tb)[-1].name == "build"
    first_looks = 4  # one for each size, one again, and the one by which stores are compared
    assert mfss.open("s").done.sum() == 29 - first_looks
    assert run(campaign(20), "s", model=build).computed == 80 - 29 + first_looks


def test_a_bad_sample_is_refused_with_its_place(cli):
    def changed(change):
        return lambda L, W, rng: change(*example(L, W, rng), W)

    for change, cause in [
        (lambda H, x, W: (sparse.triu(H) if W > 15 else H, x), "W = 20, sample 0: the matrix is not Hermitian"),
        (lambda H, x, W: (H, x + 1), "has the coordinate 4"),
        (lambda H, x, W: (H, x[1:]), "each of 64 rows needs one"),
        (lambda H, x, W: (H,), "must return a matrix and a position"),
        (lambda H, x, W: (H * np.random.default_rng().random(), x), "all its random numbers"),
    ]:
        with pytest.raises(ValueError, match=cause):
            run(campaign(2), "s", model=changed(change))
    with pytest.raises(ValueError, match="cannot be used"):
        run(campaign(2), "t", model=example, device="cuda")
