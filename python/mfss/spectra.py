"""The multifractal spectrum."""

import json
import math
import pathlib
from collections.abc import Sequence
from dataclasses import dataclass

from mfss import _core
from mfss._bridge import Array, Bounds, Displayed, Held, Json, Path, Ratio, column, options, warn
from mfss.fits import Estimate


@dataclass(frozen=True, repr=False, eq=False)
class Series(Displayed):
    """A quantity against q, with its 95% intervals; their ends are NaN without refits."""

    q: Array
    value: Array
    low: Array
    high: Array

    @classmethod
    def of(cls, rows: list[Json], key: str) -> "Series":
        """From the rows that have the key."""
        rows = [row for row in rows if row.get(key) is not None]
        return cls(column(rows, "q"), *(column([row[key] for row in rows], end) for end in ("value", "low", "high")))

    def at(self, q: float) -> Estimate | None:
        """The estimate at this q, if there is one."""
        for own, value, low, high in zip(
            *(each.tolist() for each in (self.q, self.value, self.low, self.high)), strict=True
        ):
            if abs(own - q) < 1e-9:
                return Estimate(value) if math.isnan(low) else Estimate(value, low, high)
        return None

    def __repr__(self) -> str:
        return "\n".join(f"q = {q:<6g}{self.at(q)!r}" for q in self.q) or "no values"


class Spectrum(Displayed):
    """A fit for every q. `delta`, `tau`, `alpha`, `f` and `reduced` = Δ_q/(q(1−q)) are series; empty for a fixed λ.

    `symmetry_p` is the chance that noise alone breaks Δ_q = Δ_{1−q} and α_q + α_{1−q} = 2d as much as is seen.
    `json` has all that `mfss spectrum --json` prints.
    """

    def __init__(self, made: Json) -> None:
        self.json = made
        self.dimension: int = made["dimension"]
        self.control = next((str(fit.get("control", "W")) for fit in made.get("fits", [])), "W")
        self.delta, self.tau, self.alpha, self.f, self.reduced = (
            Series.of(made.get("spectrum", []), key) for key in ("delta", "tau", "alpha", "f", "reduced")
        )
        self.symmetry_p: float | None = made.get("symmetry_p")
        self.warnings: list[str] = made["warnings"]
        self.warning_codes: list[str] = made.get("warning_codes", ["other"] * len(self.warnings))

    @classmethod
    def load(cls, file: Path) -> "Spectrum":
        """From the file that `mfss spectrum --out` has saved."""
        return cls(json.loads(pathlib.Path(file).read_bytes()))

    def parameter(self, name: str, exponent: str = "alpha") -> Series:
        """One of "Wc", "nu" and "y" against q, from the fits of "alpha" or of "delta"."""
        return Series.of([fit for fit in self.json["fits"] if fit["of"] == exponent], name)

    def __repr__(self) -> str:
        lines = [f"Spectrum from {len(self.json['fits'])} fits"]
        lines += [f"q = {q:<6g}Δ = {self.delta.at(q)!r:28} α = {self.alpha.at(q)!r}" for q in self.delta.q]
        if self.symmetry_p is not None:
            lines.append(f"symmetry: p = {self.symmetry_p:.2g}")
        return "\n  ".join(lines)


def spectrum(
    store: Path,
    *,
    average: str | None = None,
    lambda_: Ratio | None = None,
    lambda_max: Ratio | None = None,
    box_min: int | None = None,
    size_min: float | None = None,
    range: tuple[float, float] | None = None,
    orders: Sequence[int] | None = None,
    no_irrelevant: bool = False,
    refits: int = 1000,
    seed: int = 1,
    threads: int | None = None,
    progress: bool = True,
    narrowing: float | None = None,
    irrelevant: bool = False,
    corrections: str | Sequence[str] | None = None,
    error_scale: float | None = None,
    hold: Held | None = None,
    bound: Bounds | None = None,
    sizes: Sequence[float] | None = None,
) -> Spectrum:
    """Fit Δ and α at every q of a store, and test their symmetry. The keywords are those of `fit`."""
    settings = options(
        average=average,
        lambda_=lambda_,
        lambda_max=lambda_max,
        box_min=box_min,
        size_min=size_min,
        sizes=sizes,
        range=range,
        orders=orders,
        no_irrelevant=no_irrelevant,
        refits=refits,
        seed=seed,
        threads=threads,
        narrowing=narrowing,
        irrelevant=irrelevant,
        corrections=corrections,
        error_scale=error_scale,
        hold=hold,
        bound=bound,
    )
    result = Spectrum(json.loads(_core.spectrum(store, settings, progress)))
    warn(result.warnings)
    return result
