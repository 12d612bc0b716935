"""The results as a LaTeX table, which needs no package."""

import unicodedata

import mfss
from mfss.report.contents import Contents

_SPECIAL = {letter: "\\" + letter for letter in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
    "[": "{[}",
    "*": "{*}",
    "≤": r"$\le$",
    "ϵ": r"$\epsilon$",
    "ε": r"$\varepsilon$",
    "ς": r"$\varsigma$",
}
# LaTeX has no name for a Greek letter that looks like a Latin one.
_LATIN_TWINS = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))
_SYMBOLS = {
    "Wc": "$W_c$",
    "nu": r"$\nu$",
    "y": "$y$",
    "kappa": r"$\kappa$",
    "exponent": "exponent",
    "Lambda_c": r"$\Lambda_c$",
}
_EXPONENTS = {"alpha": r"\alpha", "delta": r"\Delta", "tau": r"\tau", "f": "f"}


def _letter(letter: str) -> str:
    """In ASCII. What LaTeX cannot set without a package is given by its number in Unicode."""
    if letter in _SPECIAL:
        return _SPECIAL[letter]
    if not letter.isprintable():
        return " "
    if letter.isascii():
        return letter
    if (plain := unicodedata.normalize("NFKC", letter)) != letter:  # such as µ, ϕ and ₂
        return escape(plain)
    if letter in _LATIN_TWINS:
        return f"${_LATIN_TWINS[letter]}$"
    if "α" <= letter <= "ω" or "Α" <= letter <= "Ω":
        name = unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
        return f"$\\{name.capitalize() if letter.isupper() else name}$"
    return f"U+{ord(letter):04X}"


def escape(text: str) -> str:
    """Any text, so that LaTeX prints it and obeys none of it."""
    return "".join(map(_letter, text))


def _number(estimate: mfss.Estimate | None) -> str:
    return "--" if estimate is None else "$" + repr(estimate).replace(" (", r"\ (") + "$"


def _exponent_of(fit: mfss.Fit) -> str:
    """What stands before its value. Only MFSS gives a multifractal exponent."""
    name, q = fit.data.origin.get("exponent", ""), fit.data.origin.get("q", "")
    if fit.data.of_bars and name[:2] in ("z1", "z2", "z3", "z4"):
        return f"$z_{name[1]}$ ="
    if name not in _EXPONENTS or not q or set(q) - set("0123456789.-"):
        return "" if fit.multifractal else "critical value"
    return f"${_EXPONENTS[name]}_{{{q}}}$ =" if fit.multifractal else rf"$\tilde{{{_EXPONENTS[name]}}}_{{{q}}}$ ="


def _tabular(rows: list[list[str]]) -> str:
    head, *body = (" & ".join(row) + r" \\" for row in rows)
    return "\n".join(
        [
            rf"\begin{{tabular}}{{{'l' * len(rows[0])}}}",
            r"\hline",
            head,
            r"\hline",
            *body,
            r"\hline",
            r"\end{tabular}",
            "",
        ]
    )


def _symmetry_test(spectrum: mfss.Spectrum) -> str:
    if spectrum.symmetry_p is None:
        return ""
    gaps = {"delta": r"$\Delta_q - \Delta_{1-q}$", "alpha": r"$\alpha_q + \alpha_{1-q} - 2d$"}
    rows = [["$q$", "zero by the symmetry", "measured"]]
    rows += [
        [f"${each['q']:g}$", gaps[each["of"]], _number(mfss.Estimate(**each["difference"]))]
        for each in spectrum.json["symmetry"]
    ]
    chance = f"Noise alone gives gaps as large as these with $p = {spectrum.symmetry_p:.3f}$"
    return f"\n{_tabular(rows)}\n{chance}, {spectrum.json['symmetry_verdict']}.\n"


def results_table(found: Contents) -> str:
    """One table of the fits and, if there is a spectrum, one of that."""
    names = [name for name in _SYMBOLS if any(name in fit.estimates for fit in found.fits.values())]
    control = found.control
    symbols = _SYMBOLS | {"Wc": f"${control}_c$" if len(control.encode()) == 1 else escape(control) + "$_c$"}
    rows = [["fit", *(symbols[name] for name in names), "$N_D$", "$N_P$", r"$\chi^2$", "$p$", "verdict"]]
    for fit in found.fits.values():
        mark = "$^*$" if fit.pool else ""
        counts = [
            str(len(fit.data)),
            escape(str(fit.json["parameters"])) + mark,
            f"{fit.chi2:.1f}{mark}",
            f"{fit.p:.2f}{mark}",
        ]
        cells = {
            name: _number(fit.estimates.get(name)) + (" (held)" if name in fit.held and "bars" not in fit.json else "")
            for name in names
        }
        cells["exponent"] = _exponent_of(fit) + " " + cells["exponent"]
        rows.append([escape(fit.title), *cells.values(), *counts, escape(fit.verdict)])
    text = "% The intervals in brackets are for 95% confidence.\n" + _tabular(rows)
    if any(fit.pool for fit in found.fits.values()):
        text += "\n$^*$ Of the single best model. The intervals are pooled over many.\n"
    if (spectrum := found.spectrum) is None or len(spectrum.alpha.q) == 0:
        return text
    rows = [["$q$", r"$\Delta_q$", r"$\alpha_q$", r"$f(\alpha_q)$"]]
    rows += [
        [f"${q:g}$", *(_number(each.at(q)) for each in (spectrum.delta, spectrum.alpha, spectrum.f))]
        for q in spectrum.alpha.q
    ]
    return text + "\n" + _tabular(rows) + _symmetry_test(spectrum)
