"""A model with no lattice: a random graph of L sites, with four hops at each. It takes under a minute.

The mean ratio of neighbouring spacings between levels falls from 0.531 in the metal to 0.386 in the insulator.
See Atas, Bogomolny, Giraud and Roux, Phys. Rev. Lett. 110, 084101 (2013).
"""

import numpy as np
from scipy import sparse

import mfss


def build(L: int, W: float, rng: np.random.Generator) -> sparse.csr_matrix:
    # Two rings, each through all sites in a random order.
    rings = np.array([rng.permutation(L), rng.permutation(L)])
    hops = sparse.coo_matrix((np.ones(2 * L), (rings.ravel(), np.roll(rings, 1, axis=1).ravel())))
    return hops + hops.T + sparse.diags(W * rng.uniform(-0.5, 0.5, L))


def spacing_ratios(sizes: list[int], disorders: list[float], samples: int) -> mfss.Table:
    grid = {"sizes": sizes, "disorders": disorders, "samples": samples}
    done = mfss.run({"measure": {"states": 16}, "grid": [grid]}, "results/graph", model=build)
    return mfss.table(done, quantity="spacing-ratio")


if __name__ == "__main__":
    print(spacing_ratios([256, 1024], [5, 10, 20, 30, 60], 200).csv)
