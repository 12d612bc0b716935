"""Sound files that hold no state or have a rarer format, and files that are too large."""

import gzip
import io
import json
import os
import pathlib
import pickle
import shutil
import struct
import subprocess
import zipfile

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.linalg
from scipy import sparse
from support import SOURCE

FILES = SOURCE / "tests/fixtures/other-files"


def r2(cli, *line):
    return json.loads(cli(["analyse", *map(str, line), "--q", "2", "--boxes", "2", "--json"]).stdout)["moments"][0]["R"]


def plain_r2(intensity):
    boxes = intensity.reshape([each for side in intensity.shape for each in (side // 2, 2)])
    return ((boxes.sum(tuple(range(1, boxes.ndim, 2))) / intensity.sum()) ** 2).sum()


def test_a_hamiltonian_is_called_one(cli):
    matrix = sparse.random(27, 27, 0.2, random_state=1) + sparse.eye(27)
    for kind in ("csr", "coo", "dia", "bsr"):
        sparse.save_npz(f"{kind}.npz", sparse.csr_matrix(matrix).asformat(kind))
    scipy.io.hb_write("matrix.rua", sparse.csc_matrix(matrix))
    with h5py.File("both.h5", "w") as file:
        file.update({f"H/{name}": getattr(matrix.tocsr(), name) for name in ("data", "indices", "indptr")})
        file["state"] = np.arange(64.0).reshape(4, 4, 4) - 9
    shutil.copy(FILES / "chain_hr.dat", "renamed.txt")
    for line, name in [
        ([FILES / "lattice.mtx"], "Matrix Market"),
        ([FILES / "chain_hr.dat"], "Wannier90"),
        (["renamed.txt"], "Wannier90"),
        (["matrix.rua"], "Harwell-Boeing"),
        (["csr.npz"], "SciPy"),
        (["both.h5", "--dataset", "H/data"], "SciPy"),
        *(([f"{kind}.npz", "--dataset", "data"], "SciPy") for kind in ("csr", "coo", "dia", "bsr")),
    ]:
        message = cli(["analyse", *map(str, line)], 2).stderr
        assert "Hamiltonian" in message and name in message and "mfss.eigenstates" in message, line
    assert "Hamiltonian" in cli(["fit", str(FILES / "lattice.mtx")], 2).stderr
    assert r2(cli, "both.h5", "--dataset", "state") == pytest.approx(
        plain_r2((np.arange(64.0).reshape(4, 4, 4) - 9) ** 2)
    )


def test_a_sound_file_of_another_format_is_never_called_damaged(cli):
    for data in (
        pickle.dumps(np.ones(64), protocol=4),
        b"\x89PNG\r\n\x1a\n" + bytes(50),
        np.ones(64).tobytes(),
        b"3 3\n1 2 3\n4 5\n",
    ):
        pathlib.Path("file").write_bytes(data)
        assert "format is not known" in cli(["analyse", "file"], 2).stderr
        for command in ("analyse", "fit"):
            message = cli([command, "file"], 2).stderr
            assert "damaged" not in message and "cut short" not in message


def test_the_bands_of_a_wannier90_file(cli):
    for band, expected in ((1, 0.1351664035), (2, 0.1404775563)):
        assert r2(cli, FILES / "UNK00002.1", "--column", band) == pytest.approx(expected, abs=1e-10)
    assert "2 bands" in cli(["analyse", str(FILES / "UNK00002.1")], 2).stderr
    rng = np.random.default_rng(0)
    for spins in (1, 2):
        psi = rng.normal(size=(3, spins, 4, 4, 4, 2)) @ [1, 1j]
        with scipy.io.FortranFile("UNK00001.1", "w") as file:
            file.write_record(np.array([4, 4, 4, 1, 3], np.int32))
            for part in psi.reshape(-1, 64):
                file.write_record(part)
        assert r2(cli, "UNK00001.1", "--column", 3) == pytest.approx(plain_r2((abs(psi[2]) ** 2).sum(0)))


def test_a_nanonis_scan(cli):
    assert r2(cli, FILES / "map.sxm") == pytest.approx(0.0215132930, abs=1e-9)
    pathlib.Path("short.sxm").write_bytes((FILES / "map.sxm").read_bytes()[:-4])
    assert "cut short" in cli(["analyse", "short.sxm"], 2).stderr


@pytest.mark.parametrize("phase", [1, 1j])
def test_a_hamiltonian_and_vectors_with_an_overlap_are_not_taken_for_maps(cli, phase):
    rng = np.random.default_rng(0)
    half = rng.normal(size=(64, 64)) + phase * rng.normal(size=(64, 64))
    overlap = np.eye(64) + 0.3 * (np.eye(64, k=1) + np.eye(64, k=-1))
    vectors = scipy.linalg.eigh(half + half.conj().T, overlap)[1]
    x = np.arange(64) - 31.5
    maps = {"flat": np.ones((64, 64)), "wave": np.outer(np.cos(x), np.cos(x)), "noise": half}
    maps |= {"peak": np.exp(-np.hypot(x, x[:, None])), "normalised": half / np.linalg.norm(half)}
    for name, values in (maps | {"H": half + half.conj().T, "vectors": vectors}).items():
        np.save(f"{name}.npy", values)
    assert "Hermitian" in cli("analyse H.npy", 2).stderr and "--column" in cli("analyse vectors.npy", 2).stderr
    assert r2(cli, "vectors.npy", "--column", 5) == pytest.approx(plain_r2(abs(vectors[:, 4].reshape(4, 4, 4)) ** 2))
    for name in [*maps, "H --shape 64x64"]:
        file, *options = name.split()
        cli(["analyse", f"{file}.npy", *options])


def test_a_state_replaces_only_another_state(cli):
    pathlib.Path("thesis.tex").write_text("years of work")
    with h5py.File("mine.h5", "w") as file:
        file["psi"] = np.ones(8)
    for name in ("thesis.tex", "mine.h5"):
        before = pathlib.Path(name).read_bytes()
        assert cli(f"state --size 4 --disorder 16 --out {name}", 2).stderr.count("\n") <= 2
        assert pathlib.Path(name).read_bytes() == before
    for size in (4, 6):
        cli(f"state --size {size} --disorder 16 --out state.h5")
    with h5py.File("state.h5") as file:
        assert file["psi"].shape == (6, 6, 6)


def test_orthonormal_columns_need_a_column_or_a_shape(cli):
    vectors = np.linalg.qr(np.random.default_rng(0).normal(size=(64, 64)))[0]
    np.save("vectors.npy", vectors)
    scipy.io.mmwrite("vectors.mtx", vectors)
    for file in ("vectors.npy", "vectors.mtx"):
        assert "--column" in cli(["analyse", file], 2).stderr
        assert r2(cli, file, "--column", 5) == pytest.approx(plain_r2(vectors[:, 4].reshape(4, 4, 4) ** 2))
        assert r2(cli, file, "--shape", "64x64") == pytest.approx(plain_r2(vectors**2))


def test_a_table_as_an_array_or_with_its_sizes_in_the_names(cli):
    table = np.load(FILES / "table.npy")
    np.save("fortran.npy", np.asfortranarray(table))
    np.savez("turned.npz", table.T)
    widths = [*map(str, sorted(FILES.glob("widths/*.csv"))), "--columns", "W,value,error"]
    arrays = [
        [str(file), "--columns", "W,L,value,error"] for file in (FILES / "table.npy", "fortran.npy", "turned.npz")
    ]
    for line in [widths, *arrays]:
        fit = json.loads(cli(["fit", *line, "--json", "--refits", "100"]).stdout)
        assert (fit["Wc"]["value"], fit["nu"]["value"]) == pytest.approx((9.00, 1.49), abs=0.01)
        assert {row["L"] for row in fit["data"]} == {8, 16, 32}
    assert "--columns" in cli(["fit", "fortran.npy"], 2).stderr
    for name in ("M8E1.csv", "M16E2.csv"):
        shutil.copy(widths[0], name)
    assert "nothing says its L" in cli(["fit", "M8E1.csv", "M16E2.csv", *widths[-2:]], 2).stderr


def npy_header(shape):
    stream = io.BytesIO()
    np.lib.format.write_array_header_1_0(stream, {"descr": "<f8", "fortran_order": False, "shape": shape})
    return stream.getvalue()


def endless(start, piece):
    """10 GiB once it is unpacked."""
    return gzip.compress(start) + 640 * gzip.compress(piece * (2**24 // len(piece)))


def endless_npz():
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("psi.npy", npy_header((8, 8, 8)) + bytes(2**20))
    data = bytearray(stream.getvalue())
    struct.pack_into("<I", data, data.rindex(b"PK\1\2") + 24, 2**31)  # the length that it states
    return data


OVERSIZED = {
    "small.npy.gz": ("analyse", lambda: endless(npy_header((8, 8, 8)), b"\0"), "header gives"),
    "large.npy.gz": ("analyse", lambda: endless(npy_header((512, 512, 512)), b"\0"), "too long"),
    "zeros.txt.gz": ("analyse", lambda: endless(b"", b"0\n"), "too long"),
    "psi.npz": ("analyse", endless_npz, "header gives"),
    "table.csv.gz": ("fit", lambda: endless(b"W,L,value,error\n", b"1,2,3,4\n"), "64 MiB"),
    "cells.csv": ("fit", lambda: b"W,L,value,error\n" + b"1\n" * (30 * 2**20), "line 2:"),
    "words.csv": ("fit", lambda: b"W,L,value,error\n1,2,3,4\n" + b"a,b,c,d\n" * (7 * 2**20), "line 3:"),
    "wide.csv": ("fit", lambda: b"W,L8,L16\n" + b"1\n" * (30 * 2**20), "line 2:"),
    "bare.csv": ("fit", lambda: b"1\n" * (30 * 2**20), "line 1:"),
    "comments.csv": ("fit", lambda: b"#\n" * (30 * 2**20), "comments"),
}


@pytest.mark.parametrize("name", OVERSIZED)
def test_an_oversized_file_is_refused_in_little_memory(tmp_path, name):
    command, contents, cause = OVERSIZED[name]
    (tmp_path / name).write_bytes(contents())
    limited = f"ulimit -d 500000; exec {os.environ['MFSS_COMMAND']} {command} {name}"
    done = subprocess.run(["sh", "-c", limited], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 2 and name in done.stderr and cause in done.stderr, done.stderr
