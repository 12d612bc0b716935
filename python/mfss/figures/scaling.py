"""A fit against its data."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import NDArray

from mfss._bridge import Array
from mfss.figures import _style
from mfss.fits import Fit
from mfss.tables import Rows, Table

Mask = NDArray[np.bool_]


def _commonest(values: Array, rows: Rows) -> float:
    """The value that most sizes have; of equals, the smallest that needs no l = 1."""

    def rank(value: float) -> tuple[int, bool, float]:
        own = np.isclose(values, value)
        return len(np.unique(rows.L[own])), bool(rows.l[own].min() > 1), -value

    return float(max(np.unique(values), key=rank))


def _by_size(rows: Rows, ratio: float | None, exact: bool = False) -> Iterator[tuple[Mask, dict[str, Any]]]:
    """For each size, the rows at the λ nearest `ratio`, and their look."""
    sizes = np.unique(rows.L)
    has_boxes = not np.isnan(rows.l).any() and not rows.of_bars
    if has_boxes and ratio is None:
        ratio = _commonest(rows.l / rows.L, rows)
    for number, size in enumerate(sizes):
        own, label = size == rows.L, f"$L$ = {size:g}"
        if rows.of_bars:
            own &= rows.l != 2
        if has_boxes and ratio is not None:
            box = rows.l[own][np.argmin(np.abs(np.log(rows.l[own] / size / ratio)))]
            own &= rows.l == box
            if not np.isclose(box / size, ratio):
                if exact:
                    continue
                label += f", $l$ = {box:g}"
        yield own, _style.series(number, len(sizes)) | {"label": label}


def _of_campaign(look: dict[str, Any], label: str | None, color: str | None) -> dict[str, Any]:
    """One of several campaigns in the same axes has its own colour, and its name before each size."""
    if color is not None:
        look = look | {"color": color, "markerfacecolor": "white" if look["markerfacecolor"] == "white" else color}
    return look if label is None else look | {"label": f"{label}, {look['label']}"}


def _name_ratio(rows: Rows, ratio: float | None) -> str | None:
    if np.isnan(rows.l).any() or rows.of_bars:
        return None
    return rf"$\lambda$ = 1/{1 / (ratio or _commonest(rows.l / rows.L, rows)):.4g}"


def _disorder_limits(rows: Rows) -> tuple[float, float]:
    margin = 0.04 * float(np.ptp(rows.W)) or 0.5
    return float(rows.W.min()) - margin, float(rows.W.max()) + margin


def _mark_limits_of_ratio(ax: Axes, symmetry: str) -> None:
    """Of the insulator, and of the metal of this class or else of all three."""
    metals = {"orthogonal": 0.531, "unitary": 0.600, "symplectic": 0.674}
    limits = {f"{name} metal": value for name, value in metals.items() if name == symmetry or symmetry not in metals}
    for name, value in (limits | {"insulator": 2 * np.log(2) - 1}).items():
        ax.axhline(value, color="0.4", linestyle=":", linewidth=1)
        ax.text(0.98, value, name, transform=ax.get_yaxis_transform(), ha="right", va="bottom", fontsize=8, color="0.3")
    ax.margins(y=0.08)


def against_disorder(
    result: Fit | Table,
    ax: Axes | None = None,
    *,
    ratio: float | None = None,
    label: str | None = None,
    color: str | None = None,
) -> Axes:
    """The value against W for each L and, for a fit, its curves and W_c with its interval.

    Of several λ it shows `ratio`, by default the one that most sizes have. `label` and `color` tell campaigns in
    the same axes apart.
    """
    ax = _style.axes(ax)
    earlier = ax.get_xlim() if ax.has_data() else ()
    rows = result.data if isinstance(result, Fit) else result
    disorders = np.linspace(rows.W.min(), rows.W.max(), 120)
    for own, of_size in _by_size(rows, ratio):
        look = _of_campaign(of_size, label, color)
        ax.errorbar(rows.W[own], rows.value[own], rows.error[own], elinewidth=0.9, **look)
        if isinstance(result, Fit):
            ax.plot(
                disorders, result.curve(disorders, rows.L[own][0], rows.l[own][0]), color=look["color"], linewidth=1
            )
    if isinstance(result, Fit):
        name = _style.label("Wc", rows.control)
        _style.mark_interval(ax, result.Wc, name if label is None else f"{label}, {name}")
    if rows.of_spacings:
        _mark_limits_of_ratio(ax, rows.origin.get("symmetry", ""))
    ends = (*earlier, *_disorder_limits(rows))
    ax.set_xlim(min(ends), max(ends))
    ax.set_xlabel(_style.variable(rows.control))
    ax.set_ylabel(**_style.value_label(rows))
    _style.legend(ax, title=_name_ratio(rows, ratio))
    return ax


def residuals(fit: Fit, ax: Axes | None = None, *, ratio: float | None = None) -> Axes:
    """(value − fit)/error against W. Rows that `against_disorder` leaves out are grey dots."""
    ax = _style.axes(ax)
    rows = fit.data
    deviations = (rows.value - fit.fitted) / rows.error
    others = np.ones(len(rows), dtype=bool)
    for own, look in _by_size(rows, ratio):
        ax.plot(rows.W[own], deviations[own], **look)
        others &= ~own
    ax.plot(rows.W[others], deviations[others], ".", color="0.6", markersize=3, zorder=1)
    ax.axhline(0, color="0.25", linewidth=0.8, zorder=0)
    reach = 1.15 * max(3, float(np.abs(deviations).max()))
    ax.set(
        xlim=_disorder_limits(rows),
        ylim=(-reach, reach),
        xlabel=_style.variable(rows.control),
        ylabel="residual / error",
    )
    return ax


def _scaled(fit: Fit) -> tuple[Array, Array, Array]:
    """The scaling variable of each row, and its corrected value and error."""
    rows = fit.data
    factor = fit.prefactor(rows.L)
    return fit.scaling_variable(rows.W, rows.L), (rows.value - fit.irrelevant) / factor, rows.error / factor


def _branches(variable: Array, points: int) -> Iterator[Array]:
    """The scaling variable on each side of the transition that has data, as far as the data reaches."""
    nearest = np.abs(variable[variable != 0]).min()
    for sign in (-1, 1):
        if (sign * variable).max() > 0:
            yield sign * np.geomspace(nearest, (sign * variable).max(), points)


def collapse(
    fit: Fit, ax: Axes | None = None, *, ratio: float | None = None, label: str | None = None, color: str | None = None
) -> Axes:
    """The data without its irrelevant part against L/ξ, on the scaling function. Of MFSS it is the cut at one λ.

    It has the W_c and ν that are quoted. The axis does not reach to points next to W_c, since their L/ξ is nearly 0.
    """
    ax = _style.axes(ax)
    fit = fit.as_quoted()
    rows, nu = fit.data, fit.coefficients["nu"]
    if np.ptp(rows.W) == 0:
        raise ValueError(f"a collapse needs several values of {fit.control}")
    earlier_ends = ax.get_xlim() if ax.has_data() and ax.get_xscale() == "log" else ()  # of another campaign
    variable, corrected, error = _scaled(fit)
    is_apart = np.abs(rows.W - fit.Wc.value) > np.median(np.diff(np.unique(rows.W))) / 4
    shown = np.zeros(len(rows), dtype=bool)
    for own, look in _by_size(rows, ratio, exact=True):
        ax.errorbar(
            np.abs(variable[own]) ** nu, corrected[own], error[own], elinewidth=0.9, **_of_campaign(look, label, color)
        )
        shown |= own
    if not shown.any():
        raise ValueError(f"the fit has no data at λ = {ratio}")
    cut = 1 if rows.of_bars else (rows.l / rows.L)[shown][0]
    apart = variable[shown & is_apart]
    for branch in _branches(apart, 200):
        ax.plot(np.abs(branch) ** nu, fit.scaling_function(branch, cut), color=color or "0.3", linewidth=1)
    ends = np.concatenate([np.abs(apart).min(keepdims=True) ** nu / 1.3, 1.3 * np.abs(apart) ** nu, earlier_ends])
    ax.set(xscale="log", xlabel=r"$L/\xi$", xlim=(ends.min(), ends.max()))
    _style.sparse_log_labels(ax)
    name = _style.value_label(rows, corrected=True)
    ax.set_ylabel(**name | {"ylabel": name["ylabel"] + (", over L^κ" if fit.kappa else "")})
    _style.legend(ax, title=_name_ratio(rows, ratio))
    return ax


def _require_mfss(fit: Fit) -> None:
    if not fit.multifractal:
        raise ValueError("this figure needs a fit by MFSS, and this one is for a fixed λ")


def surface(fit: Fit, ax: Any = None) -> Any:
    """The scaling surface of MFSS over L/ξ and λ, with the corrected data. Its two sheets are the two phases."""
    _require_mfss(fit)
    ax = _style.axes_3d(ax)
    rows, nu = fit.data, fit.coefficients["nu"]
    variable, corrected, _ = _scaled(fit)
    ratios = rows.l / rows.L
    for branch in _branches(variable, 24):
        along, across = np.meshgrid(branch, np.linspace(ratios.min(), ratios.max(), 7))
        ax.plot_wireframe(
            nu * np.log10(np.abs(along)), across, fit.scaling_function(along, across), color="0.55", linewidth=0.5
        )
    sizes = np.unique(rows.L)
    for number, size in enumerate(sizes):
        own = (size == rows.L) & (variable != 0)
        look = _style.series(number, len(sizes)) | {"markersize": 3.5}
        ax.plot(nu * np.log10(np.abs(variable[own])), ratios[own], corrected[own], label=f"$L$ = {size:g}", **look)
    ax.set(xlabel=r"$\log_{10} L/\xi$", ylabel=r"$\lambda$")
    label = _style.value_label(rows)
    ax.set_zlabel(label.pop("ylabel") + ", corrected", **label)
    for axis in (ax.xaxis, ax.yaxis, ax.zaxis):
        axis.set_major_locator(MaxNLocator(4))
    ax.view_init(elev=16, azim=-62)
    ax.set_box_aspect((4, 3, 3), zoom=0.92)
    _style.legend(ax)
    return ax


def against_lambda(fit: Fit, ax: Axes | None = None, *, box: float | None = None) -> Axes:
    """The value against λ at one box size, for each W, and its limit for λ → 0 at the critical point.

    The axis is linear in 1/ln λ, which makes the critical curve straight.
    """
    _require_mfss(fit)
    ax = _style.axes(ax)
    rows = fit.data
    box = _commonest(rows.l, rows) if box is None else box
    chosen = rows.l == box
    if not chosen.any():
        raise ValueError(f"the fit has no data at l = {box}")
    scale = Normalize(rows.W.min(), rows.W.max())
    sizes = np.geomspace(rows.L[chosen].min(), rows.L[chosen].max(), 40)
    for disorder in np.unique(rows.W[chosen]):
        own, colour = chosen & (disorder == rows.W), _style.colour(float(scale(disorder)))
        ax.errorbar(
            1 / np.log(rows.L[own] / box), rows.value[own], rows.error[own], fmt="o", markersize=3, color=colour
        )
        ax.plot(1 / np.log(sizes / box), fit.curve(disorder, sizes, box), color=colour, linewidth=0.8)
    end = 1 / np.log(sizes[0] / box)
    limit = fit.exponent
    critical = [limit.value, float(fit.curve(fit.coefficients["Wc"], sizes[0], box))]
    ax.plot(
        [0, end],
        critical,
        color=_style.ACCENT,
        linewidth=2,
        linestyle="--",
        label="at " + _style.label("Wc", fit.control),
    )
    bars = (
        None
        if limit.low is None or limit.high is None
        else np.maximum([[limit.value - limit.low], [limit.high - limit.value]], 0)
    )
    ax.errorbar(
        [0], [limit.value], bars, fmt="o", color=_style.ACCENT, markerfacecolor="white", label=r"limit $\lambda \to 0$"
    )
    ticks: list[float] = [0]
    for across in (100, 20, 10, 6, 4, 3, 2):
        if ticks[-1] + end / 9 < 1 / np.log(across) < 1.03 * end:
            ticks.append(1 / np.log(across))
    ax.set_xticks(ticks)
    ax.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"1/{np.exp(1 / x):.0f}" if x > 0.01 else "0"))
    ax.set_xlabel(rf"$\lambda$, at $l$ = {box:g}")
    ax.set_ylabel(**_style.value_label(rows))
    shades = ListedColormap([_style.colour(fraction) for fraction in np.linspace(0, 1, 128)])
    ax.figure.colorbar(ScalarMappable(scale, shades), ax=ax, label=_style.variable(fit.control))
    _style.legend(ax, ncols=2)
    return ax
