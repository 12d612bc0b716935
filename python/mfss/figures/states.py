"""What states look like: P(α), their correlation, and one of them in space."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from mfss._bridge import Array
from mfss.correlations import Correlation
from mfss.densities import Pdf
from mfss.figures import _style
from mfss.states import State


def _spread(values: Array, count: int) -> list[float]:
    """Up to `count` of the distinct values, with both ends."""
    distinct = np.unique(values)
    return [float(each) for each in np.unique(distinct[np.linspace(0, len(distinct) - 1, count).round().astype(int)])]


def distribution(
    pdf: Pdf, ax: Axes | None = None, *, disorders: Sequence[float] | None = None, sizes: Sequence[float] | None = None
) -> Axes:
    """P(α) with its maximum marked; by default at three disorders, for the smallest and largest size."""
    ax = _style.axes(ax)
    disorders = list(_spread(pdf.maxima.W, 3) if disorders is None else disorders)
    sizes = sorted(_spread(pdf.maxima.L, 2) if sizes is None else sizes, reverse=True)
    shown = [each for each in pdf.densities if each.W in disorders and each.L in sizes]
    if not shown:
        raise ValueError("there is no density at these disorders and sizes")
    for each in shown:
        look = _style.series(disorders.index(each.W), len(disorders))
        ax.plot(
            each.alpha,
            each.density,
            color=look["color"],
            linestyle=_style.DASHES[sizes.index(each.L) % 4],
            linewidth=1.2,
        )
        look.update(markersize=6, zorder=3)
        ax.plot(each.maximum, np.interp(each.maximum, each.alpha, each.density), **look)
    for number, disorder in enumerate(disorders):
        ax.plot(
            [],
            [],
            label=f"{_style.variable(pdf.maxima.control)} = {disorder:g}",
            **_style.series(number, len(disorders)),
        )
    for number, size in enumerate(sizes):
        ax.plot([], [], color="0.25", linestyle=_style.DASHES[number % 4], label=f"$L$ = {size:g}")
    end = max(each.alpha[each.density > 2e-3 * each.density.max()].max() for each in shown)
    ax.set(
        xlabel=rf"$\alpha$, at $\lambda$ = 1/{1 / pdf.ratio:.4g}",
        ylabel=r"$P(\alpha)$",
        xlim=(0, end + 0.5),
        ylim=(0, None),
    )
    _style.legend(ax)
    return ax


def correlation(result: Correlation, ax: Axes | None = None, *, disorder: float | None = None) -> Axes:
    """C(q, l) for up to four box sizes: solid within a sample, dotted between samples. By default at the middle W."""
    ax = _style.axes(ax)
    disorders = np.unique(result.W)
    disorder = float(disorders[len(disorders) // 2]) if disorder is None else disorder
    if disorder not in disorders:
        raise ValueError(f"there is no correlation at W = {disorder}")
    boxes = np.unique(result.l)[:4]
    for number, box in enumerate(boxes):
        own = (disorder == result.W) & (result.l == box)
        look: dict[str, Any] = _style.series(number, len(boxes)) | {"linewidth": 1, "linestyle": ":"}
        ax.errorbar(result.q[own], result.between[own], result.between_error[own], **look)
        look.update(linestyle="-", label=f"$l$ = {box:g}")
        ax.errorbar(result.q[own], result.within[own], result.within_error[own], **look)
    ax.axhline(0, color="0.5", linewidth=0.6, zorder=0)
    ax.set(xlabel="$q$", ylabel=f"$C(q, l)$ at $W$ = {disorder:g}, $L$ = {result.L}")
    _style.legend(ax, title="solid: within a sample; dotted: between samples", title_fontsize=9)
    return ax


def _map(intensity: Any, ax: Axes | None) -> Axes:
    ax = _style.axes(ax)
    alpha = -np.log(np.where(intensity > 0, intensity, np.nan)) / np.log(max(intensity.shape))
    image = ax.imshow(alpha, origin="lower", cmap="viridis", interpolation="nearest")
    ax.set(xlabel="$x$", ylabel="$y$")
    ax.figure.colorbar(image, ax=ax, label=r"$-\ln|\psi|^2 / \ln L$")
    return ax


def wavefunction(state: State | ArrayLike, ax: Any = None, *, share: float = 0.98, values: str = "amplitude") -> Any:
    """The sites that hold `share` of the norm, as marks whose volume is |ψ|². `values` may be "intensity".

    In two dimensions it is a map of all sites, and in four the sum along the first axis.
    """
    if isinstance(state, State):
        state, values = state.intensity, "intensity"
    array = np.abs(np.asarray(state)).astype(np.float64)
    if array.ndim not in (2, 3, 4) or values not in ("amplitude", "intensity"):
        raise ValueError("this figure needs amplitudes or intensities on a grid of two to four dimensions")
    array = array**2 if values == "amplitude" else array
    if array.ndim == 2:
        return _map(array / array.sum(), ax)
    array = array.sum(axis=0) if array.ndim == 4 else array
    ax = _style.axes_3d(ax)
    intensity = array.ravel()
    intensity /= intensity.sum()
    order = np.argsort(intensity)[::-1]
    kept = order[: np.searchsorted(np.cumsum(intensity[order]), share) + 1]
    z, y, x = np.unravel_index(kept, array.shape)
    side = max(array.shape)
    relative = intensity[kept] / intensity.max()
    marks = ax.scatter(
        x,
        y,
        z,
        s=(420 / side) ** 2 * relative ** (2 / 3) / 2,
        c=-np.log(intensity[kept]) / np.log(side),
        marker="s",
        cmap="viridis",
        alpha=0.7,
        linewidths=0,
        depthshade=False,
        rasterized=True,
    )
    ax.set(
        xlabel="$x$",
        ylabel="$y$",
        zlabel="$z$",
        xlim=(0, array.shape[2]),
        ylim=(0, array.shape[1]),
        zlim=(0, array.shape[0]),
    )
    for axis in (ax.xaxis, ax.yaxis, ax.zaxis):
        axis.set_major_locator(MaxNLocator(4, integer=True))
    ax.set_box_aspect(array.shape[::-1], zoom=0.88)
    ax.set_title(f"{len(kept)} of {intensity.size} sites hold {share:.0%} of the norm", fontsize=10)
    ax.figure.colorbar(marks, ax=ax, shrink=0.7, pad=0.08, label=r"$-\log_L |\psi|^2$")
    return ax
