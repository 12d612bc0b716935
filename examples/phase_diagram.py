"""The mobility edge W_c(E) of the Anderson model, from bars, as one figure, in a few minutes.

At the band's centre W_c = 16.54 (Slevin and Ohtsuki, Phys. Rev. Lett. 82, 382 (1999)). The edge is nearly flat up to
the end of the clean band, E = 6, so it is found there by scans in W. Beyond, it bends back, and is found by scans in E.
"""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

import mfss

AT_ENERGY = {0: (14, 19), 2: (14, 19), 4: (14, 19), 6: (13.5, 18.5), 7: (12.5, 17.5)}  # the range of W to scan
AT_DISORDER = {13: (7.1, 8.3), 10: (7.2, 8)}  # and that of E


def critical_point(model: dict[str, float], ends: tuple[float, float], bars: dict[str, Any]) -> mfss.Estimate | None:
    """Nothing if the fit gives no answer; it then warns why."""
    ((name, value),) = model.items()
    scan = {"disorders" if name == "energy" else "energies": np.linspace(*ends, 7)}
    fit = mfss.fit(mfss.run({"model": model, "bars": [bars | scan]}, f"results/phase-diagram/{name}-{value}"))
    print(f"{name} {value}: {fit.control}_c = {fit.Wc!r}")
    return fit.Wc if fit.problem is None or fit.json["problem"]["quotable"] else None


def main(sizes: tuple[int, ...] = (5, 6, 8, 10), slices: int = 200_000) -> dict[float, mfss.Estimate | None]:
    bars = {"sizes": sizes, "slices": slices}
    disorders = {float(E): critical_point({"energy": E}, ends, bars) for E, ends in AT_ENERGY.items()}
    energies = {W: critical_point({"disorder": W}, ends, bars) for W, ends in AT_DISORDER.items()}

    figure = Figure(figsize=(5, 3.6), layout="constrained")
    ax = figure.subplots()
    points = [(E, W.value) for E, W in disorders.items() if W] + [(E.value, W) for W, E in energies.items() if E]
    ax.plot(*np.transpose(points), "o-", markersize=3)
    ax.vlines(*np.transpose([(E, W.low, W.high) for E, W in disorders.items() if W]))
    for W, E in energies.items():
        if E:
            ax.hlines(W, E.low or E.value, E.high or E.value)
    ax.text(3, 12, "metal")
    ax.text(3, 18, "insulator")
    ax.set(xlabel="energy $E$", ylabel="disorder $W$", ylim=(8, 20))
    figure.savefig("results/phase-diagram/mobility-edge.pdf")
    return disorders


if __name__ == "__main__":
    main()
    print("The figure is results/phase-diagram/mobility-edge.pdf")
