"""How often the search's intervals hold the truth on a table's own grid. Its arguments are TABLE ORDERS SETS.

The truth is the table's fit at ORDERS. Each set is that curve plus noise with the table's covariance, and is fitted
twice: at ORDERS, and at the orders that the search chooses.
"""

import csv
import pathlib
import sys
import tempfile
import warnings

import numpy as np

import mfss


def covariance_of(rows: list[dict[str, str]]) -> list[list[float]]:
    def between(a: dict[str, str], b: dict[str, str]) -> float:
        same_states = (a["W"], a["L"]) == (b["W"], b["L"])
        return float(a["error"]) * float(b["error"]) * float(a[f"corr_{b['l']}"]) if same_states else 0

    return [[between(a, b) for b in rows] for a in rows]


def summarise(label: str, fits: list[mfss.Fit], truth: mfss.Fit) -> None:
    print(f"{label}: {len(fits)} fits")
    for name, true in truth.estimates.items():
        found = [fit.estimates[name] for fit in fits]
        held = sum(
            each.low is not None and each.high is not None and each.low <= true.value <= each.high for each in found
        )
        least, median, most = np.quantile([each.value for each in found], [0, 0.5, 1])
        print(f"  {name} = {true.value:.4g} is held by {held}; from {least:.4g} to {most:.4g}, median {median:.4g}")


def main(table: pathlib.Path, orders: list[int], sets: int) -> None:
    warnings.simplefilter("ignore", mfss.MfssWarning)
    rows = list(csv.DictReader(line for line in table.read_text().splitlines() if not line.startswith("#")))
    truth = mfss.fit(table, orders=orders, refits=0)
    curve = truth.curve(*([float(row[key]) for row in rows] for key in ("W", "L", "l")))
    noisy = np.random.default_rng(1).multivariate_normal(curve, covariance_of(rows), sets, method="cholesky")
    given, searched = [], []
    with tempfile.TemporaryDirectory() as folder:
        file = pathlib.Path(folder) / "set.csv"
        for values in noisy:
            with file.open("w", newline="") as stream:
                writer = csv.DictWriter(stream, list(rows[0]))
                writer.writeheader()
                writer.writerows(row | {"value": value} for row, value in zip(rows, values.tolist(), strict=True))
            given.append(mfss.fit(file, orders=orders, refits=200))
            searched.append(mfss.fit(file, refits=200))
    summarise("at the true orders", given, truth)
    summarise("searched, acceptable and stable", [fit for fit in searched if fit.acceptable and fit.stable], truth)


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    main(pathlib.Path(sys.argv[1]), [int(order) for order in sys.argv[2].split(",")], int(sys.argv[3]))
