"""What the release promised stays: options, JSON keys, Python names and arguments, and the sample of each key.

tests/fixtures/interface.json is the release's own answer. At a new release, once these tests pass,
`python test_release.py` writes it again.
"""

import dataclasses
import hashlib
import importlib
import inspect
import itertools
import json
import os
import pathlib
import pkgutil
import re
import tempfile

import numpy as np
import pytest
from support import SOURCE, Command, write_campaign

import mfss

PINNED = SOURCE / "tests/fixtures/interface.json"


def options_of_commands():
    cli = Command()
    commands = re.findall(r"^  ([a-z]+)  ", cli("--help").stdout, re.MULTILINE)
    return {
        name: sorted(re.findall(r"^ {2,8}(?:-\w, *)?(--[\w-]+)", cli(f"{name} --help").stdout, re.M))
        for name in commands
    }


def key_paths(value, path=""):
    if isinstance(value, dict):
        return {each for key, item in value.items() for each in {f"{path}/{key}"} | key_paths(item, f"{path}/{key}")}
    return {each for item in value for each in key_paths(item, path)} if isinstance(value, list) else set()


def keys_of_results():
    """Runs in the current folder."""
    cli = Command()
    fits = '[measure]\nq = [-1, 0, 1, 2]\nhistogram_lambdas = ["1/2"]\n[[fit]]\nlambda = "1/2"\norders = [2, 1]\n'
    write_campaign("c.toml", 150, (4, 6, 8), range(12, 22), fits + "no_irrelevant = true\nrefits = 20\n")
    pathlib.Path("list.csv").write_text("file,W\nstate.h5,16.5\n")
    pathlib.Path("budgeted.toml").write_text(pathlib.Path("c.toml").read_text().replace("samples = 150\n", ""))
    scan = "[model]\ndisorder = 16\n[[grid]]\nsizes = [4, 6, 8]\nenergies = [4, 5, 6, 7, 8]\nsamples = 100\n"
    pathlib.Path("scan.toml").write_text(scan)
    small = "--no-irrelevant --refits 20"
    lines = [
        "run c.toml --device cpu --dry-run",
        "run c.toml --device cpu --out s",
        "status s",
        "merge s --out m",
        f"fit s --lambda 1/2 {small}",
        f"fit s --lambda 1/2 --orders 2,1 --prefactor {small}",
        "fit s --lambda 1/2 --orders 2,0,1,0 --refits 20",
        f"fit s --lambda-max 1/2 --orders 2,1,1 {small}",
        f"spectrum s --lambda-max 1/2 --box-min 2 --orders 2,1,1 {small}",
        f"spectrum s --lambda 1/2 --orders 2,1 {small}",
        "pdf s",
        "correlate --size 4 --disorder 16 --samples 8 --device cpu",
        "state --size 4 --disorder 16.5 --device cpu --out state.h5",
        "analyse state.h5",
        "import list.csv --out i",
        "table s --lambda 1/2",
        "fit s --refits 20",
        "plan s --budget 1h --device cpu",
        "run scan.toml --device cpu --out scan",
        "status scan",
        f"fit scan --lambda 1/2 --orders 2,1 {small}",
        "correlate --size 4 --disorder 6 --samples 8 --symmetry symplectic --dimension 2 --device cpu",
        "run budgeted.toml --device cpu --out s --budget 1",
    ]
    keys = {line: sorted(key_paths(cli.json(line, None))) for line in lines}
    # Which coefficients a search ends with depends on the data.
    for line in (line for line in lines if line.startswith("fit") and "--orders" not in line):
        keys[line] = [key for key in keys[line] if not key.startswith("/coefficients/")]
    # The rest depends on the machine's GPUs.
    keys["devices"] = sorted(
        key_paths(cli.json("devices", None)) & {"/cpu", "/cpu/cores", "/cpu/memory_bytes", "/gpus"}
    )
    return keys


def parameters(function):
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def members(kind):
    """Also what is only set on an instance."""
    ours = [base for base in kind.__mro__ if base.__module__.startswith("mfss")]
    assigned = re.findall(r"self\.([A-Za-z]\w*)(?=[^()\n]* = )", "".join(map(inspect.getsource, ours)))
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    own = [name for base in ours for name in vars(base)]
    kept = ("__init__", "__float__", "__fspath__", "__len__", "__iter__", "__getitem__")
    return {name for name in own + assigned + fields if not name.startswith("_") or name in kept}


def python_names():
    """Each public name, with its parameters if it is a function."""
    found = {}
    modules = [each.name for each in pkgutil.walk_packages(mfss.__path__, "mfss.") if "._" not in each.name]
    for module in map(importlib.import_module, ["mfss", *modules]):
        for name, value in vars(module).items():
            home = getattr(value, "__module__", "")
            exported = name in getattr(module, "__all__", ())
            if name.startswith("_") or not (exported or home == module.__name__ or name.isupper()):
                continue
            found[f"{module.__name__}.{name}"] = parameters(value) if inspect.isfunction(value) else None
            if inspect.isclass(value) and home.startswith("mfss") and not issubclass(value, Warning):
                for member in members(value):
                    method = getattr(value, member, None)
                    is_function = inspect.isfunction(method) or inspect.ismethod(method)
                    found[f"{module.__name__}.{name}.{member}"] = parameters(method) if is_function else None
    return found


def potentials():
    """Box disorder by all its bits. The others pass through the system's log and tan, so their sums stand for them."""
    found = {}
    for distribution in ("box", "gaussian", "cauchy"):
        for seed, size, disorder, sample in ((1, 3, 16.5, 0), (2**40 + 7, 10, 0.3, 12345), (0, 13, 21.29, 2**33)):
            state = mfss.state(size, disorder, seed=seed, sample=sample, distribution=distribution, device="cpu")
            values = state.potential.ravel()
            found[f"{distribution} {seed} {size} {disorder} {sample}"] = (
                hashlib.sha256(values.astype("<f8").tobytes()).hexdigest()
                if distribution == "box"
                else float(np.abs(values) @ np.arange(1, values.size + 1))
            )
    return found


def samples_of_models():
    """Sums with a weight for each place, in which any changed entry shows."""

    def weighted(values):
        parts = np.asarray(values, complex).ravel().view(float)
        return float(np.arcsinh(parts) @ np.cos(np.arange(parts.size)))

    found = {}
    for symmetry, dimension, distribution in itertools.product(
        ("orthogonal", "unitary", "symplectic"), (2, 3, 4), ("box", "gaussian", "cauchy")
    ):
        model = {"symmetry": symmetry, "dimension": dimension, "distribution": distribution}
        name = f"{symmetry} {dimension} {distribution}"
        for seed, size, disorder, sample in ((1, 3, 16.5, 0), (2**40 + 7, 4, 0.3, 2**33)):
            matrix = mfss.hamiltonian(size, disorder, seed=seed, sample=sample, **model)
            found[f"{name} {seed} {size} {disorder} {sample}"] = weighted(matrix.toarray())
        # Its level depends on the hops too.
        scanned = mfss.state(3, 12, sample=5, energy=1.5, energy_scan=True, device="cpu", **model)
        found[f"{name} in a scan"] = weighted(scanned.potential) + scanned.energy

    def build(size, disorder, rng):
        found[f"own model {size} {disorder} {rng.integers(2**62)}"] = weighted(rng.normal(size=3))
        return np.diag(rng.random(size)), np.arange(size)

    for campaign in (
        {"seed": 7, "grid": [{"sizes": [4], "disorders": [0.3], "samples": 2}]},
        {"model": {"disorder": 2}, "grid": [{"sizes": [6], "energies": [0.5], "samples": 2}]},
    ):
        with tempfile.TemporaryDirectory() as folder:
            mfss.run(campaign, folder, model=build, progress=False)
    return found


@pytest.fixture(scope="module")
def released():
    return json.loads(PINNED.read_text())


def test_every_released_option_is_there(released):
    now = options_of_commands()
    for command, options in released["options"].items():
        assert set(options) <= set(now[command]), command


def test_every_released_json_key_is_there(released, cli):
    now = keys_of_results()
    for line, keys in released["json"].items():
        assert set(keys) <= set(now[line]), line


def test_every_released_python_name_takes_its_released_arguments(released):
    now = python_names()
    for name, old in released["python"].items():
        assert name in now
        if old is None:
            continue
        by_position = [each[0] for each in old if each[1] == "POSITIONAL_OR_KEYWORD"]
        assert [each[0] for each in now[name]][: len(by_position)] == by_position, name
        new = {each[0]: each for each in now[name]}
        for parameter, kind, default in old:
            _, new_kind, new_default = new.pop(parameter)
            assert new_kind in (kind, "POSITIONAL_OR_KEYWORD") and default in (None, new_default), (name, parameter)
        assert all(default is not None for _, _, default in new.values()), f"{name} needs a new argument"


def test_a_key_draws_the_potential_that_it_drew_in_the_release(released):
    now = potentials()
    for key, old in released["potentials"].items():
        assert now[key] == (old if isinstance(old, str) else pytest.approx(old, rel=1e-13)), key


def test_a_key_draws_the_sample_of_every_model_that_it_drew_in_the_release(released):
    now = samples_of_models()
    for key, old in released["samples"].items():
        assert now[key] == pytest.approx(old, abs=1e-10), key


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        parts = {
            "options": options_of_commands(),
            "json": keys_of_results(),
            "python": python_names(),
            "potentials": potentials(),
            "samples": samples_of_models(),
        }
    rows = (
        f'"{part}": {{\n' + ",\n".join(f" {json.dumps(k)}: {json.dumps(v)}" for k, v in sorted(items.items())) + "\n}"
        for part, items in parts.items()
    )
    PINNED.write_text("{" + ",\n".join(rows) + "}\n")
