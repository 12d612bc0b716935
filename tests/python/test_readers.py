"""Wavefunction files, as NumPy, h5py and other codes write them."""

import gzip
import io
import pathlib
import resource

import h5py
import numpy as np
import pytest
from support import LONG, plain_moments, rough

import mfss

POWERS = [-1, 0, 0.5, 2]


def expect(file, psi, tolerance=1e-11, **options):
    found = mfss.moments(file, POWERS, **options)
    assert (found.dimension, found.L) == (psi.ndim, len(psi))
    r, s = plain_moments(psi, POWERS, found.l)
    np.testing.assert_allclose([found.R, found.S], [r, s], rtol=tolerance)
    return found


def saved(text, name="f.txt"):
    pathlib.Path(name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return name


def lines(rows, style="%.17g", **options):
    text = io.StringIO()
    np.savetxt(text, rows, style, **options)
    return text.getvalue()


def with_coordinates(psi):
    return np.column_stack([*np.indices(psi.shape).reshape(psi.ndim, -1), psi.ravel()])


def npy(array, **options):
    data = io.BytesIO()
    np.lib.format.write_array(data, array, **options)
    return data.getvalue()


def cube(fields, orbitals=False, style="%24.16E"):
    """With six values a line, and a new line for each row."""
    shape = fields[0].shape
    text = f"a title\n\n{-2 if orbitals else 2:5d}    0.000000    0.000000   -1.500000\n"
    text += "".join(
        f"{n:5d}" + "".join(f"{0.5 * (i == j):12.6f}" for j in range(3)) + "\n" for i, n in enumerate(shape)
    )
    text += "    8    8.000000    0.000000    0.000000    0.100000\n" * 2
    text += f"{len(fields):5d}" + "   17" * len(fields) + "\n" if orbitals else ""
    for row in np.stack(fields, axis=-1).reshape(shape[0] * shape[1], -1):
        text += "".join("".join(style % x for x in row[i : i + 6]) + "\n" for i in range(0, len(row), 6))
    return text


def test_the_outside_state_gives_its_published_table(cli, outside):
    found = cli.json(f"analyse {outside}/wavefunctions/anderson-L20.raw --q -1,0,1,2 --boxes 2")
    table = [[59299424.151294, -766292637.88566], [1000, -8832.3791659533], [1, -5.2472476324101]]
    table.append([0.014585221465439, -0.051287715152205])
    np.testing.assert_allclose([[row["R"], row["S"]] for row in found["moments"]], table, rtol=1e-11)
    assert "taken as a cube of 20x20x20" in found["notes"][0]


def test_the_outside_cube_file_gives_what_numpy_computes(outside):
    values = np.loadtxt(outside / "cube/aelta.cube", skiprows=78).reshape(12, 12, 12)
    expect(outside / "cube/aelta.cube", values)
    expect(outside / "cube/aelta.cube", np.sqrt(values), values="intensity")


@pytest.mark.parametrize("dtype", ["<f8", ">f8", "<f4", ">f4", "<f2", "<c16", ">c8", "<i4", ">u2"])
@pytest.mark.parametrize("order", "CF")
def test_npy_of_every_type_and_order(cli, dtype, order):
    psi = rough((6, 6, 9), is_complex="c" in dtype)
    psi = np.asarray(1 + 100 * np.abs(psi) if dtype[1] in "iu" else psi, dtype, order=order)
    for version in [(1, 0), (2, 0), (3, 0)]:
        expect(saved(npy(psi, version=version), "f.npy"), psi.astype(complex)[:, :, :6], crop=True)


def test_hdf5_finds_the_array_or_lists_the_choices(cli):
    psi, other = rough((8, 8), is_complex=True), rough((4, 4, 4)).astype(">f4")
    with h5py.File("f.h5", "w", userblock_size=512) as file:
        file["energy"] = 0.5
        file.create_dataset("run/wave", data=psi, compression="gzip")
    expect("f.h5", psi)
    expect(saved(gzip.compress(pathlib.Path("f.h5").read_bytes()), "f.h5.gz"), psi)
    with h5py.File("f.h5", "a") as file:
        file["other"] = other
    expect("f.h5", other, dataset="/other")
    with pytest.raises(ValueError, match='--dataset among "other", "run/wave"'):
        mfss.moments("f.h5")


def test_cube_files_with_orbitals_and_ragged_lines(cli):
    first, second = rough((8, 8, 8)), rough((8, 8, 8), 2)
    expect(saved(cube([first]), "no-extension"), first)
    expect(saved(cube([first], orbitals=True).replace("E", "D"), "f.cube"), first)
    expect(saved(cube([first], style="%11.5E"), "f.cube"), first, 1e-4)  # with no space between the numbers
    expect(saved(cube([first, second], orbitals=True), "f.cube"), second, column=2)
    expect("f.cube", first + 1j * second, column=[1, 2])


def test_a_column_of_words_is_left_out_and_a_spoilt_first_row_is_named(cli):
    psi = rough((4, 4, 4))
    rows = lines(with_coordinates(psi), delimiter=",").splitlines()
    expect(saved("atom,x,y,z,psi\n" + "".join(f"Si,{row}\n" for row in rows)), psi)
    with pytest.raises(ValueError, match="line 2: it has 3 numbers beside its words"):
        mfss.moments(saved("".join(f"Si,{row}\n" for row in [rows[0], "0,0,1,n/a", *rows[2:]])))
    with pytest.raises(ValueError, match='line 1 is taken as a title: "0,0,0,n/a"'):
        mfss.moments(saved("\n".join(["0,0,0,n/a", *rows[1:]])))


def test_fortran_numbers(cli):
    text = "1.0D-3 0.33004-101 -0.25E+00-0.5E-01\n2*0.125 1.5E-012.5E+00\n"
    expect(saved(text), np.array([1e-3, 0.33004e-101, -0.25, -0.05, 0.125, 0.125, 0.15, 2.5]).reshape(2, 2, 2))


def text_forms(psi, random):
    """Each form, with the options that it needs."""
    flat, table = psi.ravel(), with_coordinates(psi)
    names = ",".join("xyz"[: psi.ndim])
    shape = {} if psi.ndim == 3 else {"shape": psi.shape}
    if np.iscomplexobj(psi):
        parts = np.column_stack([table.real, flat.imag])
        yield "".join(f" ( {z.real:.17E}, {z.imag:.17E})\n" for z in flat), shape
        yield lines(flat, "%.17e"), shape
        yield lines(parts, delimiter=",", header=names + ",Re(psi),Im(psi)"), {}
        yield lines(parts[:, -2:]), shape | {"column": [1, 2]}
        return
    yield lines(flat), shape
    yield "amplitude\n" + lines(flat).replace(".", ","), shape
    yield "".join(" ".join(f"{x:.17e}" for x in flat[i : i + 5]) + "\n" for i in range(0, len(flat), 5)), shape
    yield " ".join(map(str, psi.shape)) + "\n" + lines(flat), {}
    yield lines(random.permutation(table), delimiter=",", header=names + ",psi", comments=""), {}
    yield lines(np.roll(table, 1, axis=1), delimiter=";").replace(".", ","), {}
    yield lines(table * ([0.37] * psi.ndim + [1]), ["%.3f"] * psi.ndim + ["%.17g"], delimiter="\t"), {}
    if psi.ndim > 1:
        yield lines(psi.reshape(-1, len(psi)), header="made by hand"), {}
    if psi.ndim == 2:
        labels = ",".join(["", *map(str, range(len(psi)))])
        yield lines(np.column_stack([np.arange(len(psi)), psi]), delimiter=",", header=labels, comments=""), {}


@pytest.mark.parametrize("seed", range(300 if LONG else 40))
def test_any_state_in_any_form_of_text_comes_back(cli, seed):
    random = np.random.default_rng(seed)
    dimension = seed % 3 + 1
    psi = rough([random.choice([[12, 30, 50], [4, 6, 12], [4, 6, 9]][dimension - 1])] * dimension, seed, seed % 4 == 0)
    psi *= 10.0 ** random.integers(-30, 30)
    for text, options in text_forms(psi, random):
        text = text.replace("\n", random.choice(["\n", "\r\n", "\r", "\n\n"]))
        data = text.encode(random.choice(["ascii", "utf-8-sig", "utf-16"]))
        expect(saved(gzip.compress(data) if random.random() < 0.3 else data), psi, **options)


@pytest.mark.parametrize("seed", range(100 if LONG else 5))
def test_any_damage_gives_a_message_or_a_normalised_state(cli, seed):
    random = np.random.default_rng(seed)
    psi = rough((4, 4, 4), seed)
    for whole in (npy(psi), cube([psi], True).encode(), lines(with_coordinates(psi)).encode(), gzip.compress(npy(psi))):
        for _ in range(50):
            data = bytearray(whole)
            at = random.integers(min(len(data), random.choice([200, 10**6])))
            data[at : at + random.integers(3)] = random.choice([random.bytes(1), b"9999", b"-", b",", b"\n"])
            try:
                assert mfss.read_intensities(saved(bytes(data))).sum() == pytest.approx(1)
            except ValueError as error:
                assert str(error).startswith("f.txt: ")
        with pytest.raises(ValueError, match="f.txt: "):
            mfss.read_intensities(saved(whole[: random.integers(len(whole) - 30)]), shape=psi.shape)


PSI = rough((4, 4, 4))
BAD = [
    (lines([1, np.nan] * 4), {}, "value number 2 is NaN"),
    (lines([1, -1] * 4), {"values": "intensity"}, "value number 2 is -1, but an intensity cannot be negative"),
    (lines([0] * 8), {}, "all its values are zero"),
    (b"", {}, "it is empty"),
    (npy(PSI)[:-8], {}, "cut short"),
    (gzip.compress(npy(PSI))[:-8], {}, "gzip stream is cut short"),
    (cube([PSI])[:-200], {}, "cut short"),
    (lines(with_coordinates(PSI)[:-1]), {}, "span 64 sites, but it has 63 lines"),
    (lines(PSI.ravel()), {"shape": (5, 5, 5)}, "64 values do not fit the shape 5x5x5"),
    (npy(rough((12, 12))), {"boxes": [5]}, "5 does not divide L = 12; the box sizes that divide it are 1, 2, 3, 4, 6"),
    (npy(rough((6, 8))), {}, "6x8 are unequal, so λ = l/L is ambiguous; --crop keeps 6x6"),
    (npy(rough((2, 2, 2, 2))), {}, "more than three dimensions"),
    (npy(np.array(["a", "b"])), {}, "type"),
    (lines(rough((27, 2))), {}, "give --column 1,2"),
    (cube([PSI, PSI], True), {}, "2 values for each site"),
    ("0.5\n0.1230.456\n", {}, "line 2: the numbers in .* run together"),
    ("0.5\n*******\n", {}, "line 2: .* did not fit its Fortran format"),
    ("0.5,0.1\n0.2,,0.3\n", {}, "line 2: a cell is empty"),
    ("0.5\n#N/A\n0.25\n", {}, "line 2"),
]


@pytest.mark.parametrize(("data", "options", "cause"), BAD, ids=range(len(BAD)))
def test_what_is_wrong_is_named(cli, data, options, cause):
    with pytest.raises(ValueError, match=cause):
        mfss.moments(saved(data), **options)


def test_a_header_beyond_the_limit_is_refused_without_taking_its_memory(cli):
    saved(npy(PSI).replace(b"(4, 4, 4), }      ", b"(600, 600, 600), }"), "f.npy")
    with pathlib.Path("f.npy").open("ab") as file:
        file.truncate(8 * 600**3)
    saved(cube([PSI]).replace("\n    4", "\n99999"), "f.cube")
    with h5py.File("f.h5", "w") as file:
        file.create_dataset("psi", (2000, 2000, 2000), "f8", chunks=True)
    for name in ("f.npy", "f.cube", "f.h5"):
        done = cli(f"analyse {name}", 2, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (2**28, 2**28)))
        assert "the limit is 134217728 sites" in done.stderr
