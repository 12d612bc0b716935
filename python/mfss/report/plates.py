"""Which figures a report has, with their captions. Each is saved as a PDF, and kept as SVG for the page."""

import io
import pathlib
import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

import mfss
from mfss import figures
from mfss.figures._style import SIZE
from mfss.fits import symbol
from mfss.report.contents import Contents

Recipe = tuple[str, str, Callable[[], Figure]]
"""The name of the file, the caption, and what draws it."""


@dataclass(frozen=True)
class Plate:
    file: str
    caption: str
    svg: bytes


def _single(draw: Callable[..., object], *arguments: Any, projection: str | None = None, **options: Any) -> Figure:
    figure = Figure(SIZE, layout="constrained")
    draw(*arguments, ax=figure.add_subplot(projection=projection), **options)
    return figure


def _with_residuals(fit: mfss.Fit) -> Figure:
    figure = Figure((SIZE[0], 1.25 * SIZE[1]), layout="constrained")
    upper, lower = figure.subplots(2, sharex=True, height_ratios=[2.6, 1])
    figures.against_disorder(fit, upper).set_xlabel("")
    figures.residuals(fit, lower)
    return figure


def _panels(draw: Callable[..., Any], result: object, names: list[str], columns: int) -> Figure:
    """One for each name, under one legend."""
    figure = Figure((SIZE[0], 1.25 * SIZE[1]), layout="constrained")
    for number, name in enumerate(names):
        ax = draw(result, name, figure.add_subplot(-(-len(names) // columns), columns, number + 1))
        ax.get_legend().remove()
    figure.legend(
        *figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False, fontsize=9
    )
    return figure


def _of_fit(fit: mfss.Fit) -> Iterator[Recipe]:
    if (bars := fit.bars) is not None:
        for name, caption, make in _of_curves(bars):
            yield f"bars-{name}", f"The bars, which give {fit.control}_c and ν. {caption}", make
    if np.ptp(fit.data.W) > 0:
        yield from _of_curves(fit)
    if fit.multifractal:
        yield (
            "lambda",
            f"The flow with growing L at one box size. At {fit.control}_c it ends in the multifractal exponent.",
            partial(_single, figures.against_lambda, fit),
        )
    if fit.pairs:
        yield (
            "pairs",
            "The evidence: where successive sizes cross, and the ν of their slopes, with standard errors. "
            "Both should head for the fit.",
            partial(_panels, figures.pairs, fit, ["Wc", "nu"], 1),
        )
    if names := [name for name in fit.estimates if len(np.unique(fit.distributions.get(name, []))) > 1]:
        yield (
            "refits",
            "The refits, and the 95% intervals. The triangles are the best fit with its orders raised.",
            partial(_panels, figures.refits, fit, names, 2),
        )


def _of_curves(fit: mfss.Fit) -> Iterator[Recipe]:
    yield (
        "data",
        f"The data with standard errors, the fit, and {fit.control}_c with its 95% interval. Below, the residuals.",
        partial(_with_residuals, fit),
    )
    yield (
        "collapse",
        "The collapse: without its irrelevant part, the data of all sizes should lie on two branches.",
        partial(_single, figures.collapse, fit),
    )
    if fit.multifractal:
        yield (
            "surface",
            "The scaling surface, with one sheet for each phase.",
            partial(_single, figures.surface, fit, projection="3d"),
        )


def _of_spectrum(spectrum: mfss.Spectrum) -> Iterator[Recipe]:
    # A value that is held is the same at every q, and checks nothing.
    free = [fit.keys() - fit.get("held", {}).keys() for fit in spectrum.json["fits"]]
    if names := [name for name in ("Wc", "nu", "y") if any(name in each for each in free)]:
        yield (
            "parameters",
            f"{', '.join(symbol(name, spectrum.control) for name in names)} should not depend on q. "
            "α̃ with 0 < q ≤ 1/2 is left out.",
            partial(_panels, figures.against_q, spectrum, names, 1),
        )
    if len(spectrum.reduced.q) > 0:
        yield (
            "delta",
            "The anomalous exponents and their mirror image.",
            partial(_single, figures.anomalous_exponents, spectrum),
        )
        yield (
            "reduced",
            "The reduced exponents, which a parabolic spectrum would make constant.",
            partial(_single, figures.reduced_exponents, spectrum),
        )
    if len(spectrum.f.q) > 0:
        yield (
            "f",
            "The singularity spectrum, without 0 < q ≤ 1/2.",
            partial(_single, figures.singularity_spectrum, spectrum),
        )


def _of_states(found: Contents) -> Iterator[Recipe]:
    if found.table is not None:
        yield (
            "data",
            "The data so far, with standard errors. There is no fit yet.",
            partial(_single, figures.against_disorder, found.table),
        )
    if found.spacings is not None:
        yield (
            "spacings",
            "The mean ratio of neighbouring level spacings, between its limits. It too should not move with L at the "
            "transition.",
            partial(_single, figures.against_disorder, found.spacings),
        )
    if found.pdf is not None:
        yield (
            "pdf",
            f"P(α) across the transition. Its maximum moves with L, except at {found.control}_c.",
            partial(_single, figures.distribution, found.pdf),
        )
        density = min(found.pdf.densities, key=lambda each: (-each.L, abs(each.W - found.critical_disorder)))
        yield (
            "pdf-f",
            "f(α) from the density, at its finite λ.",
            partial(_single, figures.singularity_spectrum, density),
        )
    if found.correlation is not None:
        for disorder in np.unique(found.correlation.W):
            caption = (
                "The correlation of two states. It is why the sample, and not the state, is the unit of statistics."
            )
            yield (
                f"correlation-W{disorder:g}",
                caption,
                partial(_single, figures.correlation, found.correlation, disorder=disorder),
            )
    for number, (name, intensities) in enumerate(found.wavefunctions.items(), 1):
        yield (
            f"wavefunction-{number}",
            f"{name}.",
            partial(
                _single,
                figures.wavefunction,
                intensities,
                projection="3d" if intensities.ndim > 2 else None,
                values="intensity",
            ),
        )


def draw(found: Contents, target: pathlib.Path) -> dict[str, list[Plate]]:
    """The plates by the title of their section. A figure that the data does not allow becomes a note."""
    sections = [
        (f"Fit {number}: {fit.title}", f"fit{number}", _of_fit(fit))
        for number, fit in enumerate(found.fits.values(), 1)
    ]
    if found.spectrum is not None:
        sections.append(("Against q", "spectrum", _of_spectrum(found.spectrum)))
    sections.append(
        ("The states" if found.store is None or len(found.store.L) > 0 else "The bars", "states", _of_states(found))
    )
    for old in target.glob("*.pdf"):
        if re.fullmatch(r"(fit\d+|spectrum|states)-[\w.+-]+\.pdf", old.name):
            old.unlink()

    plates: dict[str, list[Plate]] = {}
    for title, prefix, recipes in sections:
        for name, caption, make in recipes:
            file, svg = f"{prefix}-{name}.pdf", io.BytesIO()
            try:
                # Journals refuse the Type 3 fonts that Matplotlib would embed.
                with warnings.catch_warnings(), matplotlib.rc_context({"pdf.fonttype": 42}):
                    warnings.filterwarnings("ignore", "Glyph .* missing")
                    figure = make()
                    figure.savefig(svg, format="svg", dpi=150, metadata={"Date": None, "Creator": None})
                    figure.set_layout_engine("none")  # it is laid out already
                    figure.savefig(target / file, dpi=300, metadata={"CreationDate": None})
            except (ValueError, OverflowError) as error:
                found.notes.append(f"{file} could not be drawn: {error}")
                continue
            plates.setdefault(title, []).append(Plate(file, caption, svg.getvalue()))
    return plates
