"""Random declared models against a plain construction of H, dense diagonalisation and an orthogonal elimination."""

import numpy as np
import pytest
from plain_model import plain_exponents, plain_matrix, random_model
from support import LONG

import mfss

pytestmark = pytest.mark.filterwarnings("ignore::mfss.MfssWarning")
W, WIDTH, BAR_LENGTH = 4, 3, 1000


def model_of(seed):
    rng = np.random.default_rng(seed)
    while True:
        model = random_model(rng)
        if any("W" in str(term["value"]) for term in model["term"]):
            return model


@pytest.mark.parametrize("seed", range(1000 if LONG else 24))
def test_a_random_model_has_the_matrix_the_state_and_the_exponents_that_numpy_finds(tmp_path, seed):
    model = model_of(seed)
    L = {1: 20, 2: 5, 3: 3}[model["dimension"]] + seed % 2
    H, present = plain_matrix(model, L, W)
    np.testing.assert_allclose(mfss.hamiltonian(L, W, model=model).toarray(), H, atol=1e-11)

    state, energy = mfss.state(L, W, model=model), model.get("energy", 0)
    nearest = np.abs(np.linalg.eigvalsh(H[present][:, present]) - energy).min()
    psi = state.psi.ravel()
    assert abs(state.energy - energy) == pytest.approx(nearest, abs=1e-7)
    assert np.linalg.norm(H @ psi - state.energy * psi) < 1e-9 and not psi[~present].any()
    assert np.linalg.norm(psi) == pytest.approx(1)

    width = WIDTH + seed % 2 if model["dimension"] < 3 else 2
    expected = plain_exponents(model, width, W)
    bars = [{"sizes": [width], "disorders": [W], "slices": 1}]
    campaign = {"model": model, "measure": {"bar_length": BAR_LENGTH}, "bars": bars}
    if expected is None or len(expected) == 0:
        with pytest.raises((ValueError, RuntimeError), match="flat band" if expected is None else "falls in two"):
            mfss.run(campaign, tmp_path, progress=False)
        return
    found = mfss.run(campaign, tmp_path, progress=False).store.bars(width, W)[0] / width
    # The ends change a logarithm by a few, and the plain bar is 288 cells long.
    tolerance = 0.012
    if np.isnan(found[0]):  # a bar that repeats has bands, in which the exponents are zero
        assert expected[1] - expected[0] < 2 * tolerance
        return
    assert found[0] == pytest.approx(expected[0], abs=tolerance)
    for own in found[np.isfinite(found)]:
        assert np.abs(expected - own).min() < tolerance
