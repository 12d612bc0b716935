"""What the figures share. Series differ in marker and in lightness, so that it takes no colour to tell them apart."""

from typing import Any

import matplotlib
import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mfss._bridge import Array
from mfss.fits import Estimate
from mfss.spectra import Series
from mfss.tables import Rows

ACCENT = "#b2182b"
SIZE = (5.4, 3.9)
DASHES = ("-", "--", ":", "-.")
LABELS = {
    "Wc": "$W_c$",
    "nu": r"$\nu$",
    "y": "$y$",
    "kappa": r"$\kappa$",
    "exponent": "exponent",
    "Lambda_c": r"$\Lambda_c$",
}
_MARKERS = "os^DvP<X>*hp"
_SYMBOLS = {"alpha": r"\alpha", "delta": r"\Delta", "tau": r"\tau", "f": "f"}


def axes(ax: Axes | None) -> Axes:
    """The given axes, or those of a new figure."""
    return ax if ax is not None else _new_figure().add_subplot()


def axes_3d(ax: Any) -> Any:
    """The same in three dimensions."""
    if ax is not None and ax.name != "3d":
        raise ValueError('this figure needs axes with projection="3d"')
    return ax if ax is not None else _new_figure().add_subplot(projection="3d")


def _new_figure() -> Figure:
    from matplotlib import pyplot  # only here, since it chooses a backend

    return pyplot.figure(figsize=SIZE, layout="constrained")


def colour(fraction: float) -> tuple[float, float, float, float]:
    """From light to dark."""
    return matplotlib.colormaps["viridis"](0.8 * (1 - fraction))


def series(number: int, count: int) -> dict[str, Any]:
    """The look of one of several sets of points."""
    own = colour(number / (count - 1) if count > 1 else 0.7)
    return {
        "color": own,
        "marker": _MARKERS[number % len(_MARKERS)],
        "markerfacecolor": "white" if (number + number // len(_MARKERS)) % 2 else own,
        "markersize": 4.5,
        "linestyle": "none",
    }


def legend(ax: Axes, **options: Any) -> None:
    """Above the axes, where it hides no data."""
    handles, labels = ax.get_legend_handles_labels()
    columns = min(len(labels), max(1, 62 // (6 + max(len(label.replace("$", "")) for label in labels))))
    settings = {"ncols": columns, "columnspacing": 1.0, "handletextpad": 0.3, "handlelength": 1.6} | options
    ax.legend(handles, labels, loc="lower center", bbox_to_anchor=(0.5, 1.0), frameon=False, fontsize=9, **settings)


def value_label(rows: Rows, corrected: bool = False) -> dict[str, Any]:
    """The arguments of set_ylabel. A name that comes from a user's file stays plain text."""
    name, q = rows.origin.get("exponent", "value"), rows.origin.get("q", "")
    suffix = " without its irrelevant part" if corrected else ""
    if rows.of_bars and name[:2] in ("z1", "z2", "z3", "z4"):
        return {"ylabel": rf"$z_{name[1]} = \gamma_{name[1]} L$" + suffix}
    if rows.of_spacings:
        return {"ylabel": r"$\langle r \rangle$" + suffix}
    if name == "pdf-maximum":
        return {"ylabel": r"$\alpha$ at the maximum of $P(\alpha)$" + (", corrected" if corrected else "")}
    if name in _SYMBOLS and q and len(q) < 12 and set(q) <= set("0123456789.-"):
        typical = r"^\mathrm{typ}" if rows.origin.get("average") == "typical" else ""
        return {"ylabel": rf"$\widetilde{{{_SYMBOLS[name]}}}_{{{q}}}{typical}$" + suffix}
    printable = "".join(letter if letter.isprintable() else " " for letter in name)
    shown = printable if len(printable) <= 28 else printable[:27] + "…"
    return {"ylabel": shown + (", corrected" if corrected else ""), "parse_math": False, "usetex": False}


def without_doubtful_alphas(data: Series) -> Series:
    """For 0 < q ≤ 1/2 the fits of α̃_q are not expected to work, and their intervals would dwarf all others."""
    kept = (data.q <= 0) | (data.q > 0.5)
    return Series(data.q[kept], data.value[kept], data.low[kept], data.high[kept])


def interval_bars(data: Series) -> Array:
    """The lengths of the bars below and above."""
    return np.nan_to_num(np.maximum([data.value - data.low, data.high - data.value], 0))


def mark_interval(ax: Axes, estimate: Estimate, label: str | None = None) -> None:
    """A vertical line in a shaded band."""
    ax.axvline(estimate.value, color="0.25", linestyle="--", linewidth=1, label=label)
    if estimate.low is not None and estimate.high is not None:
        ax.axvspan(estimate.low, estimate.high, color="0.88", linewidth=0, zorder=0)


def variable(control: str) -> str:
    """A letter is set as mathematics, and a word as it is."""
    return f"${control}$" if len(control) == 1 else control


def label(name: str, control: str) -> str:
    """Of a result of a fit whose control parameter has this name."""
    return (f"${control}_c$" if len(control) == 1 else f"{control}$_c$") if name == "Wc" else LABELS[name]


def sparse_log_labels(ax: Axes) -> None:
    """Short labels on a logarithmic x axis. Over a decade or less Matplotlib's own are long, and overlap."""
    low, high = ax.get_xlim()
    if high < 100 * low:
        ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        ax.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:.3g}"))
    ax.xaxis.set_minor_formatter(ticker.NullFormatter())
