"""Correlated disorder, in a chain: each site's energy shares a random number with the next site's.

For weak disorder γ is proportional to the disorder's power at twice the wave number, which here vanishes at E = 0:
γ = W²E² / (24 (4 − E²)). See Izrailev and Krokhin, Phys. Rev. Lett. 82, 4062 (1999). It takes seconds.
"""

import numpy as np
from scipy import sparse

import mfss


def lyapunov_exponent(energy: float, W: float, length: int = 2_000_000) -> float:
    box = np.random.default_rng(1).uniform(-0.5, 0.5, length + 1)
    hops = np.ones(length - 1)
    chain = sparse.diags([hops, W * (box[:-1] + box[1:]), hops], [-1, 0, 1])
    return float(mfss.lyapunov(chain, np.arange(length), energy=energy)[0])


if __name__ == "__main__":
    W = 0.3
    for E in (0.6, 0.9, 1.2, 1.5):
        print(
            f"E = {E}: γ = {lyapunov_exponent(E, W):.5f}, and for weak disorder {(W * E) ** 2 / (96 - 24 * E**2):.5f}"
        )
