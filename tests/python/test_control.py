"""The name of the control parameter, and the codes of warnings."""

import pathlib

import numpy as np
import pytest
from scipy import sparse
from support import write_campaign

import mfss
import mfss.figures
import mfss.report


def test_a_column_names_the_control_parameter_in_results_and_figures(cli):
    T, L = (each.ravel() for each in np.meshgrid(np.linspace(-0.6, 0.2, 9), [8, 12, 16]))
    value = 1 - 0.02 * (T + 0.2) * L + np.random.default_rng(1).normal(0, 1e-3, T.size)
    np.savetxt("t.csv", np.c_[T, L, value, np.full(T.size, 1e-3)], delimiter=",", header="T,L,U,dU", comments="")
    line = "fit t.csv --columns W=T,value=U,error=dU"
    assert "T_c" in cli(line).stdout
    assert "W_c" not in cli(line).stdout
    result = cli.json(line)
    assert (result["control"], result["Wc"]["value"]) == ("T", pytest.approx(-0.2, abs=0.01))
    fit = mfss.fit("t.csv", columns={"W": "T", "value": "U", "error": "dU"})
    assert "T" in mfss.figures.against_disorder(fit).get_xlabel()


def test_an_own_model_may_have_a_control_of_any_sign_and_its_name_is_kept(cli):
    def chain(L, p, rng):
        hops = sparse.diags(np.ones(L - 1), 1)
        return hops + hops.T + sparse.diags(np.exp(p) * rng.normal(size=L)), np.arange(L)[:, None]

    grid = [{"sizes": [16], "disorders": [-0.5, 0, 0.5], "samples": 30}]
    store = mfss.run({"model": {"control": "p"}, "grid": grid}, "s", model=chain, progress=False).store
    assert (store.control, store.W.tolist()) == ("p", [-0.5, 0, 0.5])
    assert "# control: p" in cli("table s --lambda 1/2").stdout
    assert cli("status s").stdout.splitlines()[1].split()[:2] == ["L", "p"]
    with pytest.raises(ValueError, match='control = "p" and control = "r"'):
        mfss.run({"model": {"control": "r"}, "grid": grid}, "s", model=chain, progress=False)


@pytest.mark.parametrize("name", ["L", "<b>", "", "=1+1", "E"])
def test_a_name_that_would_mislead_is_refused(cli, name):
    write_campaign("c.toml", 1, more=f'[model]\ncontrol = "{name}"\n')
    assert "model.control" in cli("run c.toml --out s", 2).stderr
    assert not pathlib.Path("s").exists()
