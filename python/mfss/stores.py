"""Folders of samples."""

import json
import os
import pathlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mfss import _core
from mfss._bridge import Array, Displayed, Json, Numbers, Path, Ratio, column, options, warn


@dataclass(frozen=True, repr=False, eq=False)
class Samples:
    """Those of one L and W. `energy` and `residual` are [sample, state]; `R` and `S` are [sample, state, q, l]."""

    index: NDArray[Any]
    q: Array
    l: NDArray[Any]
    energy: Array
    residual: Array
    R: Array
    S: Array
    columns: dict[str, Array] = field(default_factory=dict)
    """Any other measurements, by name, with the sample as their first index."""

    def __repr__(self) -> str:
        samples, states, powers, _ = self.R.shape
        return f"Samples: {samples} with {states} state(s), {powers} values of q, l = {self.l.tolist()}"


class Store(Displayed):
    """What a folder held when it was opened. `L`, `W`, `done` and `wanted` have an entry for each point of its grid.

    `wanted` is NaN where no campaign names the point. `model` has the seed, distribution, symmetry, energy, dimension,
    states and q, and `damaged` a message for each file that cannot be read. In a scan in energy `control` is "E", and
    the energies stand in `W`. `bar_points` has the same for the bars: L, W, done, wanted and slices of each point.
    """

    def __init__(self, path: Path, status: Json) -> None:
        self.path = pathlib.Path(path)
        self.description: str = status["description"]
        self.model: Json = status["model"]
        self.control: str = self.model.get("control", "W")
        self.scans_energy = self.model.get("disorder") is not None
        self.L = column(status["points"], "L").astype(int)
        self.W = column(status["points"], "W")
        self.done = column(status["points"], "done").astype(int)
        self.wanted = column(status["points"], "wanted")
        self.bar_points: list[Json] = status.get("bars", [])
        self.missing: int = status["missing"]
        self.damaged: list[str] = status["damaged"]

    def samples(self, size: int, disorder: float) -> Samples:
        """Every sample's energies and moments at one L and W."""
        arrays: dict[str, Any] = _core.samples(self.path, int(size), float(disorder))
        if len(arrays["index"]) == 0:
            raise ValueError(f"{self.path} has no samples at L = {size}, {self.control} = {disorder}")
        return Samples(**arrays)

    def bars(self, size: int, disorder: float) -> Array:
        """z₁ to z₄ of every bar of one L and W, as [bar, exponent]. A bar with fewer channels has NaN for the rest."""
        found = _core.bars(self.path, int(size), float(disorder))
        if len(found) == 0:
            raise ValueError(f"{self.path} has no bars at L = {size}, {self.control} = {disorder}")
        return found

    @property
    def amount(self) -> str:
        """Such as "900 samples and 4000 bars"."""
        bars = [f"{sum(point['done'] for point in self.bar_points)} bars"] if self.bar_points else []
        return " and ".join(([f"{self.done.sum()} samples"] if len(self.L) > 0 or not bars else []) + bars)

    def __fspath__(self) -> str:
        return os.fspath(self.path)

    def __repr__(self) -> str:
        to_do = f", {self.missing} to do" if self.missing else ""
        scanned = "energies" if self.scans_energy else "disorders"
        sizes = self.L if len(self.L) > 0 else column(self.bar_points, "L").astype(int)
        values = self.W if len(self.L) > 0 else column(self.bar_points, "W")
        grid = f"L = {np.unique(sizes).tolist()}, {len(np.unique(values))} {scanned}"
        return f"Store {self.path}: {self.description}\n  {self.amount}{to_do}; {grid}"


def open(path: Path, *, verify: bool = False) -> Store:
    """Look into a store, even while a run writes to it. With `verify`, every byte is checked against its checksum."""
    status = json.loads(_core.status(path, verify))
    warn(status["warnings"] + status["damaged"])
    return Store(path, status)


def merge(sources: Iterable[Path], out: Path) -> Store:
    """Join stores of one model into `out`, counting each sample once, and pack small files into large ones."""
    warn(f"{message}; its samples are left out" for message in _core.merge(list(sources), out))
    return open(out)


def import_files(
    file_list: Path,
    out: Path,
    *,
    q: Numbers | None = None,
    histogram_lambdas: Iterable[Ratio] | None = None,
    values: str | None = None,
    shape: Iterable[int] | None = None,
    crop: bool = False,
    side: int | None = None,
    dataset: str | None = None,
    column: Numbers | None = None,
    threads: int | None = None,
    progress: bool = True,
) -> Store:
    """Reduce the wavefunction files of a list, with the columns file and W, into the store `out`.

    A bad file is named in a warning, and the others are kept. The keywords are those of `moments` and of `mfss import`.
    """
    settings = options(
        out=out,
        q=q,
        histogram_lambdas=histogram_lambdas,
        values=values,
        shape=shape,
        crop=crop,
        side=side,
        dataset=dataset,
        column=column,
        threads=threads,
    )
    summary = json.loads(_core.import_files(file_list, settings, progress))
    warn(summary["refused"] + summary["warnings"])
    return open(out)
