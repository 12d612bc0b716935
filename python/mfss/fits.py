"""Finite-size scaling fits."""

import inspect
import json
import math
import pathlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mfss import _core
from mfss._bridge import Array, Bounds, Displayed, Held, Json, Path, Ratio, column, options, warn
from mfss.tables import Rows, Table, source_of

SYMBOLS = {"Wc": "W_c", "nu": "ν", "y": "y", "kappa": "κ", "exponent": "exponent", "Lambda_c": "Λ_c"}


def symbol(name: str, control: str) -> str:
    """Of a result, in plain text."""
    return f"{control}_c" if name == "Wc" else SYMBOLS[name]


@dataclass(frozen=True, repr=False)
class Estimate:
    """A value and its 95% interval, whose ends are None without refits."""

    value: float
    low: float | None = None
    high: float | None = None
    statistical: "Estimate | None" = None
    """Where the interval includes the choice of the model: the one at the single best orders."""

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        if self.low is None or self.high is None or self.high <= self.low:
            return f"{self.value:.7g}"
        decimals = 2 - math.floor(math.log10(self.high - self.low) + 0.3)
        style = f".{max(decimals, 0)}f" if -3 <= decimals <= 9 else ".7g"
        return f"{self.value:{style}} ({self.low:{style}}, {self.high:{style}})"


def _estimate(made: Json) -> Estimate:
    alone = made.get("statistical")
    return Estimate(made["value"], made["low"], made["high"], None if alone is None else _estimate(alone))


def _on_arrays(function: Callable[..., float], *arguments: ArrayLike) -> Array:
    return np.asarray(
        np.vectorize(function, otypes=[np.float64])(*(np.asarray(each, dtype=np.float64) for each in arguments))
    )


class Fit(Displayed):
    """The result of a fit.

    `Wc`, `nu` and `exponent` are estimates, and so are `y` and `kappa` where they are fitted. For bars `exponent` is
    z₁ at the critical point, and `Lambda_c` its inverse. Unless the orders were given, they come from a weighted `pool`
    of fits, and `choices` has the keywords that repeat what the fit chose. If `problem` is not None, it says why they
    must not be quoted. `distributions` has each result in every refit.
    `held` says what was held; a single W gives no ν, which is then NaN. `pairs` has, for successive sizes, where their
    curves cross and the ν of their slopes.

    The rest is about the single best fit. `acceptable` means p ≥ 0.1, and `stable` that raising the `orders` keeps the
    results within their statistical intervals. `shifts` says what they move by without the smallest size and the
    largest λ. `data` has the rows that were used, and `fitted` and `irrelevant` the model's value and its irrelevant
    part for each. `json` has all that `mfss fit --json` prints.
    """

    def __init__(self, made: Json) -> None:
        self.json = made
        self.estimates = {name: _estimate(made[name]) for name in SYMBOLS if name in made}
        self.Wc, self.exponent = self.estimates["Wc"], self.estimates["exponent"]
        self.nu = self.estimates.get("nu", Estimate(math.nan))
        self.held: Json = made.get("held", {})
        self.pairs: list[Json] = made.get("pairs", [])
        self.y, self.kappa, self.Lambda_c = (self.estimates.get(name) for name in ("y", "kappa", "Lambda_c"))
        self.multifractal: bool = made["model"] == "mfss"
        self.orders: tuple[int, ...] = tuple(made["orders"])
        self.chi2: float = made["chi2"]
        self.p: float = made["p"]
        self.acceptable: bool = made["acceptable"]
        self.stable: bool | None = made["stable"]
        self.warnings: list[str] = made["warnings"]
        self.warning_codes: list[str] = made.get("warning_codes", ["other"] * len(self.warnings))
        self.coefficients: dict[str, float] = made["coefficients"]
        self.stability: list[Json] = made["stability"]
        self.distributions = {
            name: np.array(values, dtype=np.float64) for name, values in made["distributions"].items()
        }
        self.pool: list[Json] = made.get("pool", [])
        self.choices: Json = made.get("choices", {})
        self.shifts: Json = made.get("shifts", {})
        self.problem: str | None = made.get("problem") and "{cause}: {detail}".format(**made["problem"])
        self.data = Rows(made["data"], made["origin"], made.get("control"))
        self.control = self.data.control
        self.fitted, self.irrelevant = (column(made["data"], key) for key in ("fitted", "irrelevant"))

    @classmethod
    def load(cls, file: Path) -> "Fit":
        """A fit that a run or `mfss fit --out` has saved, from its JSON file."""
        return cls(json.loads(pathlib.Path(file).read_bytes()))

    @property
    def Ec(self) -> Estimate:
        """The mobility edge, from a scan in energy. It also stands in `Wc`."""
        if self.control != "E":
            raise AttributeError("only a scan in energy has Ec; this fit has Wc")
        return self.Wc

    @property
    def bars(self) -> "Fit | None":
        """The fit of the bars, if W_c and ν are from there. Fits that were saved before 0.4.0 lack its data."""
        return Fit(self.json["bars"]) if "data" in self.json.get("bars", {}) else None

    @property
    def title(self) -> str:
        """What was fitted, and by which model."""
        ratio = float(np.max(self.data.l / self.data.L))
        if math.isnan(ratio) or self.data.of_bars:
            return self.data.title
        name = f"1/{round(1 / ratio)}" if math.isclose(ratio * round(1 / ratio), 1) else f"{ratio:g}"
        return f"{self.data.title}, {'MFSS with λ ≤' if self.multifractal else 'fixed λ ='} {name}"

    @property
    def verdict(self) -> str:
        """Such as "acceptable, not stable"."""
        if "verdict" in self.json:
            return str(self.json["verdict"])
        stability = {None: "", True: ", stable", False: ", not stable"}[self.stable]
        return ("acceptable" if self.acceptable else "not acceptable") + stability

    def as_quoted(self) -> "Fit":
        """The single best model, fitted again with W_c and ν held at the values that are quoted."""
        other = Fit(self.json | {"coefficients": self.json.get("quoted_coefficients", self.coefficients)})
        if "quoted_coefficients" in self.json:
            W, L, l = self.data.W, self.data.L, np.nan_to_num(self.data.l, nan=1)
            other.fitted = other.curve(W, L, l)
            universal = other.scaling_function(other.scaling_variable(W, L), l if self.data.of_bars else l / L)
            other.irrelevant = other.fitted - other.prefactor(L) * universal
        return other

    def _function(self) -> _core.ScalingFunction:
        return _core.ScalingFunction(list(self.coefficients.items()), self.json.get("form") or self.json["model"])

    def curve(self, W: ArrayLike, L: ArrayLike, l: ArrayLike | None = None) -> Array:
        """The fitted model at any W and L; MFSS needs the box sizes too. Of two exponents, `l=2` gives z₂."""
        if l is None and self.multifractal:
            raise ValueError("a fit by MFSS needs the box size l")
        return _on_arrays(self._function().value, W, L, 1 if l is None else l)

    def scaling_variable(self, W: ArrayLike, L: ArrayLike) -> Array:
        """ϱL^(1/ν), which is ±(L/ξ)^(1/ν)."""
        return _on_arrays(self._function().scaling_variable, W, L)

    def scaling_function(self, variable: ArrayLike, ratio: ArrayLike = math.nan) -> Array:
        """The model without its irrelevant part and its prefactor; MFSS needs the ratio λ too."""
        return _on_arrays(
            self._function().universal, variable, np.nan_to_num(ratio, nan=1) if self.data.of_bars else ratio
        )

    def prefactor(self, L: ArrayLike) -> Array:
        """L^κ, or ones."""
        return _on_arrays(self._function().prefactor, L)

    def __repr__(self) -> str:
        lines = [
            f"Fit: {self.title}",
            *(f"{symbol(name, self.control):9}{value!r}" for name, value in self.estimates.items()),
        ]
        lines.append(
            f"orders {','.join(map(str, self.orders))}, {len(self.data)} points, p = {self.p:.2g}: {self.verdict}"
        )
        if self.pool:
            chosen = "".join(f", {name}={value}" for name, value in self.choices.items())
            lines.append(f"the intervals are pooled over {len(self.pool)} fit(s){chosen}")
        return "\n  ".join(lines + [f"warning: {message}" for message in self.warnings])


def fit(
    source: Table | Path | Sequence[Path],
    exponent: str | None = None,
    q: float | None = None,
    *,
    average: str | None = None,
    lambda_: Ratio | None = None,
    lambda_max: Ratio | None = None,
    box_min: int | None = None,
    size_min: float | None = None,
    range: tuple[float, float] | None = None,
    columns: Sequence[str] | Mapping[str, str] | None = None,
    orders: Sequence[int] | None = None,
    no_irrelevant: bool = False,
    prefactor: bool = False,
    refits: int = 1000,
    seed: int = 1,
    threads: int | None = None,
    out: Path | None = None,
    narrowing: float | None = None,
    irrelevant: bool = False,
    corrections: str | Sequence[str] | None = None,
    error_scale: float | None = None,
    quantity: str | None = None,
    hold: Held | None = None,
    bound: Bounds | None = None,
    sizes: Sequence[float] | None = None,
    where: Mapping[str, float | str] | None = None,
) -> Fit:
    """Find W_c, ν and an exponent from a store, a table, or a table's files. The data is chosen as in `table`.

    Four `orders` are for a fixed λ and eight for MFSS; two or three go with `no_irrelevant`. Without them the
    results come from a weighted pool of fits, and what is not given is chosen: the `range`, `size_min`, whether there
    is an `irrelevant` variable, an `error_scale`, and for a store `lambda_max`. A result that must not be quoted comes
    with a warning and a `problem`. `corrections` are MFSS's terms for small lattices: "lambda", "size", both or "none".
    `prefactor` fits a factor L^κ. The intervals come from `refits` Monte Carlo refits. With `out`, the fit is saved.

    `hold` fixes any of Wc, nu, y and kappa, as in {"Wc": (16.54, 0.01)} with one standard error, and `bound` limits
    them, as in {"y": (-4, -1)}. A store with bars and states takes W_c and ν from the bars, unless `quantity` is given.
    """
    settings = options(
        exponent=exponent,
        q=q,
        average=average,
        lambda_=lambda_,
        lambda_max=lambda_max,
        box_min=box_min,
        size_min=size_min,
        sizes=sizes,
        where=where,
        range=range,
        columns=columns,
        narrowing=narrowing,
        irrelevant=irrelevant,
        corrections=corrections,
        error_scale=error_scale,
        quantity=quantity,
        orders=orders,
        no_irrelevant=no_irrelevant,
        prefactor=prefactor,
        refits=refits,
        seed=seed,
        threads=threads,
        out=out,
        hold=hold,
        bound=bound,
    )
    result = Fit(json.loads(_core.fit(source_of(source), settings)))
    warn(result.warnings)
    return result


def fit_each(
    source: Table | Path | Sequence[Path], exponent: str | None = None, q: float | None = None, **keywords: Any
) -> dict[float, Fit]:
    """The exponent at every W of a source in which each is a critical point, by W. The keywords are those of `fit`."""
    unknown = keywords.keys() - inspect.signature(fit).parameters.keys() | keywords.keys() & {"out"}
    if unknown:
        raise TypeError(f"fit_each() has no keyword {min(unknown)!r}")
    settings = options(exponent=exponent, q=q, each=True, **keywords)
    results = {made["W"]: Fit(made) for made in json.loads(_core.fit(source_of(source), settings))}
    warn(f"{made.control} = {W}: {message}" for W, made in results.items() for message in made.warnings)
    return results
