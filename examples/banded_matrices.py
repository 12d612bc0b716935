"""Power-law banded matrices, which are critical for every band width b. For b ≫ 1, τ₂ = 1 − 1/(πb).

See Evers and Mirlin, Rev. Mod. Phys. 80, 1355 (2008).
"""

import numpy as np
from numpy.typing import NDArray

import mfss


def build(L: int, b: float, rng: np.random.Generator) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    site = np.arange(L)
    chord = L / np.pi * np.sin(np.pi * (site[:, None] - site) / L)
    entries = rng.normal(size=(L, L))
    return (entries + entries.T) / np.sqrt(2 + 2 * (chord / b) ** 2), site


if __name__ == "__main__":
    grid = {"sizes": [64, 128, 256, 512], "disorders": [4], "samples": 2000}
    done = mfss.run({"model": {"control": "b"}, "measure": {"q": [2]}, "grid": [grid]}, "results/banded", model=build)
    for b, fit in mfss.fit_each(done, "tau", 2).items():
        print(f"b = {b:g}: τ₂ = {fit.exponent!r}, and the limit for large b is {1 - 1 / (np.pi * b):.4f}")
