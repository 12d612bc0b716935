"""Models that could give a wrong number in silence, and budgets that are interrupted."""

import functools
import os
import shutil
import signal
import subprocess
import time
import warnings

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from support import SOURCE

import mfss

pytestmark = pytest.mark.filterwarnings("error", "ignore:too few samples")


def torus(L, d=2):
    site = np.arange(L**d).reshape((L,) * d)
    neighbour = np.concatenate([np.roll(site, -1, axis).ravel() for axis in range(d)])
    hops = sparse.coo_matrix((np.ones(d * L**d), (np.tile(site.ravel(), d), neighbour))).tocsr()
    return hops + hops.T, np.argwhere(site >= 0)


def square(L, W, rng, hop=1.0, place=lambda x, L: x):
    hops, positions = torus(L)
    return hop * hops + sparse.diags(W * rng.uniform(-0.5, 0.5, L * L)), place(positions, L)


def percolation(L, p, rng, disorder=0.0):
    hops, positions = torus(L, 3)
    kept = np.flatnonzero(rng.random(L**3) < p)
    label = connected_components(hops[kept][:, kept])[1]
    kept = kept[label == np.bincount(label).argmax()]
    return hops[kept][:, kept] + sparse.diags(disorder * rng.normal(size=len(kept))), positions[kept]


def run(model, out, L=8, W=8.0, samples=10, rest=None, **options):
    grid = {"sizes": np.atleast_1d(L), "disorders": np.atleast_1d(W), "samples": samples}
    return mfss.run({"grid": [grid]} | (rest or {}), out, model=model, progress=False, **options)


def files_of(folder):
    return {path.name: path.read_bytes() for path in folder.glob("*.h5")}


@pytest.mark.parametrize(
    ("first", "second"),
    [({}, {"samples": 20}), ({"shard": (0, 2)}, {"shard": (1, 2)}), ({"L": 6}, {"L": 10, "W": 3.0})],
    ids=["equal keys", "shards", "other grids"],
)
def test_two_models_with_one_name_are_never_mixed(tmp_path, cli, first, second):
    a, b, same = tmp_path / "a", tmp_path / "b", tmp_path / "same"
    run(functools.partial(square, hop=1.0), a, **first)
    run(functools.partial(square, hop=3.0), b, **second)
    before = files_of(a)
    for out in (a, tmp_path / "new"):
        with pytest.raises(ValueError, match="cannot be mixed"):
            mfss.merge([a, b], out)
    with pytest.raises(ValueError, match="cannot be mixed"):
        run(functools.partial(square, hop=3.0), a, **second)
    assert files_of(a) == before and not (tmp_path / "new").exists()

    run(functools.partial(square, hop=1 + 2e-16), same, **second)  # as another machine might round it
    mfss.merge([a, same], same)
    with pytest.raises(ValueError, match="cannot be mixed"):
        mfss.merge([same, b], same)
    for file in b.glob("*.h5"):
        shutil.copy(file, a)
    for command in ("status a", "table a --lambda 1/2", "fit a", "pdf a --lambda 1/2"):
        assert "different" in cli(command.split(), 2).stderr


def test_a_released_store_of_an_own_model_takes_only_that_model(tmp_path):
    """The fixture has ten samples of `square` at L = 8 and W = 8, from release 0.2.0."""
    old = shutil.copytree(SOURCE / "tests/fixtures/store-v3-own", tmp_path / "old")
    run(functools.partial(square, hop=3.0), tmp_path / "other", samples=20, shard=(1, 2))
    with pytest.raises(ValueError, match="different samples under one key"):
        mfss.merge([old, tmp_path / "other"], old)
    assert run(square, old, samples=12).computed == 2


def test_a_model_need_not_take_the_sample_by_which_stores_are_compared(tmp_path):
    def picky(L, W, rng):
        warnings.warn("odd", stacklevel=1) if W != 8 else None
        return square({6: 6}[L], W, rng)

    assert run(picky, tmp_path, L=6).computed == 10


def delta(store):
    return mfss.table(store, "delta", 2, lambda_="1/4").value


def test_a_flat_axis_is_dropped_with_a_note(tmp_path, capsys):
    right = delta(run(square, tmp_path / "right", 12, 4.0, 60))
    assert right == pytest.approx([-0.344], abs=1e-3) and not capsys.readouterr().err
    for i, place in enumerate([lambda x, L: np.c_[x, 0 * x[:, 0]], lambda x, L: np.c_[0.2 * (-1) ** x[:, 0], x]]):
        flat = run(functools.partial(square, place=place), tmp_path / str(i), 12, 4.0, 60)
        assert delta(flat) == pytest.approx(right) and "flat along axis" in capsys.readouterr().err


def test_positions_that_fill_a_part_of_the_lattice_are_refused_or_warned_of(tmp_path):
    with pytest.raises(ValueError, match="not fractions of the side"):
        run(functools.partial(square, place=lambda x, L: x / L), tmp_path / "fractions", 12)
    places = [
        lambda x, L: x / 2,
        lambda x, L: x / 2 + L / 4,
        lambda x, L: np.c_[x, x[:, 0] % 2],
        lambda x, L: x * [1, 0.8],
    ]
    for i, place in enumerate(places):
        with pytest.warns(mfss.MfssWarning, match="fill only a part"):
            store = run(functools.partial(square, place=place), tmp_path / str(i), 12)
        with pytest.warns(mfss.MfssWarning, match="fill only a part"):
            delta(store)


def test_dots_holes_and_small_clusters_run_without_a_word(tmp_path, capsys):
    def cut(L, W, rng, keeps):
        H, positions = square(L, W, rng)
        kept = np.flatnonzero(keeps(np.hypot(*(positions - (L - 1) / 2).T) / L))
        return H.tocsr()[kept][:, kept], positions[kept]

    delta(run(functools.partial(cut, keeps=lambda r: r < 0.35), tmp_path / "dot", 24))
    delta(run(functools.partial(cut, keeps=lambda r: r > 0.3), tmp_path / "hole", 24))
    delta(run(functools.partial(percolation, disorder=1.0), tmp_path / "clusters", 12, 0.12))
    assert not capsys.readouterr().err


def test_a_degenerate_level_is_kept_with_the_store_and_repeated(tmp_path, cli):
    gaps = {}

    def watched(L, p, rng):
        H, positions = percolation(L, p, rng)
        levels = np.linalg.eigvalsh(H.toarray())
        gaps[L, p, rng.integers(2**60)] = np.sort(abs(levels - levels[abs(levels).argmin()]))[1]
        return H, positions

    with pytest.warns(mfss.MfssWarning, match="the level is degenerate") as caught:
        run(watched, tmp_path / "a", [6, 8, 10], [0.44, 0.45, 0.46, 0.47], 32)
    degenerate = sum(gap < 1e-10 for (_, p, _), gap in gaps.items() if p != 0.5)
    assert 100 < degenerate < 384 and f"({degenerate} of 384)" in str(caught[0].message)
    mfss.merge([tmp_path / "a"], tmp_path / "b")
    table = cli(["table", "b", "--exponent", "alpha", "--q", "1", "--lambda", "1/2"]).stdout
    assert "degenerate" in table and "choose an energy away" in table
    (tmp_path / "t.csv").write_text(table)
    assert "degenerate" in cli(["fit", "t.csv", "--orders", "1,1", "--no-irrelevant", "--refits", "0"]).stderr
    run(functools.partial(percolation, disorder=0.1), tmp_path / "cured", 12, 0.45)


@pytest.mark.parametrize("L", [4, 10])
def test_a_kramers_pair_and_a_chiral_pair_are_not_degenerate(tmp_path, L):
    def spinful(L, W, rng):
        matrix = mfss.hamiltonian(L, W, sample=int(rng.integers(2**30)), symmetry="symplectic", dimension=2)
        return matrix, np.repeat(torus(L)[1], 2, axis=0)

    def chiral(L, W, rng):
        hops, positions = torus(L)
        upper = sparse.triu(hops)
        upper.data = rng.uniform(0.5, 1.5, upper.nnz)
        return upper + upper.T, positions

    def doubled(L, W, rng):
        matrix, positions = spinful(L, W, rng)
        return sparse.block_diag([matrix, matrix]), np.r_[positions, (positions + 1) % L]

    declared = {"model": {"symmetry": "symplectic"}, "measure": {"states": 2}}
    run(spinful, tmp_path / "undeclared", L)
    run(spinful, tmp_path / "declared", L, rest=declared)
    run(chiral, tmp_path / "chiral", L)
    with pytest.warns(mfss.MfssWarning, match="degenerate"):
        run(doubled, tmp_path / "doubled", L, rest={"model": {"symmetry": "symplectic"}})


def test_a_long_chain_is_a_small_sample(tmp_path, cli):
    def chain(L, W, rng):
        hops, positions = torus(L, 1)
        return hops + sparse.diags(W * rng.uniform(-0.5, 0.5, L)), positions

    assert run(chain, tmp_path / "s", [2048, 10**6], 1.0, 2).computed == 4
    # A state of some hundred sites lies in one or two quarters of the long chain.
    assert 0 <= mfss.table(tmp_path / "s", "tau", 2, lambda_="1/4").value[1] <= 0.5
    done = cli(["status", "s"])
    assert "complete" in done.stdout and not done.stderr
    with pytest.raises(ValueError, match="limit"):
        run(lambda L, W, rng: (np.eye(4), np.eye(4) * (L - 1)), tmp_path / "vast", 2000)


def test_an_own_model_is_warned_of_small_lattices_without_the_papers_figures(tmp_path):
    def cube(L, W, rng):
        hops, positions = torus(L, 3)
        return hops + sparse.diags(W * rng.uniform(-0.5, 0.5, L**3)), positions

    store = run(cube, tmp_path, [4, 6], [12, 16, 20], 20)
    with pytest.warns(mfss.MfssWarning) as caught:
        mfss.fit(store, lambda_="1/2", orders=[1, 1], no_irrelevant=True, refits=0)
    (message,) = [str(each.message) for each in caught if "small lattices" in str(each.message)]
    assert "%" not in message


def test_a_models_name_stays_text_in_a_csv_file(tmp_path, cli):
    model = functools.partial(square)
    model.__name__ = 'a,=1+1;@x\t-2, +3,"q\n=4'
    run(model, tmp_path / "s")
    for line in cli(["table", "s", "--lambda", "1/2"]).stdout.splitlines():
        cells = line.replace(";", ",").replace("\t", ",").split(",")
        assert not any(cell.strip().startswith(tuple('=+-@"')) for cell in cells), line


BUDGETED = "[[grid]]\nsizes = [4, 6, 8]\ndisorders = [12, 14, 16, 18, 20]\n[[fit]]\nlambda = 0.5\nrefits = 20\n"


def test_a_pause_is_not_charged_to_the_budget(tmp_path):
    (tmp_path / "c.toml").write_text(BUDGETED)
    options = ["--device", "cpu", "--threads", "1", "--budget", "100"]
    line = [os.environ["MFSS_COMMAND"], "run", "c.toml", "--out", "s", *options]
    began = time.monotonic()
    with subprocess.Popen(line, cwd=tmp_path) as process:
        while not list(tmp_path.glob("s/*.h5")) and process.poll() is None:
            time.sleep(0.02)
        process.send_signal(signal.SIGSTOP)
        time.sleep(4)
        process.send_signal(signal.SIGCONT)
        time.sleep(0.2)
        process.send_signal(signal.SIGTERM)
    assert 0 < np.loadtxt(tmp_path / "s/budget/costs-cpu.txt", ndmin=2)[:, 1].sum() < time.monotonic() - began - 3.5


def test_a_damaged_plan_is_set_aside_and_an_endless_budget_refused(tmp_path, cli):
    (tmp_path / "c.toml").write_text(BUDGETED)
    (tmp_path / "s/budget").mkdir(parents=True)
    (tmp_path / "s/budget/round-1.toml").write_bytes(b"grid = [\n  { sizes = 4, diso\0\0\0")
    done = subprocess.run(
        [os.environ["MFSS_COMMAND"], *["run", "c.toml", "--out", "s", "--device", "cpu", "--budget", "2"]],
        capture_output=True,
        text=True,
    )
    assert done.returncode in (0, 4) and "will be made again" in done.stderr
    assert "grid = [" in (tmp_path / "s/budget/round-1.toml").read_text()
    assert (tmp_path / "s/budget/round-1.toml.damaged").exists()
    for command in ("run c.toml --out t", "plan s"):
        assert "--budget" in cli([*command.split(), "--budget", "inf"], 2).stderr
