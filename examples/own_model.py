"""A model that cannot be declared: a cubic lattice whose neighbouring sites have correlated energies."""

import numpy as np
from scipy import sparse

import mfss


def build(L: int, W: float, rng: np.random.Generator) -> tuple[sparse.coo_matrix, np.ndarray]:
    site = np.arange(L**3).reshape(L, L, L)
    neighbour = np.concatenate([np.roll(site, -1, axis).ravel() for axis in range(3)])
    hops = sparse.coo_matrix((np.ones(3 * L**3), (np.tile(site.ravel(), 3), neighbour)))
    noise = rng.uniform(-0.5, 0.5, site.shape)
    energies = W * (noise + np.roll(noise, 1, 0)).ravel() / np.sqrt(2)
    return hops + hops.T + sparse.diags(energies), np.argwhere(site >= 0)


if __name__ == "__main__":
    grid = {"sizes": [6, 8, 10, 12], "disorders": np.linspace(15, 30, 7), "samples": 1000}
    print(mfss.fit(mfss.run({"grid": [grid]}, "results/own-model", model=build), lambda_="1/2"))
