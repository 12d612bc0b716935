"""Lyapunov exponents of users' own long samples."""

import functools
import shutil

import numpy as np
import pytest
from scipy import sparse
from support import SOURCE

import mfss

run = functools.partial(mfss.run, progress=False)


def hermitian(size, first, second, hops, diagonal):
    upper = sparse.coo_matrix((hops * np.ones(len(first)), (first, second)), (size, size))
    return (upper + upper.conj().T + sparse.diags(diagonal)).tocsr()


def strip(L, length, W, rng, draw=None):
    site = np.arange(length * L).reshape(length, L)
    pairs = [(site[:-1], site[1:])] + ([(site, np.roll(site, 1, 1))] if L > 2 else [])
    first, second = (np.concatenate([each.ravel() for each in ends]) for ends in zip(*pairs, strict=True))
    diagonal = W * (draw(site.size) if draw else rng.uniform(-0.5, 0.5, site.size))
    return hermitian(site.size, first, second, 1.0, diagonal), np.argwhere(site >= 0)


def test_a_weakly_disordered_chain_has_the_exponent_of_perturbation_theory():
    H, x = strip(1, 2_000_000, 0.5, np.random.default_rng(1))
    exact = 0.5**2 / (24 * (4 - 0.7**2))
    assert mfss.lyapunov(H, x, 0.7)[0] == pytest.approx(exact, abs=3 * np.sqrt(exact / 2e6) + 0.005 * exact)


def test_with_cauchy_disorder_the_mean_of_all_exponents_is_exact():
    rng = np.random.default_rng(1)
    found = mfss.lyapunov(*strip(5, 100_000, 1.5, rng, rng.standard_cauchy), energy=0.4, k=5)
    e = 0.4 - 2 * np.cos(2 * np.pi * np.arange(5) / 5)
    assert np.all(np.diff(found) > 0)
    assert found.mean() == pytest.approx(
        np.mean(np.arccosh((np.hypot(2 + e, 1.5) + np.hypot(2 - e, 1.5)) / 4)), abs=0.006
    )


def test_neither_the_order_of_the_rows_nor_the_units_nor_a_gauge_matter():
    rng = np.random.default_rng(1)
    H, x = strip(4, 3000, 5, rng)
    expected = mfss.lyapunov(H, x, 0.3, 3)
    order, phases = rng.permutation(len(x)), sparse.diags(np.exp(6j * rng.random(len(x))))
    changed = (phases @ H @ phases.conj()).tocsr()[order][:, order] * 1e-20
    np.testing.assert_allclose(5.43 * mfss.lyapunov(changed, 5.43 * x[order] - 70, 0.3e-20, 3), expected, atol=2e-3)


def test_slices_of_one_and_two_sites_give_the_chain_that_they_reduce_to():
    # Each site of a chain is joined to the next by two others, which act as one hop and shift both ends.
    rng, n, E = np.random.default_rng(1), 5000, 0.3
    main, side = rng.uniform(-2, 2, n), rng.uniform(-2, 2, (2, n - 1))
    between = n + np.arange(2 * (n - 1))
    left = np.tile(np.arange(n - 1), 2)
    H = hermitian(3 * n - 2, np.r_[left, left + 1], np.r_[between, between], 1.0, np.r_[main, side.ravel()])
    x = np.r_[np.arange(n), left + 0.5]
    hop, ratio, growth = (1 / (E - side)).sum(axis=0), 1.0, 0.0
    for i in range(1, n - 1):
        ratio = (E - main[i] - hop[i - 1] - hop[i] - hop[i - 1] / ratio) / hop[i]
        growth += np.log(abs(ratio))
    assert mfss.lyapunov(H, x, E)[0] == pytest.approx(growth / n, abs=8 / n)
    with pytest.raises(ValueError, match="only 1 channel"):
        mfss.lyapunov(H, x, E, 2)


def test_hops_to_second_neighbours_give_the_decay_of_the_clean_chain():
    n = 4000
    H = sparse.diags([0.2, 1.0, 1.0, 0.2], [-2, -1, 1, 2], (n, n))
    roots = np.log(abs(np.roots([0.2, 1, -4, 1, 0.2])))
    np.testing.assert_allclose(mfss.lyapunov(H, np.arange(n), 4.0, 2), np.sort(roots[roots > 0]), atol=3 / n)


def test_a_chiral_chain_at_zero_energy_has_the_exponent_of_its_dimerisation():
    # At E = 0 every other Green's function is singular, and one end has a zero mode.
    hops = np.random.default_rng(1).uniform(0.5, 1.5, 4000) * np.tile([1, 1.5], 2000)
    exact = abs(np.log(hops[::2] / hops[1::2]).mean()) / 2
    for own in (hops, hops[1:]):
        assert mfss.lyapunov(sparse.diags([own, own], [1, -1]), np.arange(len(own) + 1))[0] == pytest.approx(
            exact, abs=1e-3
        )


def test_loose_sites_and_states_that_are_confined_at_the_energy_change_nothing():
    H, x = strip(1, 3000, 3, np.random.default_rng(1))
    # Two equal stubs on a site act as one with √2 times the hop, and their difference is a level at 0.4 by itself.
    sites, new = np.arange(5, 2990, 7), 3000 + np.arange(427)

    def with_stubs(count, hop, energy):
        size = 3001 + count * 427
        first, second = np.tile(sites, count), np.concatenate([new + 427 * i for i in range(count)])
        stubs = hermitian(size, first, second, hop, np.r_[np.zeros(3000), np.full(size - 3000, 0.4)])
        return mfss.lyapunov(
            sparse.block_diag([H, sparse.csr_matrix((size - 3000,) * 2)]) + stubs, np.r_[x[:, 0], first, 70], energy
        )

    assert with_stubs(2, 1, 0.41) == pytest.approx(with_stubs(1, np.sqrt(2), 0.41), abs=1e-6)


def test_a_bar_that_is_cut_closed_or_short_says_so_and_where():
    H, x = strip(3, 500, 4, np.random.default_rng(1))
    cut = H.tolil()
    cut[600:603, 603:606] = cut[603:606, 600:603] = 0
    with pytest.raises(ValueError, match="falls in two.* beyond x = 200"):
        mfss.lyapunov(cut, x)
    with pytest.raises(ValueError, match="reaches too far, from x = 0 to x = 499"):
        mfss.lyapunov(H + hermitian(1500, [0], [1499], 1.0, np.zeros(1500)), x)
    with pytest.raises(ValueError, match="too short"):
        mfss.lyapunov(H, x[:, ::-1])
    with pytest.warns(mfss.MfssWarning, match="localisation lengths"):
        mfss.lyapunov(*strip(3, 100, 0.1, np.random.default_rng(1)), 0.3)


def test_a_campaign_of_them_agrees_with_the_built_in_strips_and_is_never_mixed(cli):
    bars = [{"sizes": [4, 6], "disorders": [5, 8], "slices": 100_000}]
    own = mfss.table(run({"bars": bars}, "own", bar=strip, threads=2), "z2")
    built_in = mfss.table(run({"bars": bars, "model": {"dimension": 2}}, "built-in"), "z2")
    assert np.all(abs(own.value - built_in.value) < 3.5 * np.hypot(own.error, built_in.error))
    for shard in (0, 1):
        run({"bars": bars}, "shards", bar=strip, shard=(shard, 2))
    assert mfss.table("shards", "z2").csv == own.csv
    assert mfss.open("own").missing == 0
    other = functools.partial(strip, draw=lambda count: np.sin(np.arange(count) ** 2))
    with pytest.raises(ValueError, match="draws something else"):
        run({"bars": [bars[0] | {"sizes": [5]}]}, "own", bar=other)
    with pytest.raises(ValueError, match="only one is given"):
        run({"bars": bars}, "none", model=lambda L, W, rng: None)

    def square(L, W, rng):
        return strip(L, L, W, rng)

    both = run({"bars": bars, "grid": [{"sizes": [6], "disorders": [5], "samples": 3}]}, "own", model=square, bar=strip)
    assert (both.computed, both.store.missing, both.store.model["dimension"]) == (3, 0, 2)


def cubic_bar(L, length, hop):
    site = np.arange(length * L * L).reshape(length, L, L)
    first = np.concatenate([site[:-1].ravel(), site.ravel(), site.ravel()])
    second = np.concatenate([site[1:].ravel(), np.roll(site, -1, 1).ravel(), np.roll(site, -1, 2).ravel()])
    return hermitian(site.size, first, second, hop(len(first)), np.zeros(site.size)), np.argwhere(site >= 0)


def chiral_bar(L, length, W, rng):
    return cubic_bar(L, length, lambda count: np.exp(W * rng.uniform(-0.5, 0.5, count)))


def bars_at(W, slices=200_000, **model):
    return {"model": model, "bars": [{"sizes": [4], "disorders": [W], "slices": slices}]}


@pytest.mark.parametrize("energy", [1e-6, 0])
def test_the_modes_at_the_ends_of_a_topological_chain_change_nothing(energy):
    mu = 0.5 * np.random.default_rng(1).uniform(0.8, 1.2, 300)
    hops = sparse.kron(sparse.eye(300, k=1), [[-0.5, 0.5], [-0.5, 0.5]])
    H = hops + hops.T + sparse.diags(np.kron(mu, [1, -1]))
    assert mfss.lyapunov(H, np.arange(600) // 2, energy)[0] == pytest.approx(-np.log(mu).mean(), rel=0.01)


@pytest.mark.parametrize("W, z1, error", [(3, 0.359, 0.003), (8, 1.160, 0.009)])  # from an independent NumPy program
def test_the_sublattices_of_a_chiral_bar_are_carried_apart(cli, W, z1, error):
    table = mfss.table(run(bars_at(W), "s", bar=chiral_bar))
    assert abs(table.value[0] - z1) < 3.5 * np.hypot(error, table.error[0]) < 0.05 * z1


def test_false_kramers_pairs_and_other_units_are_refused(cli):
    with pytest.raises((ValueError, RuntimeError), match="no Kramers pair"):
        run(bars_at(8, 1, symmetry="symplectic"), "s", bar=strip)
    for unit in (2.46, 0.246):

        def in_other_units(*key, unit=unit):
            H, positions = strip(*key)
            return H, unit * positions

        with pytest.raises(ValueError, match="wide, where L = 4"):
            run(bars_at(8, 1), "t", bar=in_other_units)
    assert run(bars_at(8, 1), "u", bar=strip).store.model["dimension"] == 2


def test_a_flat_band_is_named():
    sites = np.array([site for site in np.ndindex(80, 5, 5) if sum(x % 2 for x in site) < 2])
    corners = np.random.default_rng(1).uniform(-10, 10, len(sites)) * (sites % 2 == 0).all(1)
    with pytest.raises(ValueError, match="flat band"):
        mfss.lyapunov(sparse.csr_matrix((abs(sites[:, None] - sites).sum(2) == 1) + np.diag(corners)), sites)


def test_bars_of_an_earlier_version_open_and_are_continued_only_where_they_were_right(cli):
    for name in ("strip", "chiral"):
        shutil.copytree(SOURCE / f"tests/fixtures/own-bars-0.3.0/{name}", name)
        assert np.isfinite(mfss.open(name, verify=True).bars(4, 3)).all()
    assert run(bars_at(3, 8000), "strip", bar=strip).computed == 3
    assert len(mfss.open("strip").bars(4, 3)) == 5
    with pytest.raises(ValueError, match="version 0.3.* another folder"):
        run(bars_at(3, 8000), "chiral", bar=chiral_bar)
