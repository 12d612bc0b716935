"""The correlation between states."""

import json
import pathlib

import numpy as np

from mfss import _core
from mfss._bridge import USUAL_ENERGY, USUAL_SEED, Declared, Json, Numbers, Path, column, sample_options


class Correlation:
    """C(q, l) `within` samples and `between` them, with standard errors, for each entry of `W`, `l` and `q`."""

    def __init__(self, made: Json) -> None:
        self.json = made
        self.L: int = made["L"]
        self.samples: int = made["samples"]
        rows = made["correlations"]
        self.W, self.l, self.q = (column(rows, key) for key in ("W", "l", "q"))
        self.within, self.within_error = (column(rows, key) for key in ("within", "within_error"))
        self.between, self.between_error = (column(rows, key) for key in ("between", "between_error"))

    @classmethod
    def load(cls, file: Path) -> "Correlation":
        """From the file that `mfss correlate --out` has saved."""
        return cls(json.loads(pathlib.Path(file).read_bytes()))

    def __repr__(self) -> str:
        return f"Correlation: L = {self.L}, {self.samples} samples at W = {np.unique(self.W).tolist()}"


def correlate(
    size: int,
    disorder: Numbers,
    *,
    samples: int = 100,
    q: Numbers | None = None,
    boxes: Numbers | None = None,
    seed: int = USUAL_SEED,
    distribution: str = "box",
    energy: float = USUAL_ENERGY,
    device: str = "auto",
    solver: str = "auto",
    threads: int | None = None,
    progress: bool = True,
    symmetry: str = "orthogonal",
    dimension: int = 3,
    model: Declared | None = None,
) -> Correlation:
    """Measure C(q, l) between a sample's two states nearest `energy`, and between those of two samples."""
    settings = sample_options(
        model,
        size=size,
        disorder=disorder,
        samples=samples,
        q=q,
        boxes=boxes,
        seed=seed,
        distribution=distribution,
        symmetry=symmetry,
        dimension=dimension,
        energy=energy,
        device=device,
        solver=solver,
        threads=threads,
    )
    return Correlation(json.loads(_core.correlate(settings, progress)))
