"""`eigenstates` on matrices whose entries span many orders of magnitude."""

import decimal
import os

import numpy as np
import pytest
from scipy import sparse

import mfss

CASES = 5000 if "MFSS_LONG_TESTS" in os.environ else 150


def square_lattice(side):
    site = np.arange(side**2).reshape(side, side)
    neighbour = np.concatenate([np.roll(site, -1, axis).ravel() for axis in range(2)])
    hops = sparse.coo_matrix((np.ones(2 * side**2), (np.tile(site.ravel(), 2), neighbour))).tocsr()
    return hops + hops.T, np.argwhere(site >= 0)


@pytest.mark.parametrize("side", [8, 30, 50])
@pytest.mark.parametrize("height", [1e10, 1e12, 1e18])
def test_a_dot_behind_walls_has_the_levels_of_the_dot_alone(side, height):
    hops, positions = square_lattice(side)
    inside = ((positions - (side - 1) / 2) ** 2).sum(1) < (11 / 30 * side) ** 2
    H = (hops + sparse.diags(np.where(inside, np.random.default_rng(0).uniform(-2, 2, side**2), height))).tocsr()
    levels = np.linalg.eigvalsh(H[inside][:, inside].toarray())  # right to 1/height
    for k in (1, 5):
        values, vectors = mfss.eigenstates(H, 0.3, k)
        assert values == pytest.approx(np.sort(levels[np.argsort(abs(levels - 0.3))[:k]]), abs=1e-9)
        assert np.linalg.norm(H @ vectors - vectors * values, axis=0).max() < 5e-11


def test_a_level_in_which_huge_entries_cancel_is_not_missed():
    hops, _ = square_lattice(20)
    lattice = hops + sparse.diags(np.random.default_rng(1).uniform(-2, 2, 400))
    dimer = np.array([[1e10 + 0.25, 1e10], [1e10, 1e10 + 0.25]])  # its levels are 0.25 and 2·10¹⁰ + 0.25
    assert abs(np.linalg.eigvalsh(lattice.toarray()) - 0.2501).min() > 1e-3
    assert mfss.eigenstates(sparse.block_diag([lattice, dimer]), 0.2501)[0] == pytest.approx([0.25], abs=1e-5)


def test_rounding_errors_are_judged_by_the_scale_of_their_rows():
    n = 300
    hops = np.fft.ifft(2 * np.cos(2 * np.pi * np.arange(n) / n)[:, None] * np.fft.fft(np.eye(n), axis=0), axis=0)
    H = hops + np.diag(np.random.default_rng(0).uniform(-1, 1, n))
    levels = np.linalg.eigvalsh(H)
    assert mfss.eigenstates(H)[0] == pytest.approx([levels[abs(levels).argmin()]], abs=1e-10)
    H[0, 1] = H[1, 0] = 1e18
    H[200, 201] += 1e-6
    with pytest.raises(ValueError, match=r"not Hermitian: H\[200, 201\]"):
        mfss.eigenstates(H)


def test_duplicate_entries_add_up_as_scipy_means_it():
    for kind, level in ((bool, 1), (np.int32, 2)):
        A = sparse.coo_matrix((np.ones(4, kind), ([0, 1, 0, 1], [1, 0, 1, 0])))
        assert mfss.eigenstates(A, k=2)[0] == pytest.approx([-level, level])
        assert A.nnz == 4


def levels_below(H, energy, band):
    """By Sylvester's law: the negative pivots of one Schur complement after another, with 120 digits."""
    twice = np.iscomplexobj(H)
    if twice:  # a real matrix with each level twice
        H, band = np.kron(H.real, np.eye(2)) + np.kron(H.imag, [[0, -1], [1, 0]]), 2 * band + 1
    with decimal.localcontext(prec=120):
        rows = [[decimal.Decimal(x) for x in H[i, i : i + band + 1].tolist()] for i in range(len(H))]
        negative = 0
        for i, row in enumerate(rows):
            pivot = row[0] - decimal.Decimal(energy) or decimal.Decimal("1e-50")
            negative += pivot < 0
            for j in (j for j in range(1, len(row)) if row[j]):
                factor = row[j] / pivot
                rows[i + j][: len(row) - j] = [a - factor * b for a, b in zip(rows[i + j], row[j:], strict=False)]
    return negative // (2 if twice else 1)


def random_case(seed):
    """A banded matrix, an energy, and the scale of the states there if the construction says it."""
    rng = np.random.default_rng([2011, seed])
    n, band = int(rng.choice([12, 60, 130, 200, 1600], p=[0.1, 0.2, 0.4, 0.27, 0.03])), int(rng.integers(1, 6))
    kind = ["walls", "bonds", "weak part", "graded rows", "any entry", "springs"][seed % 6]
    upper = sum(np.diag(rng.normal(size=n - d) * (rng.random(n - d) < 0.7), d) for d in range(1, band + 1))
    if rng.random() < 0.25:
        upper = upper * np.exp(2j * np.pi * rng.random((n, n)))
    diagonal, energy, scale = rng.uniform(-2, 2, n), rng.uniform(-1, 1), 1.0
    huge = 10 ** (rng.uniform(3, 15, n) if rng.random() < 0.5 else np.full(n, 15.0))
    chosen = rng.random(n) < rng.uniform(0.1, 0.8)
    chosen[:8] = False
    if kind == "walls":
        diagonal = np.where(chosen, huge * rng.choice([-1, 1], n), diagonal)
    elif kind == "bonds":
        first = np.flatnonzero(chosen[: n - 1 : 2]) * 2
        upper[first, first + 1] = huge[first]
    elif kind in ("weak part", "graded rows"):
        root = np.where(chosen, 1e15, 1) ** 0.5 if kind == "weak part" else 10 ** rng.uniform(0, 7.5, n)
        upper, diagonal, scale = upper * root * root[:, None], diagonal * root**2, None
    else:
        upper, diagonal, scale = upper * 10 ** rng.uniform(0, 15, (n, n)), diagonal * 10 ** rng.uniform(0, 15, n), None
        energy *= 10 ** rng.uniform(0, 12)
        if kind == "springs":
            upper = -abs(upper)
            diagonal = -upper.sum(0) - upper.sum(1)
    unit = 10 ** rng.uniform(-20, 5)
    H = unit * (upper + upper.conj().T + np.diag(diagonal))
    return H, band, unit * energy, int(rng.choice([1, 1, 2, 6])), scale and unit * scale, rng.permutation(n)


def fault_of(seed):
    """Nothing, "refused", or what is wrong."""
    H, band, energy, k, known_scale, order = random_case(seed)
    try:
        values, vectors = mfss.eigenstates(sparse.csr_matrix(H)[order][:, order], energy, k)
    except RuntimeError:
        return "refused" if len(H) > 1500 else "a small matrix is refused"
    vectors = vectors[np.argsort(order)]
    shifted = abs(H - energy * np.eye(len(H)))
    scale = max(np.linalg.norm(shifted @ abs(vectors), axis=0).max(), shifted.max(1).min())
    if known_scale and scale > 1e3 * known_scale:
        return "the states do not live where they should"
    residual = np.linalg.norm(H @ vectors - vectors * values, axis=0).max()
    if residual > 4e-10 * scale + 1e-15 * abs(energy) or abs(vectors.conj().T @ vectors - np.eye(k)).max() > 1e-8:
        return f"the residual is {residual / scale:.1e} of the scale, or the states are not orthonormal"
    # So there are k levels near these values. No other may be clearly nearer, by the scale or by their own distance.
    distances = abs(values - energy)
    rounding = 1e-14 * (scale + abs(energy))
    radius = distances.max() - (1e-6 * scale if len(H) > 1500 else min(1e-6 * scale, 1e-2 * distances.max())) - rounding
    if radius <= 0:
        return None
    if 1e-13 * abs(H).max() < distances.max() - radius:
        inside = np.sum(abs(np.linalg.eigvalsh(H) - energy) < radius)
    else:
        inside = levels_below(H, energy + radius, band) - levels_below(H, energy - radius, band)
    return "a nearer level was missed" if inside > np.sum(distances < (radius + distances.max()) / 2) else None


@pytest.mark.parametrize("first", range(0, CASES, 50))
def test_no_state_is_wrong_when_the_entries_span_fifteen_orders(first):
    faults = {seed: fault for seed in range(first, first + 50) if (fault := fault_of(seed))}
    print(faults)
    assert set(faults.values()) <= {"refused"}, faults
