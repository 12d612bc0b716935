"""The time of a slice of declared and own bars on one thread, beside the built-in model's and beside LAPACK's.

Each is timed in a campaign, with its start, its checks and its files, by the processor time of the whole process. The
best of a few turns counts, so that a busy machine slows all alike.
"""

import pathlib
import sys
import tempfile
import time
from typing import Any

import numpy as np
import tomllib
from scipy import sparse
from scipy.linalg import lapack

import mfss

MODELS = pathlib.Path(__file__).parents[1] / "examples/models"
BAR_LENGTH = 400


def declared(name: str) -> dict[str, Any]:
    model: dict[str, Any] = tomllib.loads((MODELS / f"{name}.toml").read_text())["model"]
    return model


def papers_bar(L: int, length: int, W: float, rng: np.random.Generator) -> tuple[Any, Any]:
    site = np.arange(length * L * L).reshape(length, L, L)
    first = np.concatenate([site[:-1].ravel(), site.ravel(), site.ravel()])
    second = np.concatenate([site[1:].ravel(), np.roll(site, -1, 1).ravel(), np.roll(site, -1, 2).ravel()])
    hops = sparse.csr_matrix((np.ones(len(first)), (first, second)), (site.size,) * 2)
    return hops + hops.T + sparse.diags(W * rng.uniform(-0.5, 0.5, site.size)), np.argwhere(site >= 0)


def seconds_a_cell(model: dict[str, Any], L: int, W: float, bars: int, length: int = BAR_LENGTH, **more: Any) -> float:
    """Of so many bars beyond the first few, which also look for multiplets, and beyond what a run takes to begin."""
    with tempfile.TemporaryDirectory() as out:

        def seconds(count: int, shard: tuple[int, int]) -> float:
            grid = {"sizes": [L], "disorders": [W], "slices": count * length * L}
            campaign = {"model": model, "measure": {"bar_length": length}, "bars": [grid]}
            start = time.process_time()
            mfss.run(campaign, f"{out}/{count}", threads=1, progress=False, shard=shard, **more)
            return time.process_time() - start

        return (seconds(9 * (bars + 1), (8, 9)) - seconds(9, (8, 9))) / (bars * length * L)


def lapack_seconds(rows: int) -> float:
    """Of getrf and getri, with the workspace that LAPACK asks for."""
    matrix = np.asfortranarray(np.random.default_rng(1).normal(size=(rows, rows)))
    work = int(lapack.dgetri_lwork(rows)[0])
    best = np.inf
    for _ in range(20):
        own = matrix.copy(order="F")
        start = time.perf_counter()
        factor, pivots, _ = lapack.dgetrf(own, overwrite_a=True)
        lapack.dgetri(factor, pivots, lwork=work, overwrite_lu=True)
        best = min(best, time.perf_counter() - start)
    return float(best)


def compare_steps() -> None:
    cases = {"anderson": 16.5, "chiral": 3, "anisotropic": 8.6, "lieb": 8.6}
    for L, bars in ((8, 40), (16, 1)):
        turns = [
            {"built in": seconds_a_cell({}, L, 16.5, bars)}
            | {name: seconds_a_cell(declared(name), L, W, bars) for name, W in cases.items()}
            for _ in range(2)
        ]
        best = {name: min(turn[name] for turn in turns) for name in turns[0]}
        best["a Python function"] = seconds_a_cell({}, L, 16.5, bars, bar=papers_bar)
        for name, seconds in best.items():
            print(
                f"L = {L}, {name}: {1e6 * seconds:.3g} µs a slice; ratio {seconds / best['built in']:.2f}", flush=True
            )


def compare_eliminations() -> None:
    """A cell of the bcc lattice is two slices, and one of the diluted lattice has 0.6 L² rows."""
    cases = [("bcc", {"lattice": "bcc"}, L, 20.0, L * L, 2) for L in (8, 12, 16, 22)]
    cases += [("percolation", declared("percolation"), L, 0.6, round(0.6 * L * L), 1) for L in (10, 15, 21, 29)]
    for name, model, L, W, rows, slices in cases:
        ours = seconds_a_cell(model, L, W, 8 if rows < 100 else 1, 400 if rows < 200 else 40) / slices
        if rows >= 200:
            ours /= 1.5  # so short a bar spends a third of its time on its start, which is 20 L
        theirs = lapack_seconds(rows)
        print(
            f"{name}, {rows} rows: {1e6 * ours:.3g} µs a slice; LAPACK {1e6 * theirs:.3g}; ratio {theirs / ours:.2f}",
            flush=True,
        )


if __name__ == "__main__":
    for part in sys.argv[2:] or ["steps", "eliminations"]:
        {"steps": compare_steps, "eliminations": compare_eliminations}[part]()
