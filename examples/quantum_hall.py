"""The quantum Hall transition on a square lattice with a quarter of a flux quantum in each square, in a few minutes.

The states of the lowest Landau band are localised on both sides of one energy. So the curves of z₁ do not cross, but
touch there. The network model has ν = 2.593 (Slevin and Ohtsuki, arXiv:0905.1163).
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

import mfss

FLUX = 1 / 4


def build_strip(L: int, length: int, W: float, rng: np.random.Generator) -> tuple[Any, NDArray[np.int64]]:
    """Periodic across, so that it has no edge states. The hops across carry the phase of the field."""
    site = np.arange(length * L).reshape(length, L)
    positions = np.indices(site.shape).reshape(2, -1).T
    across = sparse.csr_matrix(
        (np.exp(2j * np.pi * FLUX * positions[:, 0]), (site.ravel(), np.roll(site, -1, 1).ravel()))
    )
    hops = across + sparse.eye(site.size, k=L)
    return hops + hops.conj().T + sparse.diags(W * rng.uniform(-0.5, 0.5, site.size)), positions


def main(sizes: tuple[int, ...] = (8, 12, 16, 24, 32), slices: int = 100_000) -> mfss.Fit:
    bars = {"sizes": sizes, "energies": np.linspace(-3.05, -2.35, 9), "slices": slices}
    campaign = {"model": {"disorder": 2.5}, "bars": [bars], "measure": {"bar_length": 100}}
    return mfss.fit(mfss.run(campaign, "results/quantum-hall", bar=build_strip))


if __name__ == "__main__":
    print(main())
