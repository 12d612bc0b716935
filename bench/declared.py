"""Runs bench_declared, and then times the paper's model as a Python function, with that function's own time."""

import subprocess
import sys
import tempfile
import time
from typing import Any

import numpy as np
from scipy import sparse

import mfss


def papers_bar(L: int, length: int, W: float, rng: np.random.Generator) -> tuple[Any, Any]:
    site = np.arange(length * L * L).reshape(length, L, L)
    first = np.concatenate([site[:-1].ravel(), site.ravel(), site.ravel()])
    second = np.concatenate([site[1:].ravel(), np.roll(site, -1, 1).ravel(), np.roll(site, -1, 2).ravel()])
    hops = sparse.csr_matrix((np.ones(len(first)), (first, second)), (site.size,) * 2)
    return hops + hops.T + sparse.diags(W * rng.uniform(-0.5, 0.5, site.size)), np.argwhere(site >= 0)


def seconds_a_slice(L: int, **more: Any) -> float:
    """The processor's time for two further bars of a campaign, beyond what any run takes to begin."""

    def seconds(bars: int) -> float:
        campaign = {"bars": [{"sizes": [L], "disorders": [16.5], "slices": bars * 400 * L}]}
        with tempfile.TemporaryDirectory() as out:
            start = time.process_time()
            mfss.run(campaign, out, threads=1, progress=False, **more)
            return time.process_time() - start

    return (seconds(4) - seconds(2)) / (2 * 400 * L)


if __name__ == "__main__":
    subprocess.run(sys.argv[1:], check=True)
    built_in, own = seconds_a_slice(16), seconds_a_slice(16, bar=papers_bar)
    print(f"L = 16, a Python function: {1e6 * own:.3g} µs a slice; ratio {own / built_in:.2f}")
