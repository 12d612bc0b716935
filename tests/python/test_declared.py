"""Models that the campaign declares."""

import copy
import functools
import itertools
import pathlib
import re
import shutil

import numpy as np
import pytest
import tomllib
from scipy import stats
from support import LONG, SOURCE

import mfss
import mfss.report

pytestmark = pytest.mark.filterwarnings("ignore::mfss.MfssWarning")
run = functools.partial(mfss.run, progress=False)
MODELS = SOURCE / "examples/models"


def model_text(name):
    """Without its samples, and with the quantum Hall lattice at one energy."""
    text = (MODELS / f"{name}.toml").read_text().replace("disorder = 2.5", "energy = -2.7")
    return text.partition("[[bars]]")[0].partition("[[grid]]")[0]


def model_in(name):
    return tomllib.loads(model_text(name))["model"]


def z_of(model, L, W, out, slices=100_000, exponent="z1"):
    table = mfss.table(
        run({"model": model, "bars": [{"sizes": [L], "disorders": [W], "slices": slices}]}, out), exponent
    )
    return table.value[0], table.error[0]


# From an independent NumPy program, with one standard error, or exact.
@pytest.mark.parametrize(
    "name, L, control, z1, error",
    [
        ("anderson", 4, 16.5, 1.703, 0.002),
        ("anisotropic", 4, 8.6, 6.85, 0.02),
        ("quantum-hall", 8, 2.5, 0.895, 0.007),
        ("chiral", 4, 3, 0.359, 0.003),
        ("chiral", 4, 8, 1.160, 0.009),
        ("aubry-andre", 1, 4, np.log(2), 0.0001),
        ("kitaev", 1, 0.5, 0.6999, 0.0001),
        ("chern", 8, 1.5, 5.895, 0.007),
        ("chern", 8, 2.2, 0.481, 0.005),
        ("lieb", 4, 8.6, 1.658, 0.014),
        ("percolation", 8, 0.6, 0.220, 0.009),
    ],
)
def test_each_example_gives_its_exponent(tmp_path, name, L, control, z1, error):
    value, own = z_of(model_in(name), L, control, tmp_path, 1_000_000 if LONG else 100_000)
    print(name, value, own)
    assert abs(value - z1) < 3.5 * np.hypot(error, own) < 0.2 * z1


@pytest.mark.parametrize(
    "declared, built_in, L, W",
    [
        (model_in("su2"), {"symmetry": "symplectic", "dimension": 2, "energy": 1}, 6, 6),
        (
            {"lattice": "cubic", "symmetry": "unitary", "distribution": "gaussian"},
            {"symmetry": "unitary", "distribution": "gaussian"},
            4,
            18,
        ),
        ({"lattice": "square", "distribution": "cauchy"}, {"dimension": 2, "distribution": "cauchy"}, 5, 2),
    ],
)
def test_a_built_in_model_that_is_written_out_has_its_exponents(tmp_path, declared, built_in, L, W):
    for exponent in ("z1", "z2"):
        (a, of_a), (b, of_b) = (
            z_of(model, L, W, tmp_path / name, exponent=exponent) for name, model in (("a", declared), ("b", built_in))
        )
        assert abs(a - b) < 3.5 * np.hypot(of_a, of_b)


def test_a_multiplet_that_the_pattern_hides_counts_as_one(tmp_path):
    # Two copies of the paper's model with their own disorder, in a basis that mixes them.
    hops = [{"cell": cell} for cell in np.eye(3, dtype=int)]
    halves = [{"value": "W * box()", "matrix": [[0.5, sign * 0.5], [sign * 0.5, 0.5]]} for sign in (1, -1)]
    value, error = z_of({"orbitals": 2, "term": halves + hops}, 4, 16.5, tmp_path, 400_000)
    assert abs(value - 1.703) < 3.5 * np.hypot(error, 0.002) < 0.02


def test_sectors_that_differ_are_not_averaged(tmp_path):
    hops = [{"cell": cell} for cell in np.eye(3, dtype=int)]
    halves = [
        {"value": "1.1 * W * box()", "matrix": [[1, 0], [0, 0]]},
        {"value": "W * box()", "matrix": [[0, 0], [0, 1]]},
    ]
    value, error = z_of({"orbitals": 2, "term": halves + hops}, 4, 16.5, tmp_path, 400_000)
    assert abs(value - 1.703) < 3.5 * np.hypot(error, 0.002) < 0.02


def test_exponents_that_a_bar_cannot_tell_apart_give_no_value(tmp_path):
    with pytest.raises(ValueError, match="too short to tell"):
        z_of({"lattice": "square", "energy": 0.1}, 12, 0.1, tmp_path)


@pytest.mark.parametrize(
    "name, sites, neighbours, band",
    [
        ("square", 1, 4, (-4, 4)),
        ("triangular", 1, 6, (-3, 6)),
        ("honeycomb", 2, 3, (-3, 3)),
        ("kagome", 3, 4, (-2, 4)),
        ("cubic", 1, 6, (-6, 6)),
        ("bcc", 2, 8, (-8, 8)),
        ("fcc", 4, 12, (-4, 12)),
        ("diamond", 8, 4, (-4, 4)),
        ("lieb", 4, 3, (-np.sqrt(12), np.sqrt(12))),
    ],
)
def test_a_named_lattice_has_its_neighbours_and_its_band(name, sites, neighbours, band):
    L = 6 if name in ("square", "triangular", "honeycomb", "kagome") else 4
    H = mfss.hamiltonian(L, 0, model={"lattice": name}).toarray()
    assert len(H) == sites * (36 if L == 6 else 64) and H.sum(axis=1).mean() == neighbours
    assert np.linalg.eigvalsh(H)[[0, -1]] == pytest.approx(band)


@pytest.mark.parametrize(
    "function, law",
    [("box", stats.uniform(-0.5)), ("uniform", stats.uniform()), ("normal", stats.norm()), ("cauchy", stats.cauchy())],
)
def test_each_call_is_a_new_number_of_its_distribution(function, law):
    def drawn(value, **keys):
        return mfss.hamiltonian(20_000, 1, model={"dimension": 1, "term": [{"value": value}]} | keys).diagonal()

    assert stats.kstest(drawn(f"W * {function}()"), law.cdf).pvalue > 1e-3
    assert np.mean(drawn(f"W * ({function}() < {function}())")) == pytest.approx(0.5, abs=0.015)
    assert np.ptp(drawn("W * r", parameters={"r": f"{function}()"})) == 0


@pytest.mark.parametrize(
    "formula, expected",
    [
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2^-1", 0.5),
        ("log(exp(2))", 2),
        ("1 - -x^2 / 2 * 3", 7),
        ("(x >= 2) + (L == 5)", 2),
        ("θ * 1e-1", 0.5),
        ("x^0 + 2 * x - x / 4", 4.5),
    ],
)
def test_a_formula_means_what_it_does_on_paper(formula, expected):
    model = {"dimension": 1, "parameters": {"θ": "a + 1", "a": 4}, "term": [{"value": f"W * ({formula})"}]}
    assert mfss.hamiltonian(5, 1, model=model)[2, 2] == pytest.approx(expected)


SITE = {"value": "W * box()"}
CHAIN = {"dimension": 1, "sites": {"A": [0], "B": [0.5]}}


@pytest.mark.parametrize(
    "model, cause",
    [
        (CHAIN | {"term": [SITE, {"cell": [1], "value": "t"}]}, 'term number 2: value: "t" is not a known name'),
        (CHAIN | {"term": [SITE, {"cell": [1], "value": "y"}]}, '"y" is not a known name'),
        (CHAIN | {"term": [SITE, {"from": "A", "to": "C"}]}, 'term number 2: to: "C" is not a site'),
        (
            CHAIN | {"term": [SITE, {"from": "A", "to": "B"}, {"from": "B", "to": "A"}]},
            "number 3: it is the conjugate hop of number 2",
        ),
        (CHAIN | {"term": [SITE, {"cell": [1], "value": "log(W - 2)"}]}, "term number 2.* is -inf"),
        (CHAIN | {"term": [{"value": "W * sqrt(box())"}]}, "term number 1.* is -?nan"),
        (CHAIN | {"term": [{"value": "W box()"}]}, "lacks an operator"),
        (CHAIN | {"term": [{"value": "W ** 2"}]}, "a power is"),
        (CHAIN | {"term": [{"value": "W = 2"}]}, "not a formula"),
        (CHAIN | {"term": [{"value": "W && 1"}]}, "multiply two"),
        (CHAIN | {"term": [SITE | {"phase": 1}]}, "no phase"),
        (CHAIN | {"term": [SITE, {"cel": [1]}]}, "did you mean cell"),
        (CHAIN | {"term": [SITE, {"cell": [1, 0]}]}, "needs 1 number"),
        (CHAIN | {"term": [SITE, {"cell": [33]}]}, "within the limits"),
        (CHAIN | {"term": [SITE] * 2001}, "the limit is 2000"),
        (CHAIN | {"term": [{"cell": [1]}]}, "uses the control parameter W"),
        (CHAIN | {"term": [SITE], "parameters": {"a": "b", "b": "a"}}, "in a circle"),
        (CHAIN | {"term": [SITE], "vacancy": [{"probability": "W"}]}, "vacancy number 1.* from 0 to 1"),
        (CHAIN | {"orbitals": 2, "term": [SITE | {"matrix": [[0, 1j], [1j, 0]]}]}, "must be Hermitian"),
        (CHAIN | {"orbitals": 65, "term": [SITE]}, "within the limits"),
        (model_in("quantum-hall"), "term number 3.* does not close round L = 6"),
        (
            model_in("su2") | {"term": [*model_in("su2")["term"], {"matrix": [[1, 0], [0, -1]]}]},
            "term number 4 its levels are no Kramers pairs",
        ),
        ({"lattice": "diamnd"}, "choose from"),
        ({"lattice": "cubic", "distribution": "cauchy", "term": [SITE]}, "distribution is for"),
    ],
)
def test_a_mistake_is_named_before_any_work(tmp_path, model, cause):
    with pytest.raises(ValueError, match=cause):
        run({"model": model, "grid": [{"sizes": [6], "disorders": [2], "samples": 1}]}, tmp_path / "s")
    assert not (tmp_path / "s").exists()


def test_a_flat_band_is_named_before_any_work(tmp_path):
    with pytest.raises(ValueError, match="flat band"):
        z_of({"lattice": "lieb", "term": [SITE | {"from": "A"}]}, 3, 5, tmp_path / "s")
    assert not (tmp_path / "s").exists()


def write_hr(path):
    """Two functions on a square lattice, and their H(k)."""
    rng = np.random.default_rng(1)
    hops = {
        cell: np.round(rng.normal(size=(2, 2)) + 1j * rng.normal(size=(2, 2)), 6)
        for cell in itertools.product(range(-2, 3), repeat=2)
    }
    hops = {cell: (hop + hops[-cell[0], -cell[1]].conj().T) for cell, hop in hops.items()}
    degeneracies = [1 + (abs(a) == 2) for a, _ in hops]
    lines = [
        " written on 1Jan2026",
        "2",
        str(len(hops)),
        " ".join(map(str, degeneracies[:15])),
        " ".join(map(str, degeneracies[15:])),
    ]
    for (a, b), hop in hops.items():
        lines += [
            f"{a:5}{b:5}{0:5}{m + 1:5}{n + 1:5}{hop[m, n].real:12.6f}{hop[m, n].imag:12.6f}"
            for n in (0, 1)
            for m in (0, 1)
        ]
    pathlib.Path(path).write_text("\n".join(lines) + "\n")
    return lambda k: sum(
        np.exp(1j * np.dot(k, cell)) * hop / n for (cell, hop), n in zip(hops.items(), degeneracies, strict=True)
    )


def test_a_file_of_wannier90_gives_its_bands_and_is_kept_in_the_store(cli):
    pathlib.Path("in").mkdir()
    bloch = write_hr("in/x_hr.dat")
    grid = "[[grid]]\nsizes = [5]\ndisorders = [0, 2]\nsamples = 2\n"
    pathlib.Path("in/c.toml").write_text(f'[model]\nhr = "x_hr.dat"\nterm = [{{ value = "W * box()" }}]\n{grid}')
    bands = [np.linalg.eigvalsh(bloch(2 * np.pi * np.array(k) / 5)) for k in np.ndindex(5, 5)]
    assert np.linalg.eigvalsh(mfss.hamiltonian(5, 0, model="in/c.toml").toarray()) == pytest.approx(
        np.sort(bands, None)
    )
    cli("run in/c.toml --out s")
    hr = pathlib.Path("in/x_hr.dat")
    hr.write_text(hr.read_text()[:-300])
    assert "cut short" in cli("run in/c.toml --out t", 2).stderr
    shutil.rmtree("in")
    assert cli.json("status s")["warnings"] == []
    assert mfss.state(5, 2, sample=1, model="s").energy == pytest.approx(mfss.open("s").samples(5, 2).energy[1, 0])


def test_a_store_takes_the_same_model_in_any_spelling_and_names_any_change(cli):
    model = model_in("lieb") | {"parameters": {"a": 1, "b": "2 * a"}}
    grids = {
        "grid": [{"sizes": [3], "disorders": [-8], "samples": 6}],
        "bars": [{"sizes": [3], "disorders": [8], "slices": 6000}],
    }
    whole = run({"model": model} | grids, "whole", threads=2).store
    respelt = copy.deepcopy(model) | {
        "parameters": {"b": "2*a", "a": "1.0"},
        "sites": dict(reversed(model["sites"].items())),
    }
    respelt["term"][0] = {"cell": [0, 0, 0], "value": " W*box( )"}
    for shard, each in enumerate((model, respelt)):
        run({"model": each} | grids, f"part{shard}", shard=(shard, 2))
    cli("merge part0 part1 --out merged")
    assert np.array_equal(mfss.open("merged").bars(3, 8), whole.bars(3, 8))
    assert np.array_equal(mfss.open("merged").samples(3, -8).R, whole.samples(3, -8).R)
    respelt["term"][2]["value"] = 0.5
    with pytest.raises(ValueError, match='model.term.3.value = "1" and model.term.3.value = "0.5"'):
        run({"model": respelt} | grids, "whole")
    assert b'"format_version":5' in next(pathlib.Path("whole").glob("bars-*.h5")).read_bytes()


def test_a_dry_run_says_what_it_understood(cli):
    for name, expected in {
        "lieb": (64, 16, 1, "sparse steps"),
        "chiral": (16, 16, 2, "sparse steps"),
        "chern": (8, 4, 1, "elimination"),
    }.items():
        pathlib.Path("c.toml").write_text(model_text(name) + "[[bars]]\nsizes = [4]\ndisorders = [1.5]\nslices = 9000")
        (row,) = cli.json("run c.toml --dry-run")["sizes"]
        assert tuple(row[key] for key in ("rows", "channels", "sectors", "method")) == expected
    assert re.search("sites 1, rows 2, hops 2", cli("run c.toml --dry-run").stdout)


def test_a_diluted_lattice_goes_through_every_command(cli):
    grid = "[[grid]]\nsizes = [4, 6, 8]\ndisorders = [0.5, 0.6, 0.7, 0.8, 0.9]\nsamples = 40\n"
    fit = "[[fit]]\nlambda = 0.5\norders = [1, 1]\nno_irrelevant = true\nrefits = 20\n"
    pathlib.Path("c.toml").write_text(model_text("percolation") + grid + fit)
    assert cli.json("run c.toml --out s", None)["fits"][0]["name"] == "1-alpha-q1-fixed"
    stored = mfss.open("s").samples(6, 0.7)
    assert cli.json("state --model c.toml --size 6 --disorder 0.7 --sample 3 --out a.h5")["energy"] == pytest.approx(
        stored.energy[3, 0]
    )
    state = mfss.state(6, 0.7, sample=3, model="c.toml")
    assert mfss.moments(state, q=[2], boxes=[1]).R[0, 0] == pytest.approx(stored.R[3, 0, -1, 0])
    assert np.mean(state.intensity == 0) == pytest.approx(0.3, abs=0.1)
    assert cli.json("correlate --model c.toml --size 4 --disorder 0.7 --samples 4")["energy"] == 0.7
    assert cli.json("bench 6 --model c.toml --disorder 0.7 --seconds 0.5")[0]["states_per_second"] > 0
    assert max(point["W"] for point in cli.json("plan s --budget 10m", None)["points"]) <= 1
    pathlib.Path("a.h5").unlink()
    assert "Sample 0 at L = 8" in mfss.report.write("s").read_text()


def test_a_degenerate_level_is_marked_and_a_scan_takes_the_disorder_for_the_control(cli):
    model = {key: value for key, value in model_in("percolation").items() if key != "energy"} | {"disorder": 0.5}
    run({"model": model, "grid": [{"sizes": [6], "energies": [0, 0.7], "samples": 10}]}, "s")
    table = mfss.table("s", lambda_="1/2")
    assert table.control == "E" and "degenerate_level" in table.warning_codes
