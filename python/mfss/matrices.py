"""Sparse Hermitian matrices: the user's own, and those of the built-in models."""

import operator
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mfss import _core
from mfss._bridge import USUAL_SEED, Array, Declared, sample_options, warn

Model = Callable[[int, float, np.random.Generator], Any]
"""`build(L, W, rng)`, which returns a matrix, a position for each of its rows unless it is a graph, and any overlap."""

BarModel = Callable[[int, int, float, np.random.Generator], tuple[Any, ArrayLike]]
"""`build_bar(L, length, W, rng)`, which returns the same for a bar that is `length` long along its first axis."""


class _Packed:
    """A matrix in compressed rows, with its positions, as python/matrices.cpp reads it."""

    def __init__(self, matrix: Any, positions: ArrayLike | None = None, overlap: Any = None) -> None:
        self.overlap = None if overlap is None else _Packed(overlap)
        is_sparse = hasattr(matrix, "tocsr")
        matrix = matrix if is_sparse else np.asarray(matrix)
        if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1] or matrix.dtype.kind not in "biufc":
            raise ValueError(f"the matrix must be square and hold numbers; it is {matrix.shape}, of {matrix.dtype}")
        self.is_complex = matrix.dtype.kind == "c"
        kind = np.complex128 if self.is_complex else np.float64
        # A hundred roundings in the matrix's own precision.
        self.tolerance = 100 * max(float(np.finfo(matrix.dtype if matrix.dtype.kind in "fc" else kind).eps), 2.0**-52)
        if is_sparse:
            rows = matrix.tocsr(copy=True)
            rows.sum_duplicates()  # in the matrix's own type, where True + True is True
            starts, columns, values = rows.indptr, rows.indices, rows.data
        else:
            row, columns = np.nonzero(matrix)
            starts, values = np.searchsorted(row, np.arange(len(matrix) + 1)), matrix[row, columns]
        if max(len(values), matrix.shape[0]) >= 2**31:
            raise ValueError("the matrix is too large; the limit is 2³¹ entries")
        self.starts, self.columns = (np.ascontiguousarray(each, dtype=np.int32) for each in (starts, columns))
        self.parts = np.ascontiguousarray(values, dtype=kind).view(np.float64)

        places = np.empty((matrix.shape[0], 0)) if positions is None else np.asarray(positions, dtype=np.float64)
        places = places[:, None] if places.ndim == 1 else places
        if places.ndim != 2 or len(places) != matrix.shape[0]:
            raise ValueError(
                f"positions: they have the shape {places.shape}, but each of {matrix.shape[0]} rows needs one"
            )
        self.dimension = places.shape[1]
        self.coordinates = np.ascontiguousarray(places).reshape(-1)


def eigenstates(
    H: Any,
    energy: float = 0.0,
    k: int = 1,
    *,
    positions: ArrayLike | None = None,
    threads: int = 1,
    overlap: Any = None,
) -> tuple[Array, NDArray[Any]]:
    """The `k` eigenpairs nearest `energy` of a Hermitian matrix, from SciPy or as an array.

    As from SciPy's `eigsh`, the result is `(values, vectors)`: the values rise, and `vectors[:, i]` belongs to
    `values[i]`. Counts of the levels make sure that no nearer one was missed. The ordering comes from METIS, or from
    `positions`, with one to four coordinates for each row; it is reused while the pattern of entries stays the same.
    With an `overlap` S, which must be positive definite, it solves Hψ = ESψ, and ψ†Sψ = 1.
    """
    if not 1 <= threads <= 4096:
        raise ValueError(f"threads: {threads} is out of range; it must be from 1 to 4096")
    if abs(operator.index(k)) >= 2**31:
        raise ValueError(f"k: {k} is out of range")
    packed = _Packed(H, positions, overlap)
    values, parts, is_complex = _core.eigenstates(packed, float(energy), operator.index(k), threads)
    vectors = (parts.view(np.complex128) if is_complex else parts).reshape(len(values), -1)
    rising = np.argsort(values, kind="stable")
    is_complex = packed.is_complex or (packed.overlap is not None and packed.overlap.is_complex)
    return values[rising], vectors[rising].T.astype(np.complex128 if is_complex else np.float64, copy=False)


def lyapunov(H: Any, positions: ArrayLike, energy: float = 0.0, k: int = 1) -> Array:
    """The `k` smallest Lyapunov exponents of one long sample, per unit length and rising. 1/γ₁ is its decay length.

    `positions` has one or more coordinates for each row, and the sample must be open along the first. The hops between
    slices may be singular, and slices may differ in size. Both exponents of a Kramers pair are given.
    """
    if not 1 <= operator.index(k) < 2**31:
        raise ValueError(f"k: {k} is out of range; it must be at least 1")
    values, length = _core.lyapunov(_Packed(H, positions), float(energy), operator.index(k))
    # Each end adds about 1 to the logarithm of the decay.
    if (decay := values.min() * length) < 10:
        warn(
            [f"the sample is only {max(decay, 0):.2g} localisation lengths long, so its ends change γ₁; make it longer"]
        )
    return np.sort(values)


def hamiltonian(
    size: int,
    disorder: float,
    *,
    seed: int = USUAL_SEED,
    sample: int = 0,
    distribution: str = "box",
    symmetry: str = "orthogonal",
    dimension: int = 3,
    model: Declared | None = None,
) -> Any:
    """The matrix of the sample that `state` solves, as SciPy's `csr_matrix`. Its rows are those of `psi.ravel()`.

    The rows of vacant sites are empty.
    """
    from scipy import sparse  # only this function needs SciPy

    settings = sample_options(
        model,
        size=size,
        disorder=disorder,
        seed=seed,
        sample=sample,
        distribution=distribution,
        symmetry=symmetry,
        dimension=dimension,
    )
    diagonal, starts, columns, parts, is_complex = _core.hamiltonian(settings)
    hops = sparse.csr_matrix(
        (parts.view(np.complex128) if is_complex else parts, columns, starts), (len(diagonal),) * 2
    )
    hops.sort_indices()
    return (hops + sparse.diags(diagonal)).tocsr()


def name_of(model: Model | BarModel) -> str:
    """What a store calls the model."""
    named = getattr(model, "func", model)  # of a functools.partial
    return str(getattr(model, "__name__", None) or getattr(named, "__name__", type(named).__name__))


def sampler(model: Callable[..., Any], *, of_bars: bool = False) -> Callable[..., _Packed]:
    """From the parts of a sample's key, and the length of a bar, to its matrix."""
    if not callable(model):
        name, call = ("bar", "build_bar(L, length, W, rng)") if of_bars else ("model", "build(L, W, rng)")
        raise ValueError(f"{name}: {model!r} is not a function {call}")

    def draw(seed: int, size: int, disorder: float, index: int, energy: float | None, *length: int) -> _Packed:
        reals = np.array([disorder] + ([] if energy is None else [energy]), dtype="<f8")
        words = np.concatenate([np.array([seed, size, index, *length], dtype="<u8").view("<u4"), reals.view("<u4")])
        drawn = model(size, *length, disorder, np.random.Generator(np.random.Philox(words.astype(np.uint32))))
        if hasattr(drawn, "shape") and not of_bars:
            return _Packed(drawn)
        is_list = isinstance(drawn, tuple | list)
        if not is_list or len(drawn) not in ((2,) if of_bars else (2, 3)) or (of_bars and drawn[1] is None):
            others = "" if of_bars else ", and then any overlap matrix; or for a graph the matrix alone"
            raise ValueError(
                f"the model {name_of(model)} must return a matrix and a position for each of its rows{others}"
            )
        return _Packed(*drawn)

    return draw


def _quietly(draw: Callable[..., _Packed], *key: float | None) -> _Packed:
    """For a sample that the user has not asked for, and whose warnings would only puzzle."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return draw(*key)
