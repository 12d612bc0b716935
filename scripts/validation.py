"""Keeps the results of examples/workstation.toml. Its argument is the store, after `mfss spectrum --out STORE`.

It writes the exponent tables and the figures to docs/validation, and prints the rows for docs/validation.md.
"""

import pathlib
import sys
from fractions import Fraction
from typing import Any

import matplotlib
import tomllib

import mfss
import mfss.figures

SOURCE = pathlib.Path(__file__).parents[1]
KEPT = SOURCE / "docs/validation"


def keep_table(store: pathlib.Path, request: dict[str, Any]) -> pathlib.Path:
    """`request` has the keys of a campaign's [[fit]]."""
    fixed, largest = request.get("lambda"), request.get("lambda_max")
    table = mfss.table(store, request["exponent"], request["q"], lambda_=fixed, lambda_max=largest)
    model = f"{'fixed' if fixed else 'mfss'}{1 / Fraction(request['lambda' if fixed else 'lambda_max'])}"
    file = KEPT / f"{request['exponent']}-q{request['q']:g}-{model}.csv"
    file.write_text(table.csv)
    return file


def print_row(label: str, file: pathlib.Path, fit: mfss.Fit) -> None:
    estimates = (repr(each).replace("-", "−") for each in (fit.Wc, fit.nu, fit.y, fit.exponent))
    cells = (f"[{label}](validation/{file.name})", ",".join(map(str, fit.orders)), f"{fit.p:.2f}", *estimates)
    print("|", " | ".join(cells), f"| {fit.verdict} |", flush=True)


def save(axes: Any, name: str) -> None:
    with matplotlib.rc_context({"svg.hashsalt": name}):
        axes.figure.savefig(KEPT / f"{name}.svg", metadata={"Date": None, "Creator": None})


def main(store: pathlib.Path) -> None:
    KEPT.mkdir(exist_ok=True)
    fits = {}
    for request in tomllib.loads((SOURCE / "examples/workstation.toml").read_text())["fit"]:
        file = keep_table(store, request)
        fit = fits[file.stem] = mfss.fit(file, orders=mfss.fit(file).orders)  # at the single best orders
        print_row(fit.title, file, fit)
    save(mfss.figures.against_disorder(fits["alpha-q0-fixed4"]), "disorder")
    save(mfss.figures.collapse(fits["alpha-q0-mfss4"]), "collapse")

    spectrum = mfss.Spectrum.load(store / "spectrum.json")
    for made in spectrum.json["fits"]:
        if made["of"] == "delta":
            file = keep_table(store, {"exponent": "delta", "q": made["q"], "lambda_max": "1/8"})
            print_row(f"{made['q']:g}".replace("-", "−"), file, mfss.fit(file, orders=made["orders"]))
    save(mfss.figures.reduced_exponents(spectrum), "reduced")
    save(mfss.figures.singularity_spectrum(spectrum), "spectrum")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(pathlib.Path(sys.argv[1]))
