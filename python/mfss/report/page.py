"""The report's page. It has no script, and loads nothing."""

import base64
import pathlib
import shlex
from collections.abc import Iterator

import numpy as np

import mfss
from mfss import _display
from mfss._bridge import Json
from mfss._markup import Markup, items, table, tag
from mfss.report import latex
from mfss.report.contents import Contents
from mfss.report.plates import Plate


def _is_sound(made: Json) -> bool:
    return not made.get("problem") and bool(
        made["searched"] and "problem" in made or made["acceptable"] and made["stable"]
    )


def _result(number: int, fit: mfss.Fit) -> Markup:
    entries = []
    for name, estimate in fit.estimates.items():
        value, _, interval = repr(estimate).partition(" ")
        entries += [tag("dt", _display.label(name, fit)), tag("dd", tag("b", value), " ", interval)]
    return tag(
        "section",
        tag("h3", f"Fit {number}: {fit.title}"),
        tag("dl", *entries),
        _display.judgement(fit),
        *(tag("p", text, class_="aside") for text in _display.asides(fit)),
        items(fit.warnings),
        class_="result" if _is_sound(fit.json) else "result doubtful",
    )


def _summary(found: Contents) -> Iterator[Markup]:
    yield tag("h2", "Results")
    notes = list(found.notes)
    if (store := found.store) is not None and store.missing > 0:
        notes.append(f"The campaign is not complete: {store.missing} samples are still to do.")
    if found.fits:
        yield tag("p", "In brackets: 95% confidence intervals.", class_="aside")
        yield tag("div", *(_result(number, fit) for number, fit in enumerate(found.fits.values(), 1)), class_="grid")
    else:
        yield tag("p", "There is no fit yet. ", tag("code", "mfss fit DIR --out DIR"), " saves one for this page.")
    yield items(notes)


def _spectrum(spectrum: mfss.Spectrum) -> Iterator[Markup]:
    yield tag("h2", "The multifractal spectrum")
    yield from _display.exponents(spectrum)
    fits = spectrum.json["fits"]
    sound = sum(map(_is_sound, fits))
    yield tag("p", f"{sound} of its {len(fits)} fits can be quoted.")
    if spectrum.warnings:
        yield tag("details", tag("summary", f"{len(spectrum.warnings)} warning(s)"), items(spectrum.warnings))


def _figures(sections: dict[str, list[Plate]]) -> Iterator[Markup]:
    for title, plates in sections.items():
        shown = []
        for plate in plates:
            image = tag(
                "img", src="data:image/svg+xml;base64," + base64.b64encode(plate.svg).decode(), alt=plate.caption
            )
            shown.append(tag("figure", image, tag("figcaption", plate.caption, " ", tag("a", "PDF", href=plate.file))))
        yield tag("h2", title)
        yield tag("div", *shown, class_="grid")


def _stability(found: Contents) -> Iterator[Markup]:
    yield tag("h2", "Stability")
    yield tag(
        "p",
        "The fit, each order raised by one, and all at once. A star marks what leaves the interval.",
        class_="aside",
    )
    for number, fit in enumerate(found.fits.values(), 1):
        rows, names = [], [name for name in fit.estimates if all(name in each for each in fit.stability)]
        for each in [
            fit.json | {name: (each.statistical or each).value for name, each in fit.estimates.items()},
            *fit.stability,
        ]:
            texts = {name: f"{np.float64(each[name]):.6g}" for name in names}
            values = [
                tag("mark", text + " *") if name in each.get("outside", []) else text for name, text in texts.items()
            ]
            quality = [f"{np.float64(each[key]):.2f}" for key in ("chi2", "p")]
            rows.append([",".join(map(str, each["orders"])), each["parameters"], *quality, *values])
        yield tag("h3", f"Fit {number}: {fit.title}")
        yield table(["orders", "parameters", "χ²", "p", *(_display.symbol(name, fit.control) for name in names)], rows)
    yield tag("h2", "For LaTeX")
    yield tag("pre", latex.results_table(found), tabindex="0")


def _refit_command(file: str, fit: mfss.Fit) -> str:
    words = ["mfss", "fit", str(pathlib.PurePosixPath(file).with_suffix(".csv"))]
    is_papers = fit.json.get("form") not in ("free-boxes", "critical-point")
    if fit.pool:
        words += shlex.split(fit.json["options"])
        # What the user chose is not among those options, and would be chosen afresh.
        given = {"--range": f"{fit.data.W.min()},{fit.data.W.max()}", "--size-min": f"{fit.data.L.min():g}"}
        corrections = {member["corrections"] for member in fit.pool}
        if np.ptp(fit.data.W) == 0:
            del given["--range"]
        if is_papers and fit.multifractal and len(corrections) == 1:
            given["--corrections"] = corrections.pop()
    else:
        given = {"--orders": ",".join(map(str, fit.orders))}
        if fit.json.get("corrections", "none") != "none":
            given["--corrections"] = fit.json["corrections"]
    if fit.json.get("error_scale", 1) != 1:
        given["--error-scale"] = str(fit.json["error_scale"])
    held = ",".join(f"{name}={each['value']}+-{each['error']}" for name, each in fit.held.items())
    bounds = ",".join(f"{name}={low},{high}" for name, (low, high) in (fit.json.get("bounds") or {}).items())
    given |= {option: value for option, value in (("--hold", held), ("--bound", bounds)) if value}
    given |= {"--refits": str(fit.json["refits"]), "--seed": str(fit.json.get("seed", 1))}
    words += [word for option, value in given.items() if option not in words for word in (option, value)]
    without_irrelevant = is_papers and all("y" not in member for member in fit.pool) and fit.y is None
    flags = {"--no-irrelevant": without_irrelevant, "--prefactor": fit.kappa is not None}
    return shlex.join(words + [flag for flag, wanted in flags.items() if wanted and flag not in words])


def _repetition(found: Contents) -> Iterator[Markup]:
    yield tag("h2", "To repeat this")
    yield tag(
        "p", f"This page was made by mfss {mfss.__version__}. The method is that of Phys. Rev. B 84, 134209 (2011)."
    )
    if found.campaign and found.store and found.store.model["name"].startswith("user: "):
        yield tag(
            "p",
            "With this campaign, ",
            tag("code", "mfss.run(…, model=…)"),
            " and your function give the same samples:",
        )
        yield tag("pre", found.campaign, tabindex="0")
    elif found.campaign:
        yield tag("p", "With this campaign file, ", tag("code", "mfss run FILE --out DIR"), " gives the same samples:")
        yield tag("pre", found.campaign, tabindex="0")
    if found.fits:
        yield tag("p", "Within the folder, these give the fits again from their saved tables:")
        yield tag("pre", "\n".join(_refit_command(file, fit) for file, fit in found.fits.items()), tabindex="0")
        origins = (
            ", ".join(f"{key}: {value}" for key, value in fit.data.origin.items()) for fit in found.fits.values()
        )
        yield items((f"Fit {number} is of {origin}" for number, origin in enumerate(origins, 1) if origin), "aside")


def render(found: Contents, sections: dict[str, list[Plate]]) -> str:
    """The whole page."""
    title = f"mfss report: {found.folder.resolve().name}"
    store = found.store
    body = [
        tag("h1", title),
        tag("p", f"{store.description}; {store.amount}" if store else "", class_="aside"),
    ]
    body += _summary(found)
    body += _spectrum(found.spectrum) if found.spectrum else []
    body += _figures(sections)
    if found.computed and not (found.spectrum and found.correlation):
        body.append(
            tag("p", tag("code", "mfss report DIR --complete"), " adds the spectrum and C(q, l).", class_="aside")
        )
    body += _stability(found) if found.fits else []
    body += [tag("h2", "Samples"), _display.sample_counts(store)] if store else []
    body += _repetition(found)
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag(
            "meta",
            http_equiv="Content-Security-Policy",
            content="default-src 'none'; img-src data:; style-src 'unsafe-inline'",
        ),
        tag("link", rel="icon", href="data:,"),
        tag("title", title),
        tag("style", Markup(pathlib.Path(__file__).with_name("style.css").read_text())),
    )
    return "<!DOCTYPE html>\n" + tag("html", head, tag("body", tag("main", *body)), lang="en") + "\n"
