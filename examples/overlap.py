"""Orbitals that overlap their neighbours, so that Hψ = ESψ. It takes about a minute.

At E = 0 the overlap S drops out of the equation, so the cubic lattice's W_c = 16.54 and α₁ = 1.958 still hold.
"""

import numpy as np
from scipy import sparse

import mfss


def build(L: int, W: float, rng: np.random.Generator) -> tuple[sparse.csr_matrix, np.ndarray, sparse.csr_matrix]:
    site = np.arange(L**3).reshape(L, L, L)
    neighbour = np.concatenate([np.roll(site, -1, axis).ravel() for axis in range(3)])
    forward = sparse.coo_matrix((np.ones(3 * L**3), (np.tile(site.ravel(), 3), neighbour)))
    hops = forward + forward.T
    overlap = sparse.identity(L**3) + 0.02 * hops
    return hops + sparse.diags(W * rng.uniform(-0.5, 0.5, L**3)), np.argwhere(site >= 0), overlap


if __name__ == "__main__":
    grid = {"sizes": [6, 8, 12, 16], "disorders": [16.54], "samples": 1000}
    print(mfss.fit(mfss.run({"grid": [grid]}, "results/overlap", model=build), "alpha", 1, hold={"Wc": 16.54}))
