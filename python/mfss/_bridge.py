"""Between Python's values and those that the library takes and gives."""

import os
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from mfss import _core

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


def plain(value: object) -> object:
    """As the library takes it: a truth value, a number, a text, or a list or a dictionary of those."""
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, complex):
        return f"{value.real!r}{value.imag:+.17g}i"
    if isinstance(value, Fraction):
        return str(value)
    if isinstance(value, str | int | float):
        return value
    if isinstance(value, Mapping):
        return {str(name): plain(entry) for name, entry in value.items()}
    if isinstance(value, Iterable):
        return [plain(entry) for entry in value]
    raise TypeError(f"an option or a campaign cannot hold {value!r}")


def options(**values: object) -> _core.Settings:
    """The keywords, by the names of the command line. None, False and an empty dictionary are left out."""
    given = {name.rstrip("_").replace("_", "-"): plain(value) for name, value in values.items() if value is not None}
    return _core.Settings({name: value for name, value in given.items() if value is not False and value != {}})


Held = str | Mapping[str, float | str | tuple[float, float]]
"""As on the command line, or such as {"Wc": (16.54, 0.01), "nu": 1.57}, with a standard error for the first."""
Bounds = str | Mapping[str, tuple[float, float]]


Declared = Path | Mapping[str, Any]
"""A campaign file or a store, or the keys of [model] as a dictionary."""


class _NotGiven(float):
    """A default that a model's own value goes before."""


class _NoSeed(int):
    """The same for a whole number."""


USUAL_ENERGY, USUAL_SEED = _NotGiven(0), _NoSeed(1)


def sample_options(model: Declared | None, **values: object) -> _core.Settings:
    """Without the defaults that a model would contradict."""
    usual = {"distribution": "box", "symmetry": "orthogonal", "dimension": 3}
    given = {name: value for name, value in values.items() if not isinstance(value, _NotGiven | _NoSeed)}
    if model is not None:
        given = {name: value for name, value in given.items() if name not in usual or usual[name] != value}
    return options(model=model, **given)


def column(rows: Iterable[Json], key: str) -> Array:
    """One number of each row, with NaN for null."""
    return np.array([row[key] for row in rows], dtype=np.float64)


def warn(messages: Iterable[str]) -> None:
    """For the public functions, so that a warning points at their caller."""
    for message in messages:
        warnings.warn(message, MfssWarning, stacklevel=3)
