"""Wavefunctions in containers, from eigensolvers and crystal codes, and as Julia and Mathematica write them."""

import io
import pathlib

import h5py
import numpy as np
import pytest
import scipy.io
from support import SOURCE, plain_moments, rough

import mfss

CASES = SOURCE / "tests/fixtures/wavefunctions"
# R at q = 2 and l = 2, from NumPy: of a real state, a complex one and a map.
A, C, M = 0.18725871, 0.16312763, 0.13291392


def npz(compressed=False, **arrays):
    file = io.BytesIO()
    (np.savez_compressed if compressed else np.savez)(file, **arrays)
    return file.getvalue()


def mat(compressed=False, **arrays):
    file = io.BytesIO()
    scipy.io.savemat(file, arrays, do_compression=compressed)
    return file.getvalue()


def first_fastest(grid, per_line):
    words = [f"{value:.16E}" for value in grid.ravel(order="F")]
    return "".join(" ".join(words[i : i + per_line]) + "\n" for i in range(0, len(words), per_line))


def xsf(grids, periodic=False):
    d = grids[0].ndim
    text = "# a comment\nCRYSTAL\nPRIMVEC\n9 0 0\n0 9 0\n0 0 9\nPRIMCOORD\n1 1\n1 0 0 0\n"
    text += f"BEGIN_BLOCK_DATAGRID_{d}D\n states\n"
    for grid in grids:
        grid = np.pad(grid, (0, 1), "wrap") if periodic else grid
        spans = np.diag([9.0 if periodic else side - 1.0 for side in (*grid.shape, 2)[:3]])[:d]
        text += f" BEGIN_DATAGRID_{d}D_psi\n{' '.join(map(str, grid.shape))}\n0 0 0\n"
        text += "".join("{} {} {}\n".format(*span) for span in spans) + first_fastest(grid, 6) + f" END_DATAGRID_{d}D\n"
    return text + f"END_BLOCK_DATAGRID_{d}D\n"


def vasp(grids):
    lattice = "".join("{} {} {}\n".format(*row) for row in np.diag(grids[0].shape))
    text = f"2 bands\n 1.0\n{lattice} Si O\n 1 1\nSelective dynamics\nDirect\n0 0 0 T T T\n0.5 0.5 0.5 T T F\n\n"
    for grid in grids:
        text += "{} {} {}\n".format(*grid.shape) + first_fastest(grid, 5)
        text += "augmentation occupancies 1 2\n 0.1E+01 -0.2E-01\n 0.000E+00 0.000E+00\n"
    return text


def julia(state):
    """As writedlm writes a vector or a matrix."""

    def word(z):
        return f"{z.real!r} {'-' if z.imag < 0 else '+'} {abs(z.imag)!r}im" if isinstance(z, complex) else repr(z)

    rows = state if state.ndim == 2 else state.reshape(-1, 1)
    return "".join("\t".join(map(word, row)) + "\n" for row in rows.tolist())


def mathematica(state):
    def word(z):
        if isinstance(z, list):
            return "{" + ", \n ".join(map(word, z)) + "}"
        if isinstance(z, complex):
            return f"{word(z.real)} {'-' if z.imag < 0 else '+'} \n  {word(abs(z.imag))}*I"
        return f"{z:.16e}".replace("e+", "e").replace("e", "`16.*^")

    return "(* Created with the Wolfram Language *)\n" + word(state.tolist()) + "\n"


def saved(data, name="f"):
    pathlib.Path(name).write_bytes(data.encode() if isinstance(data, str) else data)
    return name


def r2(result):
    return next(row["R"] for row in result["moments"] if row["l"] == 2)


def expect(cli, line, state):
    result = cli.json(f"analyse --q 2 {line}")
    assert (result["dimension"], result["L"]) == (state.ndim, len(state))
    assert r2(result) == pytest.approx(plain_moments(state, [2], [2])[0].item(), rel=1e-12)
    return " ".join(result["notes"])


@pytest.mark.parametrize(
    "line, right, note",
    [
        ("state-pairs.h5", C, "real and imaginary"),
        ("state-records.h5", A, "psi"),
        ("state-linked.h5", A, ""),
        ("state-re-im.h5", C, "real and imaginary"),
        ("state-re-im.h5 --dataset re,im", C, ""),
        ("eigh-matrix.npy --column 1", A, "cube"),
        ("eigsh-columns.npy --column 1", A, "cube"),
        ("flat-4.npy", A, "cube"),
        ("map-with-axes.txt --values intensity", M, "axes"),
        ("list-with-remarks.csv --column 1", A, "words"),
        ("map-tiny-negative.txt --values intensity", 0.1336514, "1 value(s), negative"),
        ("state.xsf", A, ""),
        ("PARCHG --values intensity", A, ""),
        ("PARCHG", A, "densities"),
        ("state.npz", A, ""),
        ("state-v5.mat", A, ""),
        ("state-mathematica.m", A, ""),
        ("state-julia.txt", C, ""),
    ],
)
def test_a_users_file_gives_numpys_value(cli, line, right, note):
    result = cli.json(f"analyse --q 2 {line}", cwd=CASES)
    assert r2(result) == pytest.approx(right, abs=1e-7)
    assert note in " ".join(result["notes"])


@pytest.mark.parametrize("file, right", [("state-new-hdf5.h5", C), ("state-new-gzip.h5", A)])
def test_a_dataset_of_a_newer_hdf5_is_read_or_named_but_never_passed_over(cli, file, right):
    done = cli(f"analyse --q 2 --json {file}", None, cwd=CASES)
    if done.returncode == 0:
        assert r2(cli.json(f"analyse --q 2 {file}", cwd=CASES)) == pytest.approx(right, abs=1e-7)
    else:
        assert done.returncode == 2 and '"psi"' in done.stderr and "too old" in done.stderr and "libver" in done.stderr


@pytest.mark.parametrize(
    "line, cause",
    [
        ("list-na-first.csv", "line 2"),
        ("eigsh-columns.npy --crop", "orthonormal"),
        ("flat-4.npy --column 1", "--column does not apply"),
        ("state.npz --column 1", "--column does not apply"),
        ("flat-4.npy --dataset psi", "--dataset does not apply"),
        ("state.xsf --dataset psi", "--dataset does not apply"),
        ("PARCHG --column 2", "beyond"),
        ("state-v5.mat --dataset phi", 'among "psi"'),
    ],
)
def test_nothing_is_dropped_or_ignored_in_silence(cli, line, cause):
    assert cause in cli(f"analyse {line}", 2, cwd=CASES).stderr


def test_doubtful_results_say_why(cli):
    assert "orthonormal" in cli("analyse eigh-matrix.npy", 2, cwd=CASES).stderr
    psi = np.load(CASES / "crop-loses-weight.npy")
    share = np.sum(psi[:4, :4, :4] ** 2) / np.sum(psi**2)
    assert f"only {100 * share:.3g}% of the norm" in cli("analyse crop-loses-weight.npy --crop", cwd=CASES).stderr


def test_flat_arrays_are_imported_as_cubes(cli):
    cli(["import", CASES / "flat-list.csv", "--out", "s"])
    assert (mfss.open("s").L.tolist(), mfss.open("s").model["dimension"]) == ([4, 6], 3)


@pytest.mark.parametrize("seed", range(4))
def test_random_states_come_back_from_every_format(cli, seed):
    real, state = rough((4, 4, 4), seed), rough((4, 4, 4), seed, is_complex=seed % 2 == 1)
    plane = rough((6, 6), seed, is_complex=seed % 2 == 1)
    for write in (npz, mat):
        expect(cli, saved(write(seed >= 2, psi=state, potential=real)), state)
        expect(cli, saved(write(seed >= 2, u=plane, energy=0.5)), plane)
        expect(cli, saved(write(seed >= 2, a=real, b=real**2)) + " --dataset a,b", real + 1j * real**2)
        expect(cli, saved(write(psi=(100 * real).astype(np.int16))), (100 * real).astype(np.int16))
    for write in (julia, mathematica):
        for own in (state, plane):
            expect(cli, saved(write(own)), own)
    for periodic in (False, True):
        expect(cli, saved(xsf([real], periodic)), real)
        expect(cli, saved(xsf([plane.real], periodic)), plane.real)
        expect(cli, saved(xsf([real, real**2], periodic)) + " --column 1,2", real + 1j * real**2)
    assert "total density" in expect(cli, saved(vasp([real**2, real])), real)


def test_each_formats_order_of_axes_is_minded(cli):
    long = rough((4, 6, 8))
    for data in (xsf([long]), xsf([long], periodic=True), vasp([long**2]), mat(psi=long), mathematica(long)):
        expect(cli, saved(data) + " --crop", long[:4, :4, :4])


@pytest.mark.parametrize("count", [64, 3])
def test_one_eigenvector_is_taken_whatever_the_order_in_memory(cli, count):
    vectors = np.linalg.qr(rough((64, count), is_complex=True))[0]
    np.save("c.npy", np.ascontiguousarray(vectors))
    np.save("f.npy", np.asfortranarray(vectors))
    with h5py.File("v.h5", "w") as file:
        file["vectors"] = vectors if count == 64 else vectors.T
    for name in ("c.npy", "f.npy", "v.h5", saved(mat(v=vectors), "v.mat"), saved(npz(v=vectors), "v.npz")):
        expect(cli, f"{name} --column 2", vectors[:, 1].reshape(4, 4, 4))


def test_hdf5_links_and_fields_mean_what_they_say(cli):
    psi = rough((4, 4, 4))
    pathlib.Path("d").mkdir()
    with h5py.File("d/other.h5", "w") as file:
        file["state"] = psi
    with h5py.File("d/outer.h5", "w") as file:
        file["psi"], file["potential"] = h5py.ExternalLink("other.h5", "state"), psi**2
    expect(cli, "d/outer.h5", psi)
    with h5py.File("broken.h5", "w") as file:
        file["state"], file["potential"] = h5py.SoftLink("/nowhere"), psi
    assert "leads nowhere" in cli("analyse broken.h5", 2).stderr

    order = np.random.default_rng(1).permutation(64)
    x, y, z = np.indices((4, 4, 4)).reshape(3, -1)
    with h5py.File("records.h5", "w") as file:
        file["sites"] = np.rec.fromarrays([np.arange(64), psi.ravel()], names="site,amplitude")[order]
        file["places"] = np.rec.fromarrays([x, y, z, psi.ravel() ** 2, psi.ravel()], names="x,y,z,Im,Re")[order]
        file["unclear"] = np.rec.fromarrays([psi, psi], names="u,v")
    expect(cli, "records.h5 --dataset sites", psi)
    expect(cli, "records.h5 --dataset places", psi + 1j * psi**2)
    assert "u, v" in cli("analyse records.h5 --dataset unclear", 2).stderr


def test_text_with_remarks_axes_or_a_spoilt_row(cli):
    psi, plane = rough((4, 4, 4)), rough((6, 6))
    words = list(map(repr, psi.ravel().tolist()))
    remarks = "".join(word + (",looks odd\n" if i % 5 == 0 else ",\n") for i, word in enumerate(words))
    expect(cli, saved("psi,remark\n" + remarks) + " --column 1", psi)
    expect(cli, saved(f"Float64[{', '.join(words)}]"), psi)
    expect(cli, saved("[" + "; ".join(" ".join(map(repr, row)) for row in plane.tolist()) + "]"), plane)
    rows = "".join(f"{0.5 * i},{','.join(map(repr, row))}\n" for i, row in enumerate(plane.tolist()))
    expect(cli, saved(",0,0.5,1,1.5,2,2.5\n" + rows), plane)
    for spoilt in ("failed", "NA", "-"):
        assert "line 2" in cli(["analyse", saved("\n".join(["psi", spoilt, *words[1:]]))], 2).stderr


def test_a_file_that_is_cut_short_or_claims_too_much_is_refused(cli):
    psi = rough((4, 4, 4))
    for data in (npz(psi=psi), mat(psi=psi), mat(True, psi=psi), xsf([psi]), vasp([psi**2]), mathematica(psi)):
        assert "cut short" in cli(["analyse", saved(data[: len(data) * 2 // 3])], 2).stderr
    for data in (xsf([psi]), vasp([psi**2])):
        assert "limit" in cli(["analyse", saved(data.replace("\n4 4 4\n", "\n4000 4000 4000\n"))], 2).stderr


def test_a_damaged_mat_file_never_gives_other_values(tmp_path):
    file = tmp_path / "state.mat"
    scipy.io.savemat(file, {"psi": np.random.default_rng(1).normal(size=(4, 4, 4))}, do_compression=True)
    whole = file.read_bytes()
    for at in range(140, len(whole), 5):
        for damaged in (whole[:at], whole[:at] + bytes([whole[at] ^ 4]) + whole[at + 1 :]):
            file.write_bytes(damaged)
            with pytest.raises(ValueError, match="cut short or damaged"):
                mfss.read_intensities(file)
