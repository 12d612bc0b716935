"""Exponent tables: the data of a fit."""

import json
import os
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from mfss import _core
from mfss._bridge import Displayed, Json, Path, Ratio, column, options, warn


class Rows:
    """The arrays `W`, `L`, `l`, `value` and `error`, with an entry for each row; `l` is NaN without box sizes."""

    def __init__(self, rows: list[Json], origin: dict[str, str], control: str | None = None) -> None:
        self.W, self.L, self.l, self.value, self.error = (
            column(rows, key) for key in ("W", "L", "l", "value", "error")
        )
        self.origin = origin
        self.control = control or ("E" if origin.get("control") == "E" else "W")
        """The name of what `W` holds: the disorder, in a scan in energy E, or the user's own name."""
        self.of_bars = origin.get("quantity") == "lyapunov"
        """Whether the values are Lyapunov exponents. If there are two of them, `l` is their number."""
        self.of_spacings = origin.get("quantity") == "spacing-ratio"
        """Whether the values are mean ratios of neighbouring level spacings."""

    @property
    def title(self) -> str:
        """What the values are, such as "alpha, q = 0, ensemble"."""
        parts = [
            ("q = " if key == "q" else "") + self.origin[key]
            for key in ("quantity", "exponent", "q", "average")
            if key in self.origin
        ]
        return ", ".join(parts) or "finite-size scaling"

    def __len__(self) -> int:
        return len(self.W)


class Table(Rows, Displayed):
    """Values with errors on a grid, as the arrays `W`, `L`, `l`, `value` and `error`.

    `csv` is the text that `mfss table` prints, which also has the correlations between box sizes.
    """

    def __init__(self, made: Json) -> None:
        super().__init__(made["rows"], made["origin"], made.get("control"))
        self.csv: str = made["csv"]
        self.warnings: list[str] = made["warnings"]
        self.warning_codes: list[str] = made.get("warning_codes", ["other"] * len(self.warnings))
        self._model_kind: str = made.get("model_kind", "")
        self._correlations = {
            float(key.removeprefix("corr_")): np.array([row.get(key) for row in made["rows"]], dtype=np.float64)
            for key in {key for row in made["rows"] for key in row if key.startswith("corr_")}
        }

    @classmethod
    def from_arrays(cls, W: ArrayLike, L: ArrayLike, value: ArrayLike, error: ArrayLike) -> "Table":
        """Your own finite-size scaling data, with independent errors. The arrays are broadcast against each other."""
        return cls(json.loads(_core.table(_packed(W, L, np.nan, value, error), options())))

    def __repr__(self) -> str:
        sizes = ", ".join(f"{size:g}" for size in np.unique(self.L))
        reach = f"{self.control} from {self.W.min():g} to {self.W.max():g}"
        return f"Table: {self.title}; {len(self)} rows, {reach}, L = {sizes}"


def source_of(data: Table | Path | Sequence[Path]) -> list[Path] | Json:
    """Paths, or the arrays of a table, as the library takes them."""
    if not isinstance(data, Table):
        return [data] if isinstance(data, str | os.PathLike) else list(data)
    return _packed(data.W, data.L, data.l, data.value, data.error) | {
        "correlations": data._correlations,
        "origin": list(data.origin.items()),
        "model_kind": data._model_kind,
        "warnings": list(zip(data.warning_codes, data.warnings, strict=False)),
    }


def _packed(*columns: ArrayLike) -> Json:
    """From W, L, l, value and error, which are broadcast against each other."""
    arrays = np.broadcast_arrays(*(np.asarray(each, dtype=np.float64) for each in columns))
    named = zip(("W", "L", "l", "value", "error"), arrays, strict=True)
    return {name: each.flatten() for name, each in named} | {
        "correlations": {},
        "origin": [],
        "model_kind": "",
        "warnings": [],
    }


def table(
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
    narrowing: float | None = None,
    quantity: str | None = None,
    sizes: Sequence[float] | None = None,
    where: Mapping[str, float | str] | None = None,
) -> Table:
    """An exponent with its errors from a store, or the chosen rows of a table or of its files.

    `exponent` is "alpha" (the default, at q = 0), "delta", "tau" or "f", and `average` is "ensemble" or "typical".
    `lambda_` fixes the ratio l/L, as a number or a text such as "1/15". Otherwise a store gives all boxes up to
    `lambda_max` (0.1) from `box_min` on. `range` limits W, for larger sizes more narrowly with `narrowing`.
    `columns` names a file's columns in order, or maps roles to its header's names, as in {"W": "T"}.
    `sizes` keeps only those L, and `where` only a file's rows with given values in other columns, as in {"J2": 0.5}.
    With `quantity="lyapunov"`, the default if there are only bars, `exponent` is "z1" to "z4", or "z1,z2".
    `quantity="spacing-ratio"` gives the mean ratio of neighbouring level spacings, from three states a sample or more.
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
        quantity=quantity,
    )
    result = Table(json.loads(_core.table(source_of(source), settings)))
    warn(result.warnings)
    return result
