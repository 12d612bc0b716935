"""Between Python's values and the texts that the library takes and gives."""

import os
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Json = dict[str, Any]
Path = str | os.PathLike[str]
Ratio = float | str | Fraction
Numbers = float | Sequence[float] | Array


class MfssWarning(UserWarning):
    """A doubt about a result, which is still given."""


class Displayed:
    """A result that a notebook shows as a table."""

    show: ClassVar[Callable[[object], str]]
    """Set by mfss._display, which knows every kind of result."""

    def _repr_html_(self) -> str:
        return Displayed.show(self)


def _text(value: object) -> str:
    if isinstance(value, str | os.PathLike):
        return str(os.fspath(value))
    if isinstance(value, Fraction):
        return str(value)
    plain = np.asarray(value).tolist()
    if isinstance(plain, list):
        return ",".join(map(_text, plain))
    if isinstance(plain, float) and plain.is_integer() and abs(plain) < 2**53:
        return str(int(plain))
    return "true" if plain is True else str(plain)


def options(**values: object) -> dict[str, str]:
    """The keywords as they would be typed on the command line; None and False are left out."""
    return {
        name.rstrip("_").replace("_", "-"): _text(value)
        for name, value in values.items()
        if value is not None and value is not False
    }


Held = str | Mapping[str, float | str | tuple[float, float]]
"""As on the command line, or such as {"Wc": (16.54, 0.01), "nu": 1.57}, with a standard error for the first."""
Bounds = str | Mapping[str, tuple[float, float]]


def constraints(hold: Held | None, bound: Bounds | None) -> dict[str, str]:
    """Both as options."""

    def typed(given: Held | Bounds | None, between: str) -> str | None:
        if isinstance(given, Mapping):
            return ",".join(f"{name}={_text(value).replace(',', between)}" for name, value in given.items()) or None
        return given

    return options(hold=typed(hold, "+-"), bound=typed(bound, ","))


def column(rows: Iterable[Json], key: str) -> Array:
    """One number of each row, with NaN for null."""
    return np.array([row[key] for row in rows], dtype=np.float64)


def warn(messages: Iterable[str]) -> None:
    """For the public functions, so that a warning points at their caller."""
    for message in messages:
        warnings.warn(message, MfssWarning, stacklevel=3)
