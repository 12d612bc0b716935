"""The examples in a small form, against their known answers. test_held.py has the banded matrices."""

import pathlib
import runpy

import numpy as np
import pytest
from support import SOURCE

import mfss

pytestmark = pytest.mark.filterwarnings("ignore::mfss.MfssWarning")  # these forms are too small to trust


def example(name):
    return runpy.run_path(SOURCE / f"examples/{name}.py")["main"]


def test_the_quantum_hall_transition_lies_in_the_lowest_landau_band(cli):
    example("quantum_hall")((8, 12, 16), 20_000)
    table = mfss.table("results/quantum-hall", "z1")
    thin, wide = (table.value[size == table.L] for size in (8, 16))
    touch = np.argmin(wide)
    # The clean band reaches from −√8 to −√(4 + √8), and the energies are 0.09 apart.
    assert -np.sqrt(8) - 0.09 < np.unique(table.W)[touch] < -np.sqrt(4 + np.sqrt(8)) + 0.09
    assert wide[touch] == pytest.approx(thin[touch], abs=0.1)
    assert wide[0] > 1.2 * thin[0] and wide[-1] > 1.2 * thin[-1]


def test_the_bcc_lattice_is_a_metal_beyond_the_cubic_ones_transition(cli):
    fit = example("bcc_bars")((3, 4, 5), 8_000)
    assert 18 < fit.Wc.value < 25
    assert fit.nu.low < 1.571 < fit.nu.high or "nu_undetermined" in fit.warning_codes  # right, or no answer
    table = mfss.table("results/bcc", "z1")
    assert np.all(np.diff(table.value[table.L == 3]) > 0)


def test_the_mobility_edge_falls_towards_the_edge_of_the_band(cli):
    edge = example("phase_diagram")((0, 7), (4, 5, 6, 8), 80_000)
    assert edge[7].high < edge[0].low < 16.54 < edge[0].high
    assert pathlib.Path("results/phase-diagram/mobility-edge.pdf").read_bytes().startswith(b"%PDF")
