"""Single wavefunctions."""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mfss import _bridge, _core
from mfss._bridge import Array, Json, Numbers, Path, options, warn


@dataclass(frozen=True, repr=False, eq=False)
class State:
    """An eigenstate and its potential, both indexed [z, y, x]."""

    psi: Array
    potential: Array
    energy: float
    residual: float

    def __repr__(self) -> str:
        return f"State: L = {len(self.psi)}, energy {self.energy:.12g}, residual {self.residual:.1e}"


class Moments:
    """The box moments of one wavefunction. `R`, `S`, `alpha`, `delta`, `tau` and `f` are indexed [q, l].

    What is undefined is NaN, and `warnings` says why. `notes` has what was assumed about the input.
    """

    def __init__(self, analysis: Json) -> None:
        rows = analysis["moments"]
        self.dimension: int = analysis["dimension"]
        self.L: int = analysis["L"]
        self.q = np.unique(_bridge.column(rows, "q"))
        self.l = np.unique(_bridge.column(rows, "l")).astype(int)
        self.R, self.S, self.alpha, self.delta, self.tau, self.f = (
            _bridge.column(rows, key).reshape(len(self.q), -1) for key in ("R", "S", "alpha", "delta", "tau", "f")
        )
        self.notes: list[str] = analysis["notes"]
        self.warnings: list[str] = analysis["warnings"]

    def __repr__(self) -> str:
        title = f"Moments: L = {self.L}, d = {self.dimension}, q = {self.q.tolist()}, l = {self.l.tolist()}"
        return "\n  ".join([title, *self.notes, *self.warnings])


def state(
    size: int,
    disorder: float,
    *,
    seed: int = 1,
    sample: int = 0,
    distribution: str = "box",
    energy: float = 0.0,
    device: str = "auto",
    solver: str = "auto",
    threads: int | None = None,
    memory: float | None = None,
) -> State:
    """The eigenstate nearest `energy`: the one that a campaign with this seed reduces for this sample."""
    return State(
        *_core.state(
            options(
                size=size,
                disorder=disorder,
                seed=seed,
                sample=sample,
                distribution=distribution,
                energy=energy,
                device=device,
                solver=solver,
                threads=threads,
                memory=memory,
            )
        )
    )


def moments(
    wavefunction: State | Path | ArrayLike,
    q: Numbers | None = None,
    boxes: Numbers | None = None,
    *,
    values: str | None = None,
    shape: Sequence[int] | None = None,
    crop: bool = False,
    side: int | None = None,
    dataset: str | None = None,
    column: Numbers | None = None,
) -> Moments:
    """The moments and exponents of a state, an array of one to three dimensions, or a file: `mfss analyse`.

    By default q runs from -1 to 2, and the boxes are all divisors of L. The values are real or complex amplitudes
    unless `values` is "intensity", and are normalised. `shape` is that of a flat list. `crop` cuts unequal sides to
    the shortest, and `side` cuts all to a length. `dataset` names an array of an HDF5, .npz or .mat file, or two as
    "re,im". `column`, from 1, chooses a column, eigenvector, orbital or grid.
    """
    settings = options(
        q=q, boxes=boxes, values=values, shape=shape, crop=crop, side=side, dataset=dataset, column=column
    )
    if isinstance(wavefunction, str | os.PathLike):
        text = _core.moments_of_file(wavefunction, settings)
    else:
        if np.ma.is_masked(wavefunction):
            raise ValueError("the array has masked values; fill them, or crop it")
        array = np.asarray(wavefunction.psi if isinstance(wavefunction, State) else wavefunction)
        is_complex = bool(np.iscomplexobj(array))
        flat = np.ascontiguousarray(array, dtype=np.complex128 if is_complex else np.float64).reshape(-1)
        text = _core.moments_of_array(flat.view(np.float64), list(array.shape), is_complex, settings)
    result = Moments(json.loads(text))
    warn(result.notes + result.warnings)
    return result


def read_intensities(
    file: Path,
    *,
    values: str | None = None,
    shape: Sequence[int] | None = None,
    crop: bool = False,
    side: int | None = None,
    dataset: str | None = None,
    column: Numbers | None = None,
) -> Array:
    """|ψ|² from any file that `moments` reads, with the sum 1."""
    return _core.intensities(
        file, options(values=values, shape=shape, crop=crop, side=side, dataset=dataset, column=column)
    )
