"""Small samples of the built-in models that defeat an iteration, against dense diagonalisation."""

import numpy as np
import pytest

import mfss


@pytest.mark.parametrize(
    ("size", "disorder", "states", "solver", "model"),
    [
        (6, 0.001, 9, "filter", {}),
        (6, 0.001, 9, "auto", {}),
        (8, 0.001, 9, "filter", {"energy": 0.3}),
        (12, 0.001, 9, "filter", {}),
        (7, 16.5, 256, "auto", {}),
        (4, 0.01, 16, "auto", {"dimension": 4, "energy": 1}),
        (6, 0.01, 16, "direct", {"energy": 0.5}),
        (6, 1e6, 33, "auto", {"distribution": "cauchy"}),
        (20, 1e6, 33, "auto", {"dimension": 2, "symmetry": "unitary", "distribution": "cauchy"}),
        (12, 1e6, 33, "auto", {"dimension": 2, "symmetry": "symplectic", "distribution": "cauchy"}),
    ],
)
def test_the_levels_are_the_nearest(tmp_path, size, disorder, states, solver, model):
    grid = {"sizes": [size], "disorders": [disorder], "samples": 1}
    campaign = {"model": model, "measure": {"states": states, "q": [0, 2]}, "grid": [grid]}
    store = mfss.run(campaign, tmp_path / "s", solver=solver, device="cpu", progress=False).store
    found = store.samples(size, disorder)

    matrix = mfss.hamiltonian(size, disorder, **{key: model[key] for key in model.keys() - {"energy"}}).toarray()
    levels = np.linalg.eigvalsh(matrix)
    step = 2 if model.get("symmetry") == "symplectic" else 1
    nearest = step * np.argsort(np.abs(levels[::step] - model.get("energy", 0)))[:states]
    rounding = 1e-10 + 1e-14 * np.abs(matrix).max()
    assert np.sort(found.energy[0]) == pytest.approx(np.sort(levels[nearest]), rel=0, abs=rounding)
