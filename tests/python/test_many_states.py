"""Many states of a sample, and overlap matrices, against dense diagonalisation."""

import functools
import itertools

import numpy as np
import pytest
import scipy.io
import scipy.linalg
from scipy import sparse
from support import LONG, SOURCE, plain_moments
from test_eigenstates import KINDS, check, disordered, lattice

import mfss

MODELS = list(itertools.product(["orthogonal", "unitary", "symplectic"], [2, 3, 4]))
run = functools.partial(mfss.run, device="cpu", progress=False, threads=1)


def campaign(size, disorders, samples, states, **model):
    grid = {"sizes": [size], "disorders": disorders, "samples": samples}
    return {"model": model, "grid": [grid], "measure": {"q": [0.5, 2], "states": states}}


# The iteration has a basis of 192 vectors for 16 states, and of 496 for 100. It takes a smaller lattice whole.
@pytest.mark.parametrize(("symmetry", "dimension"), MODELS)
def test_a_campaign_finds_the_nearest_states_in_every_sample(cli, symmetry, dimension):
    disorders, samples = ([2, 6, 16.5, 35], 50) if LONG else ([16.5], 1)
    check_campaign(symmetry, dimension, {2: 15, 3: 6, 4: 4}[dimension], disorders, samples, [1, 5, 16, 100])


@pytest.mark.parametrize(("symmetry", "dimension"), MODELS if LONG else [("orthogonal", 3), ("unitary", 4)])
def test_a_hundred_states_of_a_lattice_that_is_larger_than_the_basis(cli, symmetry, dimension):
    disorders = [2, 6, 16.5, 35] if LONG else [16.5]
    check_campaign(symmetry, dimension, {2: 24, 3: 8, 4: 5}[dimension], disorders, 1, [100])


def check_campaign(symmetry, dimension, size, disorders, samples, counts):
    model, step = {"symmetry": symmetry, "dimension": dimension}, 2 if symmetry == "symplectic" else 1
    stores = [
        run(campaign(size, disorders, samples, k, energy=0.5, **model), f"s{k}", solver="direct").store for k in counts
    ]
    for disorder, sample in itertools.product(disorders, range(samples)):
        matrix = mfss.hamiltonian(size, disorder, sample=sample, **model).toarray()
        levels, vectors = scipy.linalg.eigh(matrix, driver="evr")
        nearest = np.argsort(abs(levels - 0.5))[::step]  # a Kramers pair counts once
        for k, store in zip(counts, stores, strict=True):
            stored = store.samples(size, disorder)
            np.testing.assert_allclose(stored.energy[sample], levels[nearest[:k]], rtol=0, atol=1e-10)
            assert stored.residual[sample].max() < 2e-11
            for state, i in enumerate(nearest[:k]):
                amplitudes = np.linalg.norm(vectors[:, i].reshape((size,) * dimension + (step,)), axis=-1)
                expected = plain_moments(amplitudes, stored.q, stored.l)[0]
                np.testing.assert_allclose(stored.R[sample, state], expected, 1e-5)


@pytest.mark.parametrize("kind", ["clean", "percolation", "copies", "zero mode", "graph", "barriers"])
def test_a_block_copes_with_degenerate_levels(kind):
    for sample in range(12 if LONG else 2):
        rng = np.random.default_rng(sample)
        matrix = sparse.block_diag([KINDS[kind](rng), KINDS[kind](rng)]).tocsr()
        check(matrix, [0, 0.7, -2][sample % 3], [16, 100][sample % 2], np.linalg.eigvalsh(matrix.toarray()))


def test_a_sample_may_have_256_states_and_no_more(cli):
    stored = run(campaign(11, [16.5], 1, 256), "s").store.samples(11, 16.5)
    levels = np.linalg.eigvalsh(mfss.hamiltonian(11, 16.5).toarray())
    np.testing.assert_allclose(stored.energy[0], levels[np.argsort(abs(levels))[:256]], rtol=0, atol=1e-10)
    with pytest.raises(ValueError, match=r"states.*257.*256"):
        run(campaign(11, [16.5], 1, 257), "t")


def with_overlap(rng, shape, is_complex=False):
    """S is positive, as its hops add up to less than its diagonal."""

    def hop(rng, n):
        return np.exp(2j * np.pi * rng.random(n)) if is_complex else np.ones(n)

    scale = sparse.diags(rng.uniform(0.5, 2, np.prod(shape)))
    overlap = sparse.identity(np.prod(shape)) + lattice(rng, shape, hop) * 0.45 / len(shape)
    return disordered(rng, lattice(rng, shape, hop)), scale @ overlap @ scale


def check_with_overlap(matrix, overlap, energy, k):
    levels = scipy.linalg.eigvalsh(matrix.toarray(), overlap.toarray())
    values, vectors = mfss.eigenstates(matrix, energy, k, overlap=overlap)
    np.testing.assert_allclose(values, np.sort(levels[np.argsort(abs(levels - energy))[:k]]), rtol=0, atol=1e-9)
    hop = abs(sparse.triu(matrix - energy * overlap, 1)).max()  # the promise is in units of the hops
    assert np.linalg.norm(matrix @ vectors - overlap @ vectors * values, axis=0).max() < 1e-10 * hop
    np.testing.assert_allclose(vectors.conj().T @ overlap @ vectors, np.eye(k), atol=1e-9)


@pytest.mark.parametrize("k", [1, 5, 16, 100])
def test_an_overlap_matrix_gives_the_states_of_the_dense_pencil(k):
    for sample in range(200 if LONG else 4):
        rng = np.random.default_rng(sample)
        matrix, overlap = with_overlap(rng, [(8, 8, 8), (22, 23), (5, 5, 5)][sample % 3], sample % 2 == 1)
        check_with_overlap(matrix, overlap, [0, 1.3, -3, -60, 0][sample % 5], k)


def test_a_pair_of_files_from_another_code():
    matrix, overlap = (
        scipy.io.mmread(SOURCE / f"tests/fixtures/other-files/{name}.mtx") for name in ("lattice", "overlap")
    )
    assert mfss.eigenstates(matrix, overlap=overlap)[0] == pytest.approx([0.0960978974], abs=1e-10)
    for k in (5, 16):
        check_with_overlap(matrix.tocsr(), overlap.tocsr(), 0, k)


def test_a_bad_overlap_is_refused():
    rng = np.random.default_rng(1)
    matrix, overlap = with_overlap(rng, (8, 8, 8))
    for bad, cause in [
        (sparse.identity(512) + lattice(rng, (8, 8, 8)) / 5, "not positive definite"),
        (sparse.identity(512) + lattice(rng, (8, 8, 8)) / 6, "not positive definite"),  # just singular
        (-overlap, "not positive definite"),
        (sparse.triu(overlap), r"not Hermitian: S\["),
        (sparse.identity(511), "511"),
    ]:
        with pytest.raises(ValueError, match=cause):
            mfss.eigenstates(matrix, overlap=bad)


def test_a_model_with_an_overlap_has_the_moments_of_mullikens_shares(cli):
    drawn = []

    def build(L, W, rng):
        drawn.append(with_overlap(rng, (L, L, L)))
        return drawn[-1][0], np.argwhere(np.ones((L, L, L))), drawn[-1][1]

    stored = run(campaign(8, [10], 1, 10), "s", model=build).store.samples(8, 10)
    matrix, overlap = (each.toarray() for each in drawn[-1])
    levels, vectors = scipy.linalg.eigh(matrix, overlap)
    for state, i in enumerate(np.argsort(abs(levels))[:10]):
        shares = (vectors[:, i] * (overlap @ vectors[:, i])).reshape(8, 8, 8)
        assert shares.min() < 0
        expected = plain_moments(np.sqrt(abs(shares)), stored.q, stored.l)
        np.testing.assert_allclose([stored.R[0, state], stored.S[0, state]], expected, 1e-6)
