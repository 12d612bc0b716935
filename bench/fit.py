"""A fit with 1000 refits beside scipy.optimize.least_squares on the same data. Run it with `scripts/bench fit`.

SciPy gets every advantage: an analytic Jacobian, the best fit as its start, and the faster of its methods.
"""

import json
import subprocess
import sys
import time
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, optimize, sparse

Array = NDArray[np.float64]


class Model:
    """The MFSS model with m_rho = 2 and m_eta = 0, over all its parameters: Wc, nu, y, b_2, the exponent, a_kij."""

    def __init__(self, fit: dict[str, Any]) -> None:
        rows = fit["data"]
        self.disorder, size, box, self.values = (
            np.array([row[key] for row in rows]) for key in ("W", "L", "l", "value")
        )
        self.log_size, self.log_box = np.log(size), np.log(box)
        self.front = 1 / np.log(box / size)
        self.start = np.array(list(fit["coefficients"].values()))
        self.k, self.i, self.j = np.array([name.split("_")[1:] for name in list(fit["coefficients"])[5:]], dtype=int).T
        factors = []
        for _, group in groupby(rows, lambda row: (row["W"], row["L"])):
            block = list(group)
            covariance = [[a["error"] * b["error"] * a[f"corr_{b['l']:g}"] for b in block] for a in block]
            factors.append(linalg.inv(linalg.cholesky(covariance, lower=True)))
        self.whiten = sparse.block_diag(factors, format="csr")
        self.by_nu = np.outer(self.log_size, self.i) + np.outer(self.log_box, self.j)
        self.by_y = np.outer(self.log_box, self.k)
        self.cached: tuple[bytes, Array, Array, Array] | None = None

    def terms(self, p: Array) -> tuple[Array, Array, Array]:
        """The factors of the lengths, the powers of rho, and w."""
        if self.cached is None or self.cached[0] != p.tobytes():
            w = self.disorder - p[0]
            lengths = self.front[:, None] * np.exp(self.by_nu / p[1] + self.by_y * p[2])
            self.cached = p.tobytes(), lengths, np.vander(w + p[3] * w * w, 6, increasing=True), w
        return self.cached[1:]

    def residuals(self, p: Array, whitened: Array) -> Array:
        lengths, powers, _ = self.terms(p)
        return np.asarray(self.whiten @ (p[4] + (lengths * powers[:, self.i + self.j]) @ p[5:]) - whitened)

    def jacobian(self, p: Array, _whitened: Array) -> Array:
        lengths, powers, w = self.terms(p)
        n = self.i + self.j
        design = lengths * powers[:, n]
        by_rho = (lengths * powers[:, n - 1]) @ (n * p[5:])
        by_nu, by_y = -(design * self.by_nu) @ p[5:] / p[1] ** 2, (design * self.by_y) @ p[5:]
        columns = [-by_rho * (1 + 2 * p[3] * w), by_nu, by_y, by_rho * w * w, np.ones_like(w), design]
        return np.asarray(self.whiten @ np.column_stack(columns))

    def minimise(self, data: list[Array], method: str) -> tuple[float, Array]:
        """The seconds that it takes, and each chi-squared."""
        begun = time.perf_counter()
        fits = [
            optimize.least_squares(self.residuals, self.start, self.jacobian, method=method, x_scale="jac", args=(y,))
            for y in data
        ]
        return time.perf_counter() - begun, np.array([2 * fit.cost for fit in fits])


def main(program: str) -> None:
    ours = json.loads(subprocess.run([program], check=True, capture_output=True).stdout)
    fit = ours["fit"]
    model = Model(fit)
    data = [model.whiten @ model.values] + [np.array(refit["whitened"]) for refit in ours["refits"]]
    method = min(("lm", "trf"), key=lambda name: model.minimise(data[:50], name)[0])
    seconds, chi2 = model.minimise(data, method)
    difference = np.abs(chi2 - [fit["chi2"], *(refit["chi2"] for refit in ours["refits"])]).max()
    print(f"{fit['points']} points, {fit['parameters']} parameters, {fit['refits']} refits, one thread")
    print(
        f"mfss {ours['seconds']:.3f} s, SciPy ({method}) {seconds:.2f} s: {seconds / ours['seconds']:.1f} times as fast"
    )
    print(f"largest difference in chi-squared: {difference:.1e}")
    print(f"a search of {ours['searched']} sets of orders, on two threads: {ours['search_seconds']:.1f} s")
    ratio = ours["default_seconds"] / ours["search_seconds"]
    print(f"the default fit, which pools {ours['pool']}: {ours['default_seconds']:.1f} s, {ratio:.1f} times as long")
    if difference > 1e-4:
        sys.exit("the two disagree")


if __name__ == "__main__":
    main(sys.argv[1])
