"""A store that is read while it is packed and written, on a file system that misbehaves."""

import concurrent.futures
import json
import os
import pathlib
import shutil
import signal
import threading
import zlib

import numpy as np
import pytest
from support import LONG, PROGRAM, SOURCE, rough, sample_files, wait_until, write_campaign

import mfss

RUN = "run c.toml --device cpu --threads 1 --out"
FAULTS = os.environ.get("MFSS_FAULT_LIBRARY", str(SOURCE / "build/tests/libfile_faults.so"))


@pytest.fixture
def expected(cli):
    """The table of the store `s`, which has many files, as has its copy `spare`."""
    write_campaign("c.toml", 24)
    for shard in range(6):
        cli(f"{RUN} s --shard {shard}/6")
    shutil.copytree("s", "spare")
    return cli.table("s")


def with_fault(cli, line, fault, status=0, **more):
    done = cli(line, status, env={**os.environ, "LD_PRELOAD": FAULTS, "MFSS_FAULT": fault, **more})
    assert "fault given" in done.stderr
    return done


def test_reads_beside_two_merges_and_a_run_give_the_undisturbed_table(cli, expected):
    write_campaign("c.toml", 10**6, sizes=[7], disorders=[30])  # of a size that the table has no box for
    writer = cli.start(f"{RUN} s", prefix=["nice"])
    finished = threading.Event()

    def keep_merging(name):
        merges = 0
        while not finished.is_set():
            # Many small files again, as the run would write in time.
            for number, file in enumerate(sample_files("spare")):
                os.link(file, f"s/samples-L0-{name}-{merges}-{number}.h5")
            cli("merge s --out s")
            merges += 1
        return merges

    with concurrent.futures.ThreadPoolExecutor() as pool:
        mergers = [pool.submit(keep_merging, name) for name in "ab"]
        try:
            for read in range(1000 if LONG else 150):
                assert (
                    cli("table s --exponent delta --q 2 --lambda-max 1/2 --range 13,19").stdout.splitlines()[-30:]
                    == expected.splitlines()[-30:]
                )
                if read % 10 == 0:
                    assert len(mfss.open("s").samples(8, 16).index) == 24
                    assert not cli.json("status s --verify")["damaged"]
            wait_until(lambda: list(pathlib.Path("s").glob("samples-L7-*")))
        finally:
            finished.set()
            writer.send_signal(signal.SIGTERM)
            out, _ = writer.communicate()
        assert min(merger.result() for merger in mergers) > 3
    assert writer.returncode == 3
    assert cli.json("status s --verify")["done"] == 144 + int(out.split()[0]) > 144


def test_an_open_store_outlives_a_merge(cli, expected):
    write_campaign("c.toml", 30)
    before = mfss.open("s").samples(8, 16)
    # The merge falls into the listing or into the sweep, and the open file is stale or seems cut short.
    for read in range(1, 110, 9):
        for fault in ("removed", "removed and cut short"):
            shutil.rmtree("s")
            shutil.copytree("spare", "s")
            merge = f"env -u LD_PRELOAD {PROGRAM} merge s --out s >/dev/null"
            line = "table s --exponent delta --q 2 --lambda-max 1/2"
            assert with_fault(cli, line, fault, MFSS_FAULT_AT=str(read), MFSS_FAULT_COMMAND=merge).stdout == expected
    assert np.array_equal(mfss.open("s").samples(8, 16).R, before.R)


def test_samples_that_are_deleted_during_a_read_are_an_error(cli, expected):
    delete = "rm -f " + " ".join(map(str, sample_files("s")[::2]))
    line = "table s --exponent delta --q 2 --lambda-max 1/2"
    assert (
        "while it was read" in with_fault(cli, line, "removed", 1, MFSS_FAULT_AT="49", MFSS_FAULT_COMMAND=delete).stderr
    )


@pytest.mark.parametrize("fault", ["rename's reply lost", "stale handle"])
def test_false_alarms_of_nfs_end_nothing(cli, expected, fault):
    sample_files("s")[0].unlink()
    assert "damaged" not in with_fault(cli, f"{RUN} s", fault).stderr
    assert json.loads(with_fault(cli, "merge s --out s --json", fault).stdout)["duplicates"] == 0
    assert cli.table("s") == expected


@pytest.mark.parametrize(
    "fault, cause",
    [("folder not flushed", "cannot flush"), ("bad disk", "is damaged"), ("rename refused", "cannot write")],
)
def test_a_merge_keeps_its_sources_until_the_packed_file_is_safe(cli, expected, fault, cause):
    sources = set(sample_files("s"))
    assert cause in with_fault(cli, "merge s --out s", fault, 1).stderr
    assert sources <= set(sample_files("s"))
    assert cli.table("s") == expected


def add_attribute(file, **attributes):
    content = file.read_bytes()
    first, rest = content.split(b"\n", 1)
    length = int(first.split()[1], 16) - len(first) - 1
    header = json.dumps(json.loads(rest[:length]) | attributes, separators=(",", ":")).encode() + b"\n"
    assert len(header) <= length
    header = header.ljust(length)
    file.write_bytes(first[:-8] + b"%08x\n" % zlib.crc32(header) + header + rest[length:])


def test_an_unknown_attribute_is_refused_if_it_could_change_the_model(cli, expected):
    add_attribute(sample_files("s")[0], comment="mine")
    assert cli.table("s") == expected
    add_attribute(sample_files("s")[0], flux=0.25)
    for line in ("status s", "merge s --out s", f"{RUN} s"):
        assert 'the attribute "flux"' in cli(line, 2).stderr


def test_a_state_whose_last_bits_differ_is_imported_once(cli):
    psi = rough((8, 8, 8))
    # Rounding after a change of scale stands in for that of another build.
    for name, values in (("a", psi), ("b", psi * 1.1), ("c", rough((8, 8, 8), seed=2))):
        np.save(f"{name}.npy", values)
        pathlib.Path("list.csv").write_text(f"file,W\n{name}.npy,15\n")
        cli("import list.csv --out s")
    assert cli.json("status s")["done"] == 2
