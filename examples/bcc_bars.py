"""W_c and ν of the body-centred cubic lattice, from bars, in a few minutes.

W_c depends on the lattice, and lies above the simple cubic one's 16.5, since a site has eight neighbours. ν does not:
it is 1.571 for the whole orthogonal class (Slevin and Ohtsuki, arXiv:1307.4483).

The slopes of these bars' curves give 1.5 to 1.6, which `mfss fit results/bcc` lists. But bars this thin cross at a W
that still drifts, so the fit is rough: W_c = 20.5 (19.5, 21.1), and ν = 1.86 (1.61, 2.16), which is too high. A result
to publish needs wider bars.
"""

import itertools
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

import mfss


def build_bar(L: int, length: int, W: float, rng: np.random.Generator) -> tuple[Any, NDArray[np.float64]]:
    """A corner and a centre in each cubic cell. The bar is open along x, and periodic across."""
    corner = np.arange(length * L * L).reshape(length, L, L)
    centre = corner + corner.size
    first, second = [], []
    for dx, dy, dz in itertools.product((0, 1), repeat=3):
        first.append(centre[: length - dx].ravel())
        second.append(np.roll(corner[dx:], (-dy, -dz), (1, 2)).ravel())
    ends, sites = (np.concatenate(first), np.concatenate(second)), 2 * corner.size
    hops = sparse.csr_matrix((np.ones(len(ends[0])), ends), (sites, sites))
    cells = np.indices(corner.shape).reshape(3, -1).T
    return hops + hops.T + sparse.diags(W * rng.uniform(-0.5, 0.5, sites)), np.concatenate([cells, cells + 0.5])


def main(sizes: tuple[int, ...] = (4, 5, 6, 8), slices: int = 80_000) -> mfss.Fit:
    bars = {"sizes": sizes, "disorders": np.linspace(16, 26, 7), "slices": slices}
    return mfss.fit(mfss.run({"bars": [bars]}, "results/bcc", bar=build_bar))


if __name__ == "__main__":
    print(main())
