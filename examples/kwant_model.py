"""A model of your own, with Kwant: Ando's square lattice with spin-orbit coupling, Phys. Rev. B 40, 5325 (1989).

Kwant is on conda-forge. This takes some minutes, most of them in Kwant's calls of `onsite`.
"""

import functools
from typing import Any

import kwant
import numpy as np

import mfss

ANGLE = np.pi / 6  # by which a hop turns the spin
ONE, SIGMA_X, SIGMA_Y = np.eye(2), np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]])


def onsite(site: Any, energies: np.ndarray) -> Any:
    return energies[site.tag[0], site.tag[1]] * ONE


@functools.cache
def torus(L: int) -> Any:
    """The same for all samples of a size, so it is built once."""
    square = kwant.lattice.square(norbs=2)
    system = kwant.Builder()
    system[(square(x, y) for x, y in np.ndindex(L, L))] = onsite
    for x, y in np.ndindex(L, L):
        system[square((x + 1) % L, y), square(x, y)] = np.cos(ANGLE) * ONE + 1j * np.sin(ANGLE) * SIGMA_Y
        system[square(x, (y + 1) % L), square(x, y)] = np.cos(ANGLE) * ONE - 1j * np.sin(ANGLE) * SIGMA_X
    return system.finalized()


def ando(L: int, W: float, rng: np.random.Generator) -> tuple[Any, np.ndarray]:
    system = torus(L)
    matrix = system.hamiltonian_submatrix(sparse=True, params={"energies": W * rng.uniform(-0.5, 0.5, (L, L))})
    # Kwant has its own order of sites, and two rows for each.
    return matrix, np.repeat([site.pos for site in system.sites], 2, axis=0)


if __name__ == "__main__":
    grid = {"sizes": [8, 12, 16, 24], "disorders": np.linspace(4, 8, 7), "samples": 300}
    print(mfss.fit(mfss.run({"grid": [grid]}, "results/kwant", model=ando), lambda_="1/4"))
