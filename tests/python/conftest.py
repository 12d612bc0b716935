import os
import shutil

import numpy as np
import pytest
from support import SOURCE, Command

import mfss as package


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """The command, in a temporary folder that is also the current one."""
    monkeypatch.chdir(tmp_path)
    return Command()


@pytest.fixture
def outside():
    if "MFSS_OUTSIDE_DATA" not in os.environ:
        pytest.skip("MFSS_OUTSIDE_DATA is not set")
    return SOURCE / os.environ["MFSS_OUTSIDE_DATA"]


@pytest.fixture(scope="session")
def small_store(tmp_path_factory):
    """A campaign of a few seconds, with a fit of each kind. Tests only read it."""
    folder = tmp_path_factory.mktemp("small") / "store"
    campaign = {
        "grid": [{"sizes": [4, 6, 8], "disorders": np.linspace(12, 21, 7), "samples": 150}],
        "measure": {"q": [-1, 0, 1, 2], "histogram_lambdas": ["1/2"]},
        "fit": [
            {"lambda": "1/2", "orders": [2, 1], "no_irrelevant": True, "refits": 200},
            {"lambda_max": 0.5, "box_min": 2, "orders": [2, 1, 1], "no_irrelevant": True, "refits": 200},
        ],
    }
    package.run(campaign, folder, device="cpu", progress=False)
    return folder


@pytest.fixture
def own_store(small_store, tmp_path):
    """A copy of it, to change."""
    return shutil.copytree(small_store, tmp_path / "store")
