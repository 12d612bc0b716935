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


def papers_lattice(L: int, W: float, rng: np.random.Generator) -> tuple[Any, Any]:
    site = np.arange(L**3).reshape(L, L, L)
    neighbour = np.concatenate([np.roll(site, -1, axis).ravel() for axis in range(3)])
    hops = sparse.coo_matrix((np.ones(3 * L**3), (np.tile(site.ravel(), 3), neighbour)))
    return hops + hops.T + sparse.diags(W * rng.uniform(-0.5, 0.5, L**3)), np.argwhere(site >= 0)


def seconds_each(kind: str, L: int, unit: str, counts: tuple[int, int], **more: Any) -> float:
    """The processor's time for a further slice or sample of a campaign, beyond what any run takes to begin."""

    def seconds(count: int) -> float:
        with tempfile.TemporaryDirectory() as out:
            start = time.process_time()
            mfss.run({kind: [{"sizes": [L], "disorders": [16.5], unit: count}]}, out, threads=1, progress=False, **more)
            return time.process_time() - start

    seconds(counts[0])  # the first run also orders the rows
    return (seconds(counts[1]) - seconds(counts[0])) / (counts[1] - counts[0])


if __name__ == "__main__":
    subprocess.run(sys.argv[1:], check=True)
    for work, function in (
        (("bars", 16, "slices", (12_800, 25_600)), {"bar": papers_bar}),
        (("grid", 40, "samples", (2, 34)), {"model": papers_lattice}),
    ):
        built_in, own = seconds_each(*work), seconds_each(*work, **function)
        print(f"L = {work[1]}, {work[2]} of a Python function: {own:.3g} s each; ratio {own / built_in:.2f}")
