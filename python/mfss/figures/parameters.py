"""The critical parameters, and how sure they are."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from mfss._bridge import column
from mfss.figures import _style
from mfss.fits import Fit
from mfss.spectra import Spectrum


def against_q(spectrum: Spectrum, name: str = "Wc", ax: Axes | None = None) -> Axes:
    """One of "Wc", "nu" and "y" from the fit at each q, with its 95% interval; not from α̃_q with 0 < q ≤ 1/2."""
    ax = _style.axes(ax)
    for number, (exponent, symbol) in enumerate([("delta", r"\Delta"), ("alpha", r"\alpha")]):
        data = spectrum.parameter(name, exponent)
        data = _style.without_doubtful_alphas(data) if exponent == "alpha" else data
        look: dict[str, Any] = _style.series(number, 2) | {"label": rf"from $\widetilde{{{symbol}}}_q$"}
        ax.errorbar(data.q + (number - 0.5) * 0.05, data.value, _style.interval_bars(data), elinewidth=0.9, **look)
    ax.set(xlabel="$q$", ylabel=_style.label(name, spectrum.control))
    _style.legend(ax, ncols=2)
    return ax


def pairs(
    fit: Fit, name: str = "Wc", ax: Axes | None = None, *, label: str | None = None, color: str | None = None
) -> Axes:
    """Against 1/L: for "Wc" where successive sizes cross, or the "nu" of their slopes; and at 0 what the fit gives."""
    key = "crossing" if name == "Wc" else name
    known = [pair for pair in fit.pairs if pair[key] is not None]
    ax = _style.axes(ax)
    look: dict[str, Any] = (
        _style.series(0, 1)
        | {"label": label or "pairs of sizes"}
        | ({"color": color, "markerfacecolor": color} if color else {})
    )
    places = [1 / np.sqrt(np.prod(pair["sizes"])) for pair in known]
    value, error = (column([pair[key] for pair in known], part) for part in ("value", "error"))
    ax.errorbar(places, value, error, elinewidth=0.9, **look)
    found = fit.estimates[name]
    bars = np.maximum([[found.value - (found.low or found.value)], [(found.high or found.value) - found.value]], 0)
    ax.errorbar(
        [0],
        [found.value],
        bars,
        fmt="o",
        color=color or _style.ACCENT,
        markerfacecolor="white",
        label=None if label else "the fit, 95%",
    )
    ax.set(
        xlabel="$1/L$",
        ylabel=f"crossing in {_style.variable(fit.control)}" if name == "Wc" else _style.label(name, fit.control),
    )
    _style.legend(ax, ncols=2)
    return ax


def refits(fit: Fit, name: str = "Wc", ax: Axes | None = None) -> Axes:
    """The histogram of one result over the refits, with its interval, and its value in each of the stability fits."""
    if len(fit.distributions.get(name, [])) == 0:
        raise ValueError(f"the fit has no refits of {name}")
    ax = _style.axes(ax)
    values, estimate = fit.distributions[name], fit.estimates[name]
    neighbours = np.array([each[name] for each in fit.stability if name in each], dtype=np.float64)
    low, high = np.quantile(values, [0.003, 0.997])  # a stray refit would squeeze all the others into one bin
    counts, _, _ = ax.hist(values, bins=30, range=(low, high), color=_style.colour(0.5), label="refits")
    _style.mark_interval(ax, estimate, "pooled fits" if fit.pool else "best fit")
    heights = np.max(counts) * np.linspace(1.06, 1.3, len(neighbours))
    ax.plot(neighbours, heights, "v", color=_style.ACCENT, markersize=5, label="higher orders")
    ax.xaxis.set_major_locator(MaxNLocator(4))
    ax.ticklabel_format(axis="x", useOffset=False)
    ax.set(xlabel=_style.label(name, fit.control), ylabel="refits", ylim=(0, 1.38 * np.max(counts)))
    _style.legend(ax, ncols=3)
    return ax
