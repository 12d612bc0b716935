"""The multifractal exponents."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from mfss.densities import Density
from mfss.figures import _style
from mfss.spectra import Series, Spectrum


def _with_mirror(ax: Axes, data: Series, axis: str, label: str | None, color: str | None) -> None:
    if len(data.q) == 0:
        raise ValueError("the spectrum has no such exponents; they need MFSS, and not a fixed λ")
    bars = _style.interval_bars(data)
    mirror: dict[str, Any] = _style.series(1, 2) | {"markersize": 8, "markerfacecolor": "none"}
    mirror["color"] = color or _style.ACCENT
    look: dict[str, Any] = _style.series(0, 1) | ({"color": color, "markerfacecolor": color} if color else {})
    mirrored = r"mirrored, $q \to 1-q$" if label is None else f"{label}, mirrored"
    ax.errorbar(1 - data.q, data.value, bars, elinewidth=0.6, label=mirrored, **mirror)
    ax.errorbar(data.q, data.value, bars, elinewidth=0.9, label=label or "measured", **look)
    ax.set(xlabel="$q$", ylabel=axis)


def anomalous_exponents(
    spectrum: Spectrum, ax: Axes | None = None, *, label: str | None = None, color: str | None = None
) -> Axes:
    """Δ_q and its mirror image Δ_{1−q}, which the symmetry relation makes equal."""
    ax = _style.axes(ax)
    _with_mirror(ax, spectrum.delta, r"$\Delta_q$", label, color)
    _style.legend(ax, ncols=2)
    return ax


def reduced_exponents(
    spectrum: Spectrum, ax: Axes | None = None, *, label: str | None = None, color: str | None = None
) -> Axes:
    """Δ_q/(q(1−q)). A parabolic spectrum would make it the constant α₀ − d."""
    ax = _style.axes(ax)
    _with_mirror(ax, spectrum.reduced, r"$\Delta_q\,/\,q(1-q)$", label, color)
    if alpha := spectrum.alpha.at(0):
        ax.axhline(alpha.value - spectrum.dimension, color="0.25", linestyle=":", label=r"parabola, $\alpha_0 - d$")
    _style.legend(ax, ncols=3)
    return ax


def singularity_spectrum(source: Spectrum | Density, ax: Axes | None = None) -> Axes:
    """f(α): from the fits of a spectrum, beside the parabola with the same α₀; or from one P(α), at its finite λ."""
    ax = _style.axes(ax)
    ax.set(xlabel=r"$\alpha$", ylabel=r"$f(\alpha)$")
    if isinstance(source, Density):
        look: dict[str, Any] = _style.series(0, 1) | {
            "markersize": 2.5,
            "label": rf"from $P(\alpha)$ at {_style.variable(source.control)} = {source.W:g}, $L$ = {source.L}",
        }
        ax.errorbar(source.alpha, source.f, source.f_error, elinewidth=0.6, **look)
    else:
        f = _style.without_doubtful_alphas(source.f)
        has_f = np.isin(source.alpha.q, f.q)
        across = _style.interval_bars(source.alpha)[:, has_f]
        alphas = source.alpha.value[has_f]
        ax.errorbar(
            alphas,
            f.value,
            _style.interval_bars(f),
            across,
            elinewidth=0.9,
            label="from MFSS",
            **_style.series(0, 1),
        )
        d = source.dimension
        if (peak := source.alpha.at(0)) and peak.value > d and len(alphas) > 1:
            grid = np.linspace(alphas.min(), alphas.max(), 100)
            ax.plot(grid, d - (grid - peak.value) ** 2 / (4 * (peak.value - d)), ":", color="0.25", label="parabola")
    _style.legend(ax, ncols=2)
    return ax
