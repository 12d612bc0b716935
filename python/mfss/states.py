"""Single wavefunctions."""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mfss import _bridge, _core
from mfss._bridge import (
    USUAL_ENERGY,
    USUAL_SEED,
    Array,
    Declared,
    Displayed,
    Json,
    Numbers,
    Path,
    options,
    sample_options,
    warn,
)


@dataclass(frozen=True, repr=False, eq=False)
class State:
    """An eigenstate and its potential, both indexed [z, y, x], or likewise in two or four dimensions.

    `psi` is complex in the unitary and the symplectic class, and in the latter has a last axis for the spin. Where
    the cell of a declared model has several rows, both arrays have a last axis for them.
    """

    psi: NDArray[Any]
    potential: Array
    energy: float
    residual: float
    dimension: int = 0
    """Of the lattice; by default that of the potential."""

    @property
    def intensity(self) -> Array:
        """|ψ|² of each cell, summed over its rows."""
        sides = self.potential.shape[: self.dimension or None]
        return np.asarray(np.sum(np.abs(self.psi.reshape(*sides, -1)) ** 2, axis=-1), dtype=np.float64)

    def __repr__(self) -> str:
        return f"State: L = {len(self.psi)}, energy {self.energy:.12g}, residual {self.residual:.1e}"


class Moments(Displayed):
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
        self.warning_codes: list[str] = analysis.get("warning_codes", ["other"] * len(self.warnings))

    def __repr__(self) -> str:
        title = f"Moments: L = {self.L}, d = {self.dimension}, q = {self.q.tolist()}, l = {self.l.tolist()}"
        return "\n  ".join([title, *self.notes, *self.warnings])


def state(
    size: int,
    disorder: float,
    *,
    seed: int = USUAL_SEED,
    sample: int = 0,
    distribution: str = "box",
    energy: float = USUAL_ENERGY,
    device: str = "auto",
    solver: str = "auto",
    threads: int | None = None,
    memory: float | None = None,
    symmetry: str = "orthogonal",
    dimension: int = 3,
    energy_scan: bool = False,
    model: Declared | None = None,
) -> State:
    """The eigenstate nearest `energy`: the one that a campaign with this seed reduces for this sample.

    A scan in energy has samples of its own at each energy, which `energy_scan` asks for. A `model` gives the default
    seed and energy, and `disorder` is then its control parameter.
    """
    settings = sample_options(
        model,
        size=size,
        disorder=disorder,
        seed=seed,
        sample=sample,
        distribution=distribution,
        symmetry=symmetry,
        dimension=dimension,
        energy=energy,
        energy_scan=energy_scan,
        device=device,
        solver=solver,
        threads=threads,
        memory=memory,
    )
    parts, potential, level, residual, is_complex, axes = _core.state(settings)
    psi: NDArray[Any] = parts.view(np.complex128) if is_complex else parts
    sides = (int(size),) * axes
    psi, potential = (each.reshape(sides + (() if each.size == np.prod(sides) else (-1,))) for each in (psi, potential))
    return State(psi, potential, level, residual, axes)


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
    if isinstance(wavefunction, State) and wavefunction.psi.ndim > min(3, wavefunction.intensity.ndim):
        shape = wavefunction.intensity.shape
        wavefunction, values = wavefunction.intensity, "intensity"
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
