"""Makes what docs/validation.md shows.

validation.py STORE...   keeps the tables of these campaigns' bars and critical states, under their folders' names
validation.py            fits every kept table, and prints the page's rows
"""

import pathlib
import sys

import mfss

KEPT = pathlib.Path(__file__).parents[1] / "docs/validation"


def keep(store: mfss.Store, name: str) -> None:
    if name == "orthogonal-critical":
        wanted = [("alpha", 0), ("alpha", 1), *(("delta", q) for q in store.model["q"] if q not in (0, 1))]
    else:
        chosen = mfss.fit(store, quantity="lyapunov", refits=100).choices.get("exponent", "z1")
        (KEPT / f"{name}-bars.csv").write_text(mfss.table(store, chosen).csv)
        wanted = [("alpha", 0)] if len(store.L) > 0 else []
    for exponent, q in wanted:
        file = KEPT / f"{name.removesuffix('-critical')}-critical-{exponent}-q{q:g}.csv"
        # The boxes that the default fit of a store chooses from.
        file.write_text(mfss.table(store, exponent, q, lambda_max="1/4", box_min=1 if q >= 0 else 2).csv)


def as_held(estimate: mfss.Estimate) -> tuple[float, float]:
    assert estimate.low is not None and estimate.high is not None  # the default fit has refits
    return round(estimate.value, 4), round((estimate.high - estimate.low) / 3.92, 4)  # 95% is 3.92 standard errors wide


def print_row(file: pathlib.Path, bars: mfss.Fit | None = None) -> mfss.Fit:
    fit = mfss.fit(file, hold={"Wc": as_held(bars.Wc), "nu": as_held(bars.nu)} if bars else None)
    estimates = " | ".join(repr(each).replace("-", "−") for each in (fit.Wc, fit.nu, fit.Lambda_c or fit.exponent))
    print(
        f"| [{file.stem}](validation/{file.name}) | {estimates} |", fit.json["options"], fit.problem or "", flush=True
    )
    return fit


if __name__ == "__main__":
    for folder in sys.argv[1:]:
        keep(mfss.open(folder), pathlib.Path(folder).name)
    for table in sorted(KEPT.glob("*.csv")) if len(sys.argv) == 1 else []:
        if "critical" not in table.name:
            fitted = print_row(table)
            for critical in sorted(KEPT.glob(table.name.replace("-bars.csv", "-critical-*.csv"))):
                if critical != table:
                    print_row(critical, fitted)
