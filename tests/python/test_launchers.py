"""Tasks of a launcher that the linked MPI does not understand."""

import json
import os
import shutil

import pytest
from support import PROGRAM, write_campaign

RUN = "run c.toml --device cpu --threads 1 --out"
FIT = '[[fit]]\nlambda = "1/2"\norders = [1, 1]\nno_irrelevant = true\nrefits = 20\n'
MPICH = ["mpiexec.mpich", "-launcher", "fork", "-hosts", "localhost", "-n"]
needs_mpich = pytest.mark.skipif(not shutil.which(MPICH[0]), reason="MPICH is not installed")


def computed(output):
    found = []
    while output := output.strip():
        summary, end = json.JSONDecoder().raw_decode(output)
        found.append(summary["computed"])
        output = output[end:]
    return found


@needs_mpich
def test_three_tasks_of_another_mpi_compute_each_sample_once(cli):
    write_campaign("c.toml", 300, more=FIT)
    done = cli(f"{RUN} s --json", prefix=[*MPICH, "3"])
    assert all(f"takes --shard {rank}/3" in done.stderr for rank in range(3))
    assert sum(computed(done.stdout)) == 1800 and min(computed(done.stdout)) > 0
    assert os.listdir("s/fits")
    assert cli.json("merge s --out s")["duplicates"] == 0
    cli(f"{RUN} alone")
    assert cli.table("s") == cli.table("alone")


@needs_mpich
def test_tasks_with_their_own_campaigns_or_shards_do_all_of_them(cli):
    write_campaign("c.toml", 20)
    write_campaign("d.toml", 20, sizes=[4])
    cli(f"{RUN} s", prefix=[*MPICH, "1", PROGRAM, "run", "d.toml", "--device", "cpu", "--out", "s", ":", "-n", "1"])
    assert cli.json("merge s --out s")["samples"] == 180
    done = cli(f"{RUN} t --shard 1/2", prefix=[*MPICH, "1", PROGRAM, *f"{RUN} t --shard 0/2".split(), ":", "-n", "1"])
    assert "takes --shard" not in done.stderr
    assert cli.json("merge t --out t")["samples"] == 120


def test_a_task_of_srun_that_starts_late_gets_its_shard_back(cli):
    write_campaign("c.toml", 1500)
    tasks = []
    for rank in range(2):
        tasks.append(cli.start(f"{RUN} s --json", prefix=["env", "SLURM_STEP_NUM_TASKS=2", f"SLURM_PROCID={rank}"]))
        while rank == 0 and "4500/4500" not in (line := tasks[0].stderr.readline()):
            assert line
    counts = [json.loads(task.communicate()[0])["computed"] for task in tasks]
    assert [task.returncode for task in tasks] == [0, 0]
    assert sum(counts) == 9000 and counts[1] > 0


def test_a_task_that_does_not_know_its_rank_is_refused_with_the_cure(cli):
    write_campaign("c.toml", 2)
    assert "its own --shard" in cli(f"{RUN} s", 2, prefix=["env", "SLURM_STEP_NUM_TASKS=2"]).stderr
    assert not os.path.exists("s")
