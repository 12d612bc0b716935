"""Writes the first inputs of the fuzzer into FOLDER/READER. The first byte of each chooses the options."""

import gzip
import pathlib
import sys

import numpy as np
from support import SOURCE, rough
from test_more_formats import julia, mat, mathematica, npz, vasp, xsf
from test_readers import cube, npy, text_forms

psi = rough((2, 2, 2))
states = [psi, rough((3, 3)), rough((5,)), rough((2, 2, 2), is_complex=True)]
arrays = [npy(state) for state in states] + [npy(np.asfortranarray(rough((2, 3)), ">f2"), version=(2, 0))]
seeds = {
    "npy": arrays + [gzip.compress(array) for array in arrays],
    "cube": [cube([psi], style="%11.5E"), cube([psi] * 4, True, "%9.1E")],
    "text": [text for state in states for text, _ in text_forms(state.round(2), np.random.default_rng(1))]
    + [write(state.round(2)) for state in states for write in (julia, mathematica)]
    + ["1.0D-3 0.33004-101 -0.25E+00-0.5E-01\n2*0.125 1.5E-012.5E+00\n"],
    "npz": [npz(compressed, psi=state, energy=0.5) for state in states for compressed in (False, True)],
    "mat": [mat(compressed, psi=state, name="x") for state in states for compressed in (False, True)],
    "xsf": [xsf([psi]), xsf([rough((3, 3, 3))] * 4, periodic=True), xsf([rough((3, 3))])],
    "vasp": [vasp([psi**2]), vasp([psi**2] * 4)],
    "table": [path.read_bytes() for path in (SOURCE / "tests/fixtures/tables").iterdir()],
    "list": ['title\nfile;W;sample\n"a b.npy";1,5;x\n', "# W L l value error corr_2\n1.5 8 2 3 0.1 1\n"],
}
for reader, files in seeds.items():
    folder = pathlib.Path(sys.argv[1], reader)
    folder.mkdir(parents=True, exist_ok=True)
    for number, data in enumerate(files):
        for options in (0, 1, 48):
            (folder / f"seed-{number}-{options}").write_bytes(
                bytes([options]) + (data.encode() if isinstance(data, str) else data)
            )
