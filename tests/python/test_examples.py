"""The examples in a small form, against their known answers. test_held.py has the banded matrices."""

import pathlib
import runpy

import numpy as np
import pytest
import tomllib
from scipy import sparse
from support import SOURCE

import mfss

pytestmark = pytest.mark.filterwarnings("ignore::mfss.MfssWarning")  # these forms are too small to trust


def ends_of(name, sizes, count, values=2):
    """A gallery's campaign at a few values of its range: those values, and a row of results for each of two sizes."""
    campaign = tomllib.loads((SOURCE / f"examples/models/{name}.toml").read_text())
    has_bars = "bars" in campaign
    (part,) = campaign["bars" if has_bars else "grid"]
    part.update({"sizes": sizes, "slices" if has_bars else "samples": count})
    part.get("energies", part.get("disorders"))["count"] = values
    del campaign["fit"]
    store = mfss.run(campaign, name, progress=False)
    table = mfss.table(store, "z1") if has_bars else mfss.table(store, "alpha", 1, lambda_=1 / 4)
    return np.unique(table.W), *(table.value[size == table.L] for size in sizes)


@pytest.mark.parametrize(
    "name, sizes", [("bcc", [4, 8]), ("diamond", [3, 5]), ("lieb", [4, 8]), ("chiral-unitary", [4, 8])]
)
def test_a_gallerys_range_begins_in_the_metal_and_ends_in_the_insulator(cli, name, sizes):
    _, thin, wide = ends_of(name, sizes, 30_000)
    assert wide[0] < thin[0] and wide[1] > thin[1]
    assert name == "chiral-unitary" or wide[0] < 1 / 0.576 < wide[1]


def test_percolation_is_an_insulator_at_the_low_end_of_its_range_and_a_metal_at_the_high(cli):
    _, small, large = ends_of("percolation", [12, 24], 300)
    assert large[0] < small[0] and large[1] > small[1]  # α̃₁ goes to 0 in an insulator, and to 3 in a metal


def test_the_quantum_hall_transition_lies_in_the_lowest_landau_band(cli):
    energies, thin, wide = ends_of("quantum-hall", [12, 32], 50_000, 7)
    touch = np.argmin(wide)
    # The clean band reaches from −√8 to −√(4 + √8).
    assert -np.sqrt(8) - 0.09 < energies[touch] < -np.sqrt(4 + np.sqrt(8))
    assert wide[touch] == pytest.approx(thin[touch], abs=0.1)
    assert wide[0] > 1.1 * thin[0] and wide[-1] > 1.1 * thin[-1]


def test_the_mobility_edge_falls_towards_the_edge_of_the_band(cli):
    edge = runpy.run_path(SOURCE / "examples/phase_diagram.py")["main"]((0, 7), (4, 5, 6, 8), 80_000)
    assert edge[7].high < edge[0].low < 16.54 < edge[0].high
    assert pathlib.Path("results/phase-diagram/mobility-edge.pdf").read_bytes().startswith(b"%PDF")


def example(name, function):
    return runpy.run_path(SOURCE / f"examples/{name}.py")[function]


def test_correlated_disorder_scatters_by_its_power_at_twice_the_wave_number():
    # Independent energies of the same variance would give 3 times as much. The chain has 4000 localisation lengths.
    W, E = 0.3, 1.2
    found = example("correlated_disorder", "lyapunov_exponent")(E, W)
    assert found == pytest.approx((W * E) ** 2 / (24 * (4 - E**2)), rel=0.06)


def test_the_levels_of_a_random_graph_repel_in_the_metal_alone(cli):
    table = example("random_graph", "spacing_ratios")([256], [5, 200], 100)
    assert np.all(np.abs(table.value - [0.5307, 2 * np.log(2) - 1]) < 4 * table.error)


def test_an_overlap_leaves_the_level_at_zero_energy_where_it_is():
    H, _, S = example("overlap", "build")(6, 16.54, np.random.default_rng(1))
    (level,), states = mfss.eigenstates(H)
    shifted = H - level * sparse.identity(H.shape[0])
    (zero,), with_overlap = mfss.eigenstates(shifted, overlap=S)
    assert abs(zero) < 1e-9
    assert abs(states[:, 0] @ with_overlap[:, 0]) == pytest.approx(np.linalg.norm(with_overlap))
