"""Campaigns on many processes, and what may befall them. The reference is always an undisturbed run on one thread."""

import os
import pathlib
import random
import resource
import shutil
import signal
import subprocess
import time

import h5py
import numpy as np
import pytest
from support import LONG, PROGRAM, sample_files, wait_until, write_campaign

RUN = "run c.toml --device cpu --out"
FIT = "[[fit]]\nlambda = 0.5\norders = [1, 1]\nno_irrelevant = true\nrefits = 50\n"
needs_mpi = pytest.mark.skipif(os.environ.get("MFSS_WITH_MPI") != "ON", reason="built without MPI")


def mpirun(ranks):
    local = "--mca btl self,vader"
    if "(Open MPI) 4." in subprocess.getoutput("mpirun --version"):  # version 5 refuses the loopback interface
        local += " --mca oob_tcp_if_include lo"
    return f"mpirun -n {ranks} --allow-run-as-root --oversubscribe --bind-to none {local}".split()


def undisturbed(cli, samples, more=""):
    write_campaign("c.toml", samples, more=more)
    cli(f"{RUN} reference --threads 1")
    return cli.table("reference")


def children_of(process):
    tasks = pathlib.Path(f"/proc/{process.pid}/task")
    return sorted(int(pid) for task in tasks.iterdir() for pid in (task / "children").read_text().split())


@needs_mpi
@pytest.mark.parametrize("solver", ["direct", "filter"])
def test_threads_ranks_and_merged_shards_give_the_same_bytes(cli, solver):
    write_campaign("c.toml", 120, more=FIT)
    run = f"run c.toml --device cpu --solver {solver} --out"
    cli(f"{run} one --threads 1")
    cli(f"{run} two --threads 2")
    ranks = cli(f"{run} ranks", prefix=mpirun(3))
    assert "3 MPI rank(s)" in ranks.stderr
    assert ranks.stderr.count("720/720 samples") == ranks.stdout.count("The whole fit") == 1
    assert cli.json("merge ranks --out ranks")["duplicates"] == 0
    for shard in range(4):
        assert "left for later" in cli(f"{run} s{shard} --shard {shard}/4").stderr
        assert {point["done"] for point in cli.json(f"status s{shard}")["points"]} == {30}
    cli("merge s0 s1 s2 s3 --out merged")
    assert cli.json(f"{run} merged")["computed"] == 0
    for store in ("two", "ranks", "merged"):
        assert cli.table(store) == cli.table("one")
        fit = "fits/1-alpha-q0-fixed.json"
        assert pathlib.Path(store, fit).read_bytes() == pathlib.Path("one", fit).read_bytes()


def test_hard_kills_at_random_moments_change_nothing(cli):
    expected = undisturbed(cli, 16_000 if LONG else 1200)
    moments = random.Random(1)
    kills, progress = 0, set()
    for _ in range(100 if LONG else 4):
        process = cli.start(f"{RUN} s --threads 1")
        time.sleep(
            moments.uniform(0.95, 1.1) if moments.random() < 0.15 else moments.uniform(0, 1.2)
        )  # it saves at 1 s
        process.kill()
        process.communicate()
        kills += process.returncode == -signal.SIGKILL
        progress.add(len(sample_files("s")))
    print(f"{kills} kills, {len(progress)} different stores")
    assert kills >= (100 if LONG else 1)
    assert "damaged" not in cli(f"{RUN} s").stderr
    assert cli.table("s") == expected


@needs_mpi
@pytest.mark.parametrize("victim", [0, 2] if LONG else [2])
def test_a_killed_rank_changes_nothing(cli, victim):
    expected = undisturbed(cli, 6000 if LONG else 1500)
    process = cli.start(f"{RUN} s", prefix=["nice", "taskset", "-c", str(min(os.sched_getaffinity(0))), *mpirun(3)])
    wait_until(lambda: sample_files("s"))
    os.kill(children_of(process)[victim], signal.SIGKILL)
    process.communicate()
    assert process.returncode != 0
    assert cli.json(f"{RUN} s", prefix=mpirun(2))["stored"] == cli.json("status reference")["done"]
    assert cli.table("s") == expected


@needs_mpi
def test_a_signal_to_one_rank_stops_and_saves_all(cli):
    write_campaign("c.toml", 10**6)
    process = cli.start(f"{RUN} s", prefix=mpirun(3))
    wait_until(lambda: sample_files("s"))
    os.kill(children_of(process)[1], signal.SIGTERM)
    out, _ = process.communicate(timeout=60)
    assert process.returncode == 3
    done = cli.json("status s")["done"]
    assert out.startswith(f"{done} of 6000000 samples are in s ({done} computed now)")


@needs_mpi
def test_ranks_leave_when_the_first_refuses_the_folder(cli):
    undisturbed(cli, 2)
    write_campaign("c.toml", 2, more="[model]\nenergy = 1")
    assert cli(f"{RUN} reference", 2, prefix=mpirun(3)).stderr.count("energy = 0 and energy = 1") == 1


def in_private_mounts(script):
    if subprocess.run("unshare -rm mount -t tmpfs none .", shell=True, capture_output=True).returncode != 0:
        pytest.skip("no file system can be mounted here")
    return subprocess.run(["unshare", "-rm", "sh", "-c", script, PROGRAM], capture_output=True, text=True).stderr


def test_a_full_disk_is_named_and_loses_nothing_that_was_saved(cli):
    expected = undisturbed(cli, 200)
    script = f"""mkdir disk; mount -t tmpfs -o size=400k none disk
        "$0" {RUN} disk/s --shard 0/8; "$0" {RUN} disk/s; echo "status $?" >&2; cp -a disk/s s"""
    messages = in_private_mounts(script)
    assert "No space left on device" in messages and "status 1" in messages
    assert not list(pathlib.Path("s").glob(".mfss*"))
    assert 150 <= cli.json("status s --verify")["done"] < 1200
    cli(f"{RUN} s")
    assert cli.table("s") == expected


def test_a_read_only_folder_is_named_at_once(cli):
    write_campaign("c.toml", 10**6)
    messages = in_private_mounts(f'mkdir disk; mount -t tmpfs -o ro none disk; "$0" {RUN} disk; echo "status $?" >&2')
    assert "cannot write in disk: Read-only file system" in messages and "status 1" in messages


def test_a_limit_on_file_size_is_an_error_and_leaves_no_broken_file(cli):
    write_campaign("c.toml", 50)
    done = cli(f"{RUN} s", 1, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000)))
    assert "File too large" in done.stderr
    assert cli.json("status s --verify")["damaged"] == []


@pytest.mark.parametrize("how", ["SIGTERM", "SIGINT", "SIGUSR1", "--time-limit 1"])
def test_a_run_stops_within_a_large_sample(cli, how):
    write_campaign("c.toml", 100, sizes=[56])
    process = cli.start(f"{RUN} s --threads 1 {'' if how.startswith('SIG') else how}")
    wait_until(pathlib.Path("s/last-campaign.toml").exists)
    if how.startswith("SIG"):
        time.sleep(0.3)
        process.send_signal(getattr(signal, how))
    out, _ = process.communicate()
    assert process.returncode == 3
    assert out.startswith("0 of 300 samples")  # so it did not wait for the first


def test_a_run_that_stops_early_has_the_first_samples_of_every_point(cli):
    write_campaign("c.toml", 10**6)
    cli(f"{RUN} s --threads 1 --time-limit 2", 3)
    indices = {}
    for path in sample_files("s"):
        with h5py.File(path) as file:
            for disorder, index in zip(file["disorder"][:], file["index"][:], strict=True):
                indices.setdefault((file.attrs["size"], disorder), []).append(index)
    assert len(indices) == 6
    assert all(sorted(own) == list(range(len(own))) for own in indices.values())


def test_a_campaign_grows_by_only_what_is_new_and_refuses_unlike_data(cli):
    expected = undisturbed(cli, 20)
    write_campaign("c.toml", 10, sizes=[6], disorders=[16])
    cli(f"{RUN} s")
    write_campaign("c.toml", 20)
    assert cli.json(f"{RUN} s")["computed"] == 110
    assert cli.table("s") == expected
    for key, text in [("seed", "seed = 2\n"), ("q", "measure.q = [0, 2]\n"), ("states", "measure.states = 2\n")]:
        pathlib.Path("other.toml").write_text(text + pathlib.Path("c.toml").read_text())
        assert f" and {key} = " in cli("run other.toml --out s", 2).stderr
        cli(f"run other.toml --out {key}")
        assert f" and {key} = " in cli(f"merge s {key} --out joined", 2).stderr
    assert not pathlib.Path("joined").exists()


def test_damaged_files_are_named_kept_and_computed_again(cli):
    expected = undisturbed(cli, 20)
    shutil.copytree("reference", "s")
    cut, flipped = sample_files("s")[0], sample_files("s")[-1]
    cut.write_bytes(cut.read_bytes()[:5000])
    data = bytearray(flipped.read_bytes())
    data[-2000] ^= 1
    flipped.write_bytes(data)
    assert cut.name in cli("table s --lambda 0.5", 1).stderr
    for line in ("status s --verify", "merge s --out m"):
        assert all(path.name in cli(line, 1).stderr for path in (cut, flipped))
    cli(f"{RUN} s")
    assert pathlib.Path("s/damaged", flipped.name + ".damaged").read_bytes() == data
    assert cli.table("s") == expected


def test_two_runs_and_a_status_and_a_merge_on_one_folder_leave_a_correct_store(cli):
    expected = undisturbed(cli, 600)
    runs = [cli.start(f"{RUN} s --threads 1") for _ in range(2)]
    wait_until(pathlib.Path("s/last-campaign.toml").exists)
    while any(run.poll() is None for run in runs):
        assert cli.json("status s")["wanted"] == 3600
        cli("merge s --out s", None)
        time.sleep(0.2)
    assert [run.returncode for run in runs] == [0, 0]
    assert cli.table("s") == expected
    assert cli.json("merge s s reference --out s")["samples"] == 3600
    assert len(sample_files("s")) == 2 and len(sample_files("reference")) >= 2
    assert cli.table("s") == expected


def test_status_counts_what_the_files_hold(cli):
    write_campaign("c.toml", 10)
    cli(f"{RUN} s --shard 0/3")
    status = cli.json("status s")
    for point in status["points"]:
        files = [h5py.File(path) for path in sample_files("s") if f"L{point['L']}-" in path.name]
        assert point["done"] == sum(np.sum(file["disorder"][:] == point["W"]) for file in files)
    assert (status["done"], status["wanted"], status["missing"]) == (20, 60, 40)
    assert "40 samples to do" in cli("status s").stdout
    assert "does not exist" in cli("status nowhere", 2).stderr
