"""The command under test, and what NumPy makes of a wavefunction."""

import json
import os
import pathlib
import subprocess
import time

import numpy as np
import pytest

SOURCE = pathlib.Path(__file__).parents[2]
PROGRAM = os.environ.get("MFSS_COMMAND", str(SOURCE / "build/mfss"))
LONG = "MFSS_LONG_TESTS" in os.environ
long_only = pytest.mark.skipif(not LONG, reason="only in the long form")


class Command:
    def __call__(self, line, status=0, prefix=(), **options):
        words = line.split() if isinstance(line, str) else list(map(str, line))
        done = subprocess.run([*prefix, PROGRAM, *words], capture_output=True, text=True, timeout=1200, **options)
        assert status is None or done.returncode == status, done.stderr
        return done

    def json(self, line, status=0, **options):
        return json.loads(self(line + " --json", status, **options).stdout)

    def start(self, line, prefix=()):
        return subprocess.Popen(
            [*prefix, PROGRAM, *line.split()], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
        )

    def table(self, store):
        return self(f"table {store} --exponent delta --q 2 --lambda-max 1/2").stdout


def write_campaign(name, samples, sizes=(6, 8), disorders=(13, 16, 19), more=""):
    grid = f"[[grid]]\nsizes = {list(sizes)}\ndisorders = {list(disorders)}\nsamples = {samples}\n"
    pathlib.Path(name).write_text(grid + more)


def sample_files(store):
    return sorted(pathlib.Path(store).glob("samples-*.h5"))


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def box_probabilities(amplitudes, box):
    intensity = np.abs(amplitudes).astype(np.float64) ** 2
    shape = [n for side in intensity.shape for n in (side // box, box)]
    return (intensity / intensity.sum()).reshape(shape).sum(axis=tuple(range(1, len(shape), 2))).ravel()


def plain_moments(amplitudes, powers, boxes):
    """R and S, indexed [q, l]."""
    mus = [box_probabilities(amplitudes, box) for box in boxes]
    r = [[np.sum(mu**q) for mu in mus] for q in powers]
    s = [[np.sum(mu**q * np.log(mu)) for mu in mus] for q in powers]
    return np.array(r), np.array(s)


def rough(shape, seed=1, is_complex=False):
    """Amplitudes of both signs that span decades."""
    random = np.random.default_rng(seed)
    values = random.normal(size=shape) + (1j * random.normal(size=shape) if is_complex else 0)
    return values * np.exp(random.normal(size=shape))


def fix_costs(folder):
    """Gives a budget the same costs on any machine, by timings that outweigh all that it will measure."""
    seconds = {-L: 1e-5 * L**3 for L in range(4, 9)} | {L: 6e-7 * L**3 for L in (8, 12, 16)}
    pathlib.Path(folder, "budget").mkdir(parents=True)
    lines = [f"{size} {cost * 1e12} {10**12}\n" for size, cost in seconds.items()]
    pathlib.Path(folder, "budget/costs-cpu.txt").write_text("".join(lines))
