"""Random declared models, and what plain NumPy makes of them.

Their disorder is a rough function of the position, so that it can be worked out here without mfss's random numbers.
Along x it repeats after PERIOD cells, so that any long stretch of a bar has the same exponents.
"""

import itertools

import numpy as np
from scipy import linalg

PERIOD = 24
FUNCTIONS = {name: getattr(np, name) for name in ("sin", "cos", "exp", "pi")}


def rough(rng, dimension):
    """Between −1 and 1."""
    across = "".join(f" + {rng.uniform(1, 9):.3f} * {axis}^2" for axis in "yz"[: dimension - 1])
    return f"sin({rng.uniform(20, 40):.3f} * sin(2 * pi * x / {PERIOD} + {rng.uniform(0, 6):.3f}){across})"


def random_model(rng):
    """The keys of [model]."""
    dimension, orbitals = int(rng.integers(1, 4)), int(rng.integers(1, 3))
    names = ["A", "B", "C"][: rng.integers(1, 4 if dimension < 3 else 3)]
    kind = rng.choice(["any", "any", "two spins", "chiral"])
    is_complex = rng.random() < 0.4

    def matrix():
        entries = rng.normal(size=(orbitals, orbitals)) + is_complex * 1j * rng.normal(size=(orbitals, orbitals))
        if kind == "two spins":
            return np.diag(np.diag(entries))
        return np.outer(entries[0], entries[:, -1]) if kind == "any" and rng.random() < 0.3 else entries

    terms, taken = [], set()

    def add_hop(first, second, cell):
        back = (second, first, tuple(-c for c in cell))
        if back in taken or back == (first, second, cell):
            return
        if kind == "chiral" and (names.index(first) + names.index(second) + sum(cell)) % 2 == 0:
            return
        taken.add((first, second, cell))
        value = f"exp(W / 4 * {rough(rng, dimension)})" if kind == "chiral" or rng.random() < 0.3 else 1
        terms.append({"from": first, "to": second, "cell": cell, "value": value, "matrix": matrix()})
        if is_complex and rng.random() < 0.3:
            terms[-1]["phase"] = f"{rng.uniform(0, 6):.3f}" + " + 2 * pi * y / L" * (dimension > 1)

    for name in names if kind == "chiral" or rng.random() < 0.5 else names[:1]:
        add_hop(name, name, (1,) + (0,) * (dimension - 1))
    for _ in range(rng.integers(1, 3 + 2 * len(names) * dimension)):
        reach = 2 if rng.random() < 0.15 else 1
        add_hop(
            str(rng.choice(names)), str(rng.choice(names)), tuple(rng.integers(-reach, reach + 1, dimension).tolist())
        )
    for name in names if kind != "chiral" else []:
        for _ in range(orbitals):
            own = matrix()
            terms.append({"from": name, "value": f"W * {rough(rng, dimension)}", "matrix": (own + own.conj().T) / 2})
    sites = {name: (rng.integers(0, 4, dimension) / 4).tolist() for name in names}
    model = {"dimension": dimension, "orbitals": orbitals, "sites": sites, "term": terms}
    if kind != "chiral":
        model["energy"] = round(rng.uniform(-1, 1), 3)
        if rng.random() < 0.25 and dimension > 1:
            model["vacancy"] = [{"site": names[-1], "probability": f"{rough(rng, dimension)} > 0.93"}]
    return model


def plain_matrix(model, L, W, length=None):
    """H of a periodic lattice, with `length` cells along x if that is given, and which rows are there."""
    names, orbitals = sorted(model["sites"]), model["orbitals"]
    sides = [length or L] + [L] * (model["dimension"] - 1)
    cells = np.array(list(itertools.product(*map(range, sides))))

    def rows_at(places, name):
        # A lattice has x fastest, and a bar slowest.
        number = np.ravel_multi_index(places.T, sides, mode="wrap", order="C" if length else "F")
        return (number * len(names) + names.index(name))[:, None] * orbitals + np.arange(orbitals)

    def evaluated(formula, name):
        position = dict(zip("xyz", (cells + model["sites"][name]).T, strict=False))
        return eval(str(formula).replace("^", "**"), FUNCTIONS | position | {"W": W, "L": L}) * np.ones(len(cells))

    H = np.zeros((len(cells) * len(names) * orbitals,) * 2, complex)
    for term in model["term"]:
        first, second = term["from"], term.get("to", term["from"])
        factors = evaluated(term["value"], first) * np.exp(1j * evaluated(term.get("phase", 0), first))
        for rows, columns, factor in zip(
            rows_at(cells, first), rows_at(cells + term.get("cell", 0), second), factors, strict=True
        ):
            H[np.ix_(rows, columns)] += factor * term["matrix"]
            if "cell" in term:
                H[np.ix_(columns, rows)] += (factor * term["matrix"]).conj().T
    present = np.ones(len(H), bool)
    for vacancy in model.get("vacancy", []):
        present[rows_at(cells, vacancy["site"])[evaluated(vacancy["probability"], vacancy["site"]) > 0]] = False
    return H * np.outer(present, present), present


def plain_exponents(model, L, W, periods=12):
    """Per cell and rising, by an orthogonal elimination. None on a flat band, and empty if the bar falls in two."""
    H, present = plain_matrix(model, L, W, PERIOD)
    A = H - np.diag(np.where(present, model.get("energy", 0), 1))
    count = PERIOD // 2  # slices of two cells, which no hop skips
    M = len(A) // count

    def block(n, step):
        return A[n % count * M :, (n + step) % count * M :][:M, :M]

    rng = np.random.default_rng(0)
    basis = linalg.orth(rng.normal(size=(2 * M, M)))
    tracers, logs = linalg.orth(rng.normal(size=(M, M))), np.zeros(M)
    for n in range(2 * periods * count):
        equations = np.hstack([block(n, -1) @ basis[:M] + block(n, 0) @ basis[M:], block(n, 1)])
        q, r = linalg.qr(equations.conj().T)
        if linalg.svdvals(r)[-1] < 1e-10:
            return None
        old, new = q[:M, M:], q[M:, M:]
        basis, scale = linalg.qr(np.vstack([basis[M:] @ old, new]), mode="economic")
        tracers, growth = linalg.qr(linalg.solve_triangular(scale, old.T @ tracers, trans="T"))
        decay = np.abs(np.diag(growth))
        if n >= periods * count:
            logs -= np.log(decay, where=decay > 1e-11, out=np.full(M, -np.inf))
    return np.sort(logs[np.isfinite(logs)]) / (periods * PERIOD)
