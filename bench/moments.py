"""All q and l of a 120³ state beside NumPy, on one thread. Run it with `scripts/bench moments`."""

import subprocess
import sys
import tempfile
import time

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
SIZE = 120
BOXES = [box for box in range(1, SIZE) if SIZE % box == 0]
POWERS = np.linspace(-1, 2, 13)


def usual(psi: Array) -> Array:
    """As one would write it: reshape and sum, one logarithm a box, and a power for each q."""
    moments = np.empty((2, len(POWERS), len(BOXES)))
    intensity = psi**2
    for j, box in enumerate(BOXES):
        n = SIZE // box
        mu = intensity.ravel() if box == 1 else intensity.reshape(n, box, n, box, n, box).sum(axis=(1, 3, 5)).ravel()
        log_mu = np.log(mu)
        for i, q in enumerate(POWERS):
            power = mu**q
            moments[:, i, j] = power.sum(), power @ log_mu
    return moments


def tuned(psi: Array) -> Array:
    """With our own method: boxes from those of a divisor, powers by multiplication, and pieces that stay in cache."""
    moments = np.zeros((2, len(POWERS), len(BOXES)))
    grids = {1: psi**2}
    for j, box in enumerate(BOXES):
        if box > 1:
            source = max(each for each in grids if box % each == 0)
            n, k = SIZE // box, box // source
            grids[box] = grids[source].reshape(n, k, -1).sum(1).reshape(n * n, k, -1).sum(1).reshape(-1, k) @ np.ones(k)
        for mu in np.array_split(grids[box].ravel(), 1 + grids[box].size // 16384):
            log_mu, step, power = np.log(mu), np.sqrt(np.sqrt(mu)), 1 / mu
            for i in range(len(POWERS)):
                moments[:, i, j] += power.sum(), power @ log_mu
                power *= step
    return moments


def main(program: str) -> None:
    random = np.random.default_rng(1)
    psi = random.normal(size=[SIZE] * 3) * np.exp(random.normal(size=[SIZE] * 3))
    psi /= np.linalg.norm(psi)
    times: dict[str, list[float]] = {"mfss": [], "usual": [], "tuned": []}
    with tempfile.NamedTemporaryFile(suffix=".npy") as file:
        np.save(file.name, psi)
        with subprocess.Popen([program, file.name], stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as ours:
            assert ours.stdin is not None and ours.stdout is not None
            for _ in range(9):
                ours.stdin.write(b"\n")
                seconds, *moments = map(float, ours.stdout.readline().split())
                times["mfss"].append(seconds)
                for peer in (usual, tuned):
                    begun = time.perf_counter()
                    theirs = peer(psi)
                    times[peer.__name__].append(time.perf_counter() - begun)
                    np.testing.assert_allclose(moments, theirs.ravel(), rtol=1e-10)
    medians = {name: float(np.median(each)) for name, each in times.items()}
    print(f"{len(POWERS)} q and {len(BOXES)} box sizes at L = {SIZE}: mfss {1000 * medians['mfss']:.1f} ms")
    for name in ("usual", "tuned"):
        ratio = medians[name] / medians["mfss"]
        print(f"NumPy {np.__version__}, {name}: {1000 * medians[name]:.1f} ms, {ratio:.1f} times as long")


if __name__ == "__main__":
    main(sys.argv[1])
