"""Users' matrices, against dense diagonalisation."""

import numpy as np
import pytest
from scipy import sparse
from support import LONG

import mfss


def lattice(rng, shape, hop=lambda rng, n: np.ones(n), periodic=True):
    site = np.arange(np.prod(shape)).reshape(shape)
    end = None if periodic else -1
    pairs = [np.moveaxis(np.stack([site, np.roll(site, -1, axis)]), axis + 1, 1)[:, :end] for axis in range(len(shape))]
    rows, columns = np.concatenate([each.reshape(2, -1) for each in pairs], axis=1)
    hops = sparse.coo_matrix((hop(rng, len(rows)), (rows, columns)), shape=(site.size, site.size))
    return (hops + hops.conj().T).tocsr()


def disordered(rng, matrix, width=10):
    return matrix + sparse.diags(width * (rng.random(matrix.shape[0]) - 0.5))


def graph(rng, sites, degree):
    hops = sparse.coo_matrix(
        (rng.normal(size=degree * sites // 2), rng.integers(sites, size=(2, degree * sites // 2))), (sites, sites)
    )
    return hops + hops.T


def star(rng):
    hops = sparse.coo_matrix((rng.random(249), (np.zeros(249, int), np.arange(1, 250))), (250, 250))
    return disordered(rng, hops + hops.T)


KINDS = {
    "anderson": lambda rng: disordered(rng, lattice(rng, (6, 6, 7), periodic=False)),
    "flux": lambda rng: disordered(rng, lattice(rng, (15, 16), lambda rng, n: np.exp(2j * np.pi * rng.random(n))), 2),
    "zero diagonal": lambda rng: lattice(rng, (6, 6, 6), lambda rng, n: rng.random(n) - 0.5),
    "zero mode": lambda rng: lattice(rng, (15, 15), lambda rng, n: np.exp(2j * np.pi * rng.random(n)), False),
    "clean": lambda rng: lattice(rng, [(6, 6, 6), (16, 16), (4, 4, 4, 4), (250,)][rng.integers(4)]),
    "percolation": lambda rng: lattice(rng, (16, 16), lambda rng, n: 1.0 * (rng.random(n) < 0.5)),
    "few loops": lambda rng: lattice(rng, (7, 7, 6), lambda rng, n: 1j ** rng.random(n) * (rng.random(n) < 0.4)),
    "copies": lambda rng: sparse.block_diag([disordered(rng, lattice(rng, (8, 9)))] * 3),
    "kramers": lambda rng: mfss.hamiltonian(11, 5, sample=rng.integers(2**40), symmetry="symplectic", dimension=2),
    "graph": lambda rng: graph(rng, 250, 4),
    "star": star,
    "chain": lambda rng: disordered(rng, lattice(rng, (300,), periodic=False), 1),
    "diagonal": lambda rng: sparse.diags(1.0 * rng.integers(-20, 20, 200)),
    "barriers": lambda rng: disordered(rng, lattice(rng, (15, 15))) + sparse.diags(1e4 * (rng.random(225) < 0.1)),
    "dense": lambda rng: graph(rng, 120, 100),
}


def check(matrix, energy, k, levels, scale=1.0, **options):
    values, vectors = mfss.eigenstates(matrix * scale, energy * scale, k, **options)
    values = values / scale
    assert vectors.shape == (matrix.shape[0], k) and vectors.dtype == matrix.dtype and np.all(np.diff(values) >= 0)
    np.testing.assert_allclose(np.sort(abs(values - energy)), np.sort(abs(levels - energy))[:k], rtol=0, atol=1e-9)
    assert np.linalg.norm(matrix @ vectors - vectors * values, axis=0).max() < 1e-10
    np.testing.assert_allclose(vectors.conj().T @ vectors, np.eye(k), atol=1e-9)


@pytest.mark.parametrize("kind", KINDS)
def test_the_states_are_those_that_dense_diagonalisation_finds_nearest(kind):
    for sample in range(1000 if LONG else 30):
        rng = np.random.default_rng(sample)
        matrix = KINDS[kind](rng)
        levels = np.linalg.eigvalsh(matrix.toarray())
        on_a_level = rng.choice(levels[abs(levels) < 100])
        energy = [0, on_a_level, rng.uniform(-3, 3), 0, levels[0] - 5][sample % 5]
        k, scale = [1, 1, 2, 5, 1, 20, 1][sample % 7], [1, 1.6e-19, 3e13][sample % 3]
        try:
            check(matrix, energy, k, levels, scale)
        except Exception as error:
            raise AssertionError(f"sample {sample}, energy {energy}, k = {k}") from error


def test_positions_change_only_the_ordering():
    rng = np.random.default_rng(1)
    shuffle = rng.permutation(720)
    matrix = disordered(rng, lattice(rng, (8, 9, 10))).tocsr()[shuffle][:, shuffle]
    levels = np.linalg.eigvalsh(matrix.toarray())
    for positions in (np.argwhere(np.ones((8, 9, 10)))[shuffle], rng.random((720, 2)), np.zeros(720)):
        check(matrix, 0.3, 3, levels, positions=positions, threads=2)


def test_any_number_of_states_and_any_form_of_matrix():
    rng = np.random.default_rng(2)
    matrix = disordered(rng, lattice(rng, (20, 25)))
    levels = np.linalg.eigvalsh(matrix.toarray())
    for k in (70, 500):
        check(matrix, -1, k, levels)
    check(matrix.astype(complex), 0, 1, levels)
    check(matrix + 1000 * sparse.identity(500), 1000, 2, levels + 1000)
    expected = levels[np.argmin(abs(levels))]
    for form in (matrix.toarray(), matrix.tolil(), sparse.coo_array(matrix), matrix.astype(np.float32)):
        assert mfss.eigenstates(form)[0][0] == pytest.approx(expected, abs=1e-6)
    assert mfss.eigenstates([[3]])[0][0] == 3
    assert mfss.eigenstates(matrix, 1e300)[0][0] == pytest.approx(levels[-1])


def test_a_bad_matrix_is_refused_with_its_entry():
    good = np.diag([1.0, 2, 3]).astype(complex)
    for row, column, value, cause in [
        (0, 2, 0.5, r"not Hermitian: H\[0, 2\] = 0.5, but H\[2, 0\] = 0"),
        (1, 1, 2 + 1j, r"H\[1, 1\] = 2\+1i is not real"),
        (2, 1, np.nan, r"not finite: H\[2, 1\] = nan"),
    ]:
        bad = good.copy()
        bad[row, column] = value
        with pytest.raises(ValueError, match=cause):
            mfss.eigenstates(sparse.csr_matrix(bad))
    for options, cause in [({"k": 4}, "k: 4"), ({"energy": np.nan}, "energy"), ({"positions": [1, 2]}, "positions")]:
        with pytest.raises(ValueError, match=cause):
            mfss.eigenstates(good, **options)
    with pytest.raises(ValueError, match="square"):
        mfss.eigenstates(np.ones((2, 3)))
