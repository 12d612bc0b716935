"""A model of your own, with SciPy: a cubic lattice whose hopping is random too. It takes about a minute."""

import numpy as np
from scipy import sparse

import mfss


def build(L: int, W: float, rng: np.random.Generator) -> tuple[sparse.coo_matrix, np.ndarray]:
    site = np.arange(L**3).reshape(L, L, L)
    neighbour = np.concatenate([np.roll(site, -1, axis).ravel() for axis in range(3)])
    hops = sparse.coo_matrix((rng.uniform(0.5, 1.5, 3 * L**3), (np.tile(site.ravel(), 3), neighbour)))
    return hops + hops.T + sparse.diags(W * rng.uniform(-0.5, 0.5, L**3)), np.argwhere(site >= 0)


if __name__ == "__main__":
    grid = {"sizes": [6, 8, 10, 12], "disorders": np.linspace(13, 21, 7), "samples": 400}
    print(mfss.fit(mfss.run({"grid": [grid]}, "results/own-model", model=build), lambda_="1/2"))
