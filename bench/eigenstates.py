"""`mfss.eigenstates` beside SciPy's shift-invert and LAPACK, on bare matrices: `scripts/bench eigenstates [L [K]]`."""

import sys
import time
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

import mfss


def tuned_scipy(matrix: Any, k: int) -> Any:
    """SuperLU with a symmetric ordering and hardly any pivoting, which `eigsh` does not choose by itself."""
    factor = linalg.splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=1e-3, options={"SymmetricMode": True})
    return linalg.eigsh(matrix, k=k, sigma=0, tol=1e-11, OPinv=linalg.LinearOperator(matrix.shape, factor.solve))


def main(size: int = 20, k: int = 1) -> None:
    seconds: dict[str, float] = defaultdict(float)
    contenders: dict[str, Callable[[Any], Any]] = {
        "mfss, a new pattern": lambda matrix: mfss.eigenstates(matrix, k=k),
        "mfss, the same pattern": lambda matrix: mfss.eigenstates(matrix, k=k),
        "eigsh(sigma=0)": lambda matrix: linalg.eigsh(matrix, k=k, sigma=0, tol=1e-11),
        "eigsh with a tuned SuperLU": lambda matrix: tuned_scipy(matrix, k),
    }
    samples = 5
    for sample in range(samples):
        # Moving the origin of the lattice along its numbering gives each sample a pattern of its own.
        order = np.roll(np.arange(size**3), sample + 1)
        matrix = mfss.hamiltonian(size, 16.5, sample=sample)[order][:, order].tocsc()
        levels = []
        for name, solve in contenders.items():
            begun = time.perf_counter()
            levels.append(np.sort(solve(matrix)[0]))
            seconds[name] += (time.perf_counter() - begun) / samples
        if np.ptp(levels, axis=0).max() > 1e-9:
            raise RuntimeError(f"the contenders found different states: {levels}")
    print(f"{size**3} sites, periodic, W = 16.5, {samples} samples, k = {k}, one thread each")
    for name, taken in seconds.items():
        print(f"{name:28}{taken:7.3f} s {taken / seconds['mfss, a new pattern']:6.1f} times the first")


def small_matrix(rows: int = 252, k: int = 16, samples: int = 200) -> None:
    """A random graph with as many rows and hops as a chain of ten spins has."""
    rng = np.random.default_rng(1)
    seconds = np.zeros(2)
    for _ in range(samples):
        hops = sparse.triu(rng.random((rows, rows)) < 5 / rows, 1).astype(float)
        matrix = (hops + hops.T + sparse.diags(rng.uniform(-3, 3, rows))).tocsr()
        dense = matrix.toarray()
        begun = time.perf_counter()
        ours = mfss.eigenstates(matrix, k=k)[0]
        between = time.perf_counter()
        theirs = np.linalg.eigvalsh(dense)
        seconds += between - begun, time.perf_counter() - between
        np.testing.assert_allclose(ours, np.sort(sorted(theirs, key=abs)[:k]), atol=1e-10)
    ratio = seconds[0] / seconds[1]
    print(f"{k} states of {rows} rows: {1e3 * seconds[0] / samples:.2f} ms, {ratio:.2f} times LAPACK's levels")


if __name__ == "__main__":
    main(*map(int, sys.argv[2:]))
    small_matrix()
