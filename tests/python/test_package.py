"""The Python package against the command."""

import _thread
import json
import re
import threading

import numpy as np
import pytest
from support import SOURCE, plain_moments, rough, sample_files, wait_until, write_campaign

import mfss


def test_python_and_the_command_give_the_same_numbers(cli, small_store):
    s = small_store
    assert mfss.table(s, "delta", 2, lambda_max=0.5).csv == cli.table(s)
    fit = mfss.fit(s, "delta", 2, lambda_="1/2", orders=(2, 1), no_irrelevant=True, refits=99, seed=5)
    typed = f"fit {s} --exponent delta --q 2 --lambda 1/2 --orders 2,1 --no-irrelevant --refits 99 --seed 5"
    assert fit.json == cli.json(typed)
    assert repr(fit.Wc) in cli(typed).stdout and fit.title in cli(typed).stdout
    assert (
        mfss.fit(mfss.table(s, "delta", 2, lambda_=0.5), orders=[2, 1], no_irrelevant=True, refits=99, seed=5).nu
        == fit.nu
    )
    spectrum = mfss.spectrum(
        s, lambda_max=0.5, box_min=2, orders=[2, 1, 1], no_irrelevant=True, refits=20, progress=False
    )
    assert spectrum.json == cli.json(
        f"spectrum {s} --lambda-max 1/2 --box-min 2 --orders 2,1,1 --no-irrelevant --refits 20"
    )
    assert spectrum.delta.at(2).value == spectrum.json["spectrum"][-1]["delta"]["value"]

    state = mfss.state(8, 15, sample=3, device="cpu")
    assert state.energy == cli.json("state --size 8 --disorder 15 --sample 3 --device cpu --out f.h5")["energy"]
    assert mfss.moments(state).R.ravel().tolist() == [row["R"] for row in cli.json("analyse f.h5")["moments"]]
    np.testing.assert_allclose(mfss.open(s).samples(8, 15).R[3, 0], mfss.moments(state, [-1, 0, 1, 2]).R, 1e-12)


def test_a_run_from_python_is_the_commands(cli, capsys):
    write_campaign("c.toml", 5)
    cli("run c.toml --out theirs")
    run = mfss.run("c.toml", "ours")
    assert cli.table("ours") == cli.table("theirs")
    assert (run.computed, run.store.missing) == (30, 0)
    assert "30/30 samples" in capsys.readouterr().err
    assert "30 samples" in repr(run)
    assert mfss.merge([run, "theirs"], "both").done.sum() == mfss.forecast("c.toml")["samples"] == 30


@pytest.mark.parametrize("is_complex", [False, True])
def test_transposed_strided_and_single_precision_arrays_give_the_right_moments(is_complex):
    whole = rough((12, 24, 12), is_complex=is_complex)
    single = whole[:, :12].astype(np.complex64 if is_complex else np.float32)
    swapped = whole[:, :12].astype(whole.dtype.newbyteorder())
    for psi in (
        whole[:, ::2],
        whole[::-1, 12:].T,
        single,
        single.T[3],
        swapped,
        whole[0, :, 5],
        whole[0, :12].tolist(),
    ):
        found = mfss.moments(psi, [-1, 0.5, 2])
        np.testing.assert_allclose([found.R, found.S], plain_moments(np.array(psi, complex), found.q, found.l), 1e-11)


def test_errors_are_exceptions_with_the_commands_messages(cli, small_store):
    for line, call in [
        ("state --size 2 --disorder 1 --out f", lambda: mfss.state(2, 1)),
        (f"table {small_store} --exponent delta --q 1", lambda: mfss.table(small_store, "delta", 1)),
        ("run gone.toml --out s", lambda: mfss.run("gone.toml", "s")),
    ]:
        with pytest.raises(ValueError) as raised:
            call()
        assert cli(line, 2).stderr == f"mfss: {raised.value}\n"
    with pytest.raises(ValueError, match="did you mean samples"):
        mfss.run({"grid": [{"sample": 3}]}, "s")
    with pytest.raises(ValueError, match="holds no values"):
        mfss.moments(np.zeros((0, 3)))
    with pytest.warns(mfss.MfssWarning, match="one box is empty"):
        mfss.moments(np.arange(4) - 1.0)


def test_ctrl_c_stops_a_run_and_keeps_its_samples_while_other_threads_go_on(cli):
    write_campaign("c.toml", 10**8)
    threading.Thread(target=lambda: (wait_until(lambda: sample_files("s")), _thread.interrupt_main())).start()
    with pytest.raises(KeyboardInterrupt):
        mfss.run("c.toml", "s", progress=False)
    assert mfss.open("s").done.sum() > 0


def test_ctrl_c_stops_a_fit_and_a_state(small_store):
    for call in (
        lambda: mfss.fit(small_store, lambda_=0.5, no_irrelevant=True, refits=10**6, threads=1),
        lambda: mfss.state(60, 16.5),
    ):
        threading.Timer(0.3, _thread.interrupt_main).start()
        with pytest.raises(KeyboardInterrupt):
            call()


def test_the_curve_of_a_fit_is_the_function_that_made_the_data(small_store):
    def truth(w, size):
        x = ((w - 2) + 0.1 * (w - 2) ** 2) * size ** (1 / 1.3)
        return size**0.4 * (1 + 0.05 * x + 0.001 * x**2 + size**-1.5 * (2 + 0.1 * x))

    w, size = np.meshgrid(np.linspace(1, 3, 11), [4, 6, 8, 12, 16, 24, 32])
    fit = mfss.fit(mfss.Table.from_arrays(w, size, truth(w, size), 1e-3), orders=[2, 1, 2, 0], prefactor=True, refits=0)
    np.testing.assert_allclose(fit.curve([1.23, 2.7], [50, 5]), truth(np.array([1.23, 2.7]), np.array([50, 5])), 1e-6)
    assert fit.scaling_function(3) == pytest.approx(1 + 0.15 + 0.009)
    fit = mfss.fit(small_store, lambda_max=0.5, box_min=1, orders=[2, 1, 1, 1, 0, 0, 2, 1], refits=0)
    np.testing.assert_allclose(fit.curve(fit.data.W, fit.data.L, fit.data.l), fit.fitted, 1e-8)
    corrected = fit.scaling_function(fit.scaling_variable(fit.data.W, fit.data.L), fit.data.l / fit.data.L)
    np.testing.assert_allclose(corrected, fit.fitted - fit.irrelevant, 1e-8)


def test_the_example_of_the_readme_runs(cli, capsys):
    names = {}
    exec(re.search(r"```python\n(.*?)```", (SOURCE / "README.md").read_text(), re.DOTALL)[1], names)
    assert repr(names["fit"].Wc) in capsys.readouterr().out
    assert names["fit"].json == json.loads(json.dumps(cli.json("fit results/tiny")))
    assert names["fit"].Wc.low < 16.54 < names["fit"].Wc.high


def test_an_error_names_the_keyword_at_fault():
    with pytest.raises(mfss.BadInput) as raised:
        mfss.state(2, 1)
    assert raised.value.setting == "size"
    assert raised.value.message.startswith("size: 2 is too small")
    with pytest.raises(mfss.BadInput) as raised:
        mfss.moments(np.ones((6, 8)))
    assert raised.value.setting == "crop"
    assert "--" not in raised.value.__notes__[0]
