"""The distribution of α."""

import json

import numpy as np

from mfss import _core
from mfss._bridge import Json, Path, Ratio, options, warn
from mfss.tables import Table


class Density:
    """P(α) at one `W` and `L`: the arrays `alpha`, `density` and `f`, its `maximum` and `mean`, and their errors."""

    def __init__(self, made: Json) -> None:
        self.W: float = made["W"]
        self.control = str(made.get("control", "W"))
        self.L: int = made["L"]
        self.samples: int = made["samples"]
        self.maximum: float = made["maximum"]
        self.maximum_error: float = made["maximum_error"]
        self.mean: float = made["mean"]
        self.mean_error: float = made["mean_error"]
        self.alpha, self.density, self.error, self.f, self.f_error = (
            np.array(made[key], dtype=np.float64) for key in ("alpha", "density", "error", "f", "f_error")
        )

    def __repr__(self) -> str:
        place = f"{self.control} = {self.W:g}, L = {self.L}"
        return f"Density at {place}: maximum at α = {self.maximum:.4f} ± {self.maximum_error:.4f}"


class Pdf:
    """The `densities` of a store at the `ratio` λ, and the table of their `maxima`, which `fit` takes."""

    def __init__(self, made: Json) -> None:
        self.ratio: float = made["lambda"]
        self.densities = [Density(each) for each in made["densities"]]
        self.maxima = Table(made["maxima"])
        self.warnings: list[str] = made["warnings"]
        self.warning_codes: list[str] = made.get("warning_codes", ["other"] * len(self.warnings))

    def __repr__(self) -> str:
        return f"Pdf at λ = {self.ratio:g}, for {len(self.densities)} pairs of {self.maxima.control} and L"


def pdf(
    store: Path,
    *,
    lambda_: Ratio | None = None,
    size_min: float | None = None,
    range: tuple[float, float] | None = None,
) -> Pdf:
    """P(α), its maximum and f(α) from a store's histograms, by default at the λ that most sizes have."""
    result = Pdf(json.loads(_core.pdf(store, options(lambda_=lambda_, size_min=size_min, range=range))))
    warn(result.warnings)
    return result
