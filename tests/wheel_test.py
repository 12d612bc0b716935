"""Run by hand, or by cibuildwheel, where mfss and h5py are installed: a campaign, its fit and its report."""

import pathlib
import subprocess
import sys
import tempfile

import h5py
import numpy as np

import mfss

with tempfile.TemporaryDirectory() as name:
    folder = pathlib.Path(name)
    grid = {"sizes": [6, 8, 10], "disorders": [13, 14.5, 16, 17.5, 19], "samples": 200}
    store = mfss.run({"grid": [grid]}, folder / "s").store
    fit = mfss.fit(store, lambda_="1/2", orders=[2, 1], no_irrelevant=True, out=folder / "s")
    assert 14 < fit.Wc.value < 19, fit.Wc

    # Each has its own HDF5 library, and reads what the other wrote while both are loaded.
    with h5py.File(next((folder / "s").rglob("*.h5"))) as stored, h5py.File(folder / "flat.h5", "w") as flat:
        assert stored.attrs["seed"] == 1
        flat["psi"] = np.ones((4, 4, 4))
    assert np.isclose(mfss.moments(folder / "flat.h5", q=[2], boxes=[1]).R.item(), 1 / 64)

    command = pathlib.Path(sys.executable).with_name("mfss")
    page = subprocess.run([command, "report", folder / "s"], check=True, stdout=subprocess.PIPE, text=True).stdout
    assert "<svg" in (text := pathlib.Path(page.strip()).read_text()) or "<img" in text
    print(f"W_c = {fit.Wc}; the report has {len(text)} characters")
