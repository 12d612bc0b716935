"""Results as pieces of HTML, for the report and for notebooks."""

from collections.abc import Iterator

import numpy as np

from mfss._bridge import Displayed, column
from mfss._markup import Markup, items, table, tag
from mfss.campaigns import Run
from mfss.fits import SYMBOLS, Fit
from mfss.spectra import Series, Spectrum
from mfss.states import Moments
from mfss.stores import Store
from mfss.tables import Table

_VERDICTS = {
    (True, True): "The model describes the data, and higher orders agree with it.",
    (True, False): "The model describes the data, but higher orders move the results, so the intervals are too narrow.",
    (True, None): "The model describes the data. Without refits there are no intervals and no test of stability.",
}
_REJECTED = "The model does not describe the data. Do not quote these numbers."
_MOST_ROWS = 24  # about a screenful


def symbol(name: str, control: str) -> object:
    """Of a result of a fit."""
    return tag("span", control, tag("sub", "c")) if name == "Wc" else SYMBOLS[name]


def label(name: str, fit: Fit) -> object:
    """The same, but only MFSS gives an exponent."""
    if name == "exponent" and fit.Lambda_c is not None:
        return "z₁"
    return "critical value" if name == "exponent" and not fit.multifractal else symbol(name, fit.control)


def judgement(fit: Fit) -> Markup:
    """Whether the numbers may be quoted, and what their intervals include."""
    if fit.problem is not None and fit.json["problem"].get("quotable"):
        return tag("p", tag("b", f"Quote only {fit.control}_c: "), fit.problem + ".")
    if fit.problem is not None:
        return tag("p", tag("b", "Do not quote these numbers: "), fit.problem + ".")
    if fit.pool:
        pooled = f"Pooled over {len(fit.pool)} fit(s). "
        return tag("p", tag("b", pooled), "The intervals include the choice of the model.")
    verdict = _VERDICTS.get((fit.acceptable, fit.stable), _REJECTED)
    scope = " The intervals do not include the choice of orders."
    return tag("p", tag("b", fit.verdict.capitalize() + ". "), verdict, scope)


def asides(fit: Fit) -> Iterator[str]:
    """What was chosen, the single best fit, and what its results move by."""
    if options := fit.json.get("options"):
        yield f"Chosen: {options}"
    if "bars" in fit.json:
        yield f"{fit.control}_c and ν are from the bars, and the exponent from the states there."
    elif fit.held:
        yield "Held: " + ", ".join(f"{name} = {each['value']} ± {each['error']}" for name, each in fit.held.items())
    if alone := fit.json.get("states_alone"):
        critical, nu = (Series.of([alone | {"q": 0}], name).at(0) for name in ("Wc", "nu"))
        yield f"The states alone give {fit.control}_c = {critical!r} and ν = {nu!r}: {alone['verdict']}."
    counts = f"χ² = {fit.chi2:.1f} for {len(fit.data)} points and {fit.json['parameters']} parameters, p = {fit.p:.2g}."
    if fit.Wc.statistical is not None and not fit.held:
        single = f"{fit.control}_c = {fit.Wc.statistical!r} and ν = {fit.nu.statistical!r}"
        counts = f"At the single best orders alone, {single}; {counts}"
    yield counts
    for name, shift in fit.shifts.items():
        left_out = "the smallest size" if name == "smallest_size" else "the largest λ"
        if (moves := shift["moves"]) is None:
            yield f"Without {left_out} the fit is not determined."
        else:
            from_bars = "bars" in fit.json and name == "smallest_size"
            names = [each for each in ("Wc", "nu") if from_bars or each not in fit.held]
            names += ["exponent"] if "Wc" in fit.held else []
            words = {"Wc": f"{fit.control}_c", "nu": "ν", "exponent": "the exponent"}
            parts = [f"{words[each]} moves by {np.float64(moves[each]):+.2g}" for each in names if each in moves]
            yield f"Without {left_out}, {' and '.join(parts)}."


def exponents(spectrum: Spectrum) -> Iterator[Markup]:
    """The table of the spectrum, and the verdict on its symmetry."""
    if len(spectrum.alpha.q) > 0:
        refused = {(made["of"], made["q"]) for made in spectrum.json["fits"] if made.get("problem")}
        columns = ((spectrum.delta, ["delta"]), (spectrum.alpha, ["alpha"]), (spectrum.f, ["delta", "alpha"]))

        def cell(series: Series, fits: list[str], q: float) -> str:
            return f"{series.at(q) or '–'}{' †' if any((name, q) in refused for name in fits) else ''}"

        rows = ([f"{q:g}", *(cell(*each, q) for each in columns)] for q in spectrum.alpha.q)
        yield table(["q", "Δ", "α", "f(α)"], rows)
        if refused:
            yield tag("p", tag("b", "† Do not quote: "), "its fit gave no answer. The warnings say why.")
    if (p := spectrum.symmetry_p) is not None:
        yield tag("p", f"The test of Δ(q) = Δ(1 − q) has p = {p:.2g}, {spectrum.json['symmetry_verdict']}.")


def sample_counts(store: Store) -> Markup:
    """A row for each size."""
    rows = []
    for size in np.unique(store.L):
        own = size == store.L
        wanted = f"{np.nansum(store.wanted[own]):.0f}" if np.isfinite(store.wanted[own]).any() else "–"
        rows.append(
            [size, f"{own.sum()}, from {store.W[own].min():g} to {store.W[own].max():g}", store.done[own].sum(), wanted]
        )
    for size in sorted({point["L"] for point in store.bar_points}):
        W, done, asked = (
            column([each for each in store.bar_points if each["L"] == size], key) for key in ("W", "done", "wanted")
        )
        wanted = f"{np.nansum(asked):.0f}" if np.isfinite(asked).any() else "–"
        rows.append([f"{size} (bars)", f"{len(W)}, from {W.min():g} to {W.max():g}", int(done.sum()), wanted])
    return table(["L", "energies" if store.scans_energy else "disorders", "done", "wanted"], rows)


def _heading(text: str) -> Markup:
    return tag("p", tag("b", text))


def _fit(fit: Fit) -> Iterator[Markup]:
    rows = []
    for name, estimate in fit.estimates.items():
        value, _, interval = repr(estimate).partition(" ")
        rows.append([label(name, fit), tag("b", value), interval or "–"])
    yield _heading(f"Fit: {fit.title}")
    yield table(["", "value", "95% interval"], rows)
    yield judgement(fit)
    yield items(f"Warning: {message}" for message in fit.warnings if message != fit.problem)
    yield tag("details", tag("summary", "How it was made"), items(asides(fit)))


def _table(data: Table) -> Iterator[Markup]:
    columns = {data.control: data.W, "L": data.L, "l": data.l, "value": data.value, "error": data.error}
    if np.isnan(data.l).all():
        del columns["l"]

    def row(i: int) -> list[str]:
        return [f"{values[i]:.{2 if name == 'error' else 6}g}" for name, values in columns.items()]

    count, end = len(data), _MOST_ROWS // 4
    if count <= _MOST_ROWS:
        rows = [row(i) for i in range(count)]
    else:
        rows = [*map(row, range(end)), ["⋮"] * len(columns), *map(row, range(count - end, count))]
    yield _heading(repr(data))
    yield table(columns, rows)
    yield items(f"Warning: {message}" for message in data.warnings)


def _spectrum(spectrum: Spectrum) -> Iterator[Markup]:
    fits = spectrum.json["fits"]
    yield _heading(f"Spectrum from {len(fits)} fits, with 95% intervals")
    yield from exponents(spectrum)
    rows = []
    for made in fits:
        results = (Series.of([made], name).at(made["q"]) or "–" for name in ("Wc", "nu"))
        verdict = "pooled" if made["searched"] and not made.get("problem") else made.get("verdict", "")
        rows.append([made["of"], f"{made['q']:g}", *results, verdict])
    each_fit = table(["exponent", "q", symbol("Wc", spectrum.control), "ν", "verdict"], rows)
    # At a fixed λ there are no exponents, and this table is the result.
    yield tag("details", tag("summary", "The fits"), each_fit) if len(spectrum.alpha.q) > 0 else each_fit
    if spectrum.warnings:
        yield tag("details", tag("summary", f"{len(spectrum.warnings)} warning(s)"), items(spectrum.warnings))


def _moments(moments: Moments) -> Iterator[Markup]:
    yield _heading(f"Moments: L = {moments.L}, d = {moments.dimension}")
    head = ["q", *(f"{name}, l = {box}" for name in ("α̃", "Δ̃") for box in moments.l)]
    values = np.hstack([moments.alpha, moments.delta])
    yield table(head, ([f"{q:g}", *(f"{x:.4f}" for x in row)] for q, row in zip(moments.q, values, strict=True)))
    yield items(moments.notes + moments.warnings)


def _parts(result: object) -> Iterator[Markup]:
    match result:
        case Fit():
            yield from _fit(result)
        case Table():
            yield from _table(result)
        case Spectrum():
            yield from _spectrum(result)
        case Moments():
            yield from _moments(result)
        case Series():
            yield table(["q", "value (95% interval)"], ([f"{q:g}", result.at(q)] for q in result.q))
        case Store():
            yield _heading(f"Store {result.path}: {result.description}")
            yield sample_counts(result)
            yield items(result.damaged)
        case Run():
            yield _heading(f"Run: {result.computed} samples computed{', stopped early' if result.stopped else ''}")
            for part in (result.store, *result.fits.values()):
                yield from _parts(part)


def in_notebook(result: object) -> str:
    """The classes keep MathJax 2 and 3 from reading a user's dollar signs as mathematics."""
    return str(tag("div", *_parts(result), class_="tex2jax_ignore mathjax_ignore"))


Displayed.show = in_notebook
