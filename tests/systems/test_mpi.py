"""Replicas that run a real mpirun."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from nkoray import Command
from tests.support.cluster import is_alive, wait_for
from tests.support.systems import MPI_ENVIRONMENT, needs

pytestmark = needs("openmpi-bin")

# Each rank says which cores it may use, and waits until the ranks of both replicas are running.
RANK = """
import os, pathlib, sys, time
ranks = pathlib.Path(sys.argv[1])
(ranks / str(os.getpid())).write_text(" ".join(map(str, sorted(os.sched_getaffinity(0)))))
while len(list(ranks.iterdir())) < int(sys.argv[2]):
    time.sleep(0.05)
print("cost 1")
"""


@pytest.fixture(autouse=True)
def _environment(monkeypatch):
    for name, value in MPI_ENVIRONMENT.items():
        monkeypatch.setenv(name, value)


def mpirun(folder, ranks_awaited):
    Path("rank.py").write_text(RANK)
    Path(folder).mkdir()
    launcher = ["mpirun", "--use-hwthread-cpus", "-np", "2"]
    return [
        *launcher,
        sys.executable,
        str(Path("rank.py").absolute()),
        str(Path(folder).absolute()),
        str(ranks_awaited),
    ]


def cores_of_ranks(folder):
    return [set(map(int, path.read_text().split())) for path in Path(folder).iterdir()]


def test_the_ranks_of_two_replicas_are_not_pinned_to_the_same_cores(optimize):
    subprocess.run(mpirun("alone", 2), check=True, timeout=120)
    assert [len(cores) for cores in cores_of_ranks("alone")] == [1, 1]

    command = Command(mpirun("together", 4), output={"pattern": r"cost (?P<value>\S+)"})
    result = optimize(
        command, budget=2, workers=2, resources={"cpus": 2}, method={"name": "lhs", "increments": 1}
    )
    assert result.failures == 0
    assert cores_of_ranks("together") == [os.sched_getaffinity(0)] * 4


def test_no_rank_outlives_a_stop(optimize):
    script = f'"$@" & until [ $(ls {Path.cwd()}/hung | wc -l) = 2 ]; do sleep 0.1; done; kill -INT {os.getpid()}; wait'
    command = Command(["sh", "-c", script, "sh", *mpirun("hung", 3)])
    assert optimize(command, workers=1, resources={"cpus": 2}).stop_reason == "interrupted"
    ranks = [int(path.name) for path in Path("hung").iterdir()]
    assert len(ranks) == 2
    wait_for(lambda: not any(map(is_alive, ranks)), "the ranks to end")
