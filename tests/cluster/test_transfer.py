"""A simulator of many megabytes, on its way to replicas and to a grid's tasks."""

import os
import signal
import zlib
from contextlib import suppress

import numpy as np
import psutil
import pytest

import nkoray
from tests.support.cluster import wait_for
from tests.support.studies import SPACE

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("embedded_ray")]


def owners(driver):
    """The processes that hold a shipment for that driver's embedded cluster."""
    found = []
    for process in psutil.Process(driver).children(recursive=True):
        with suppress(psutil.Error):
            found += [process] * " ".join(process.cmdline()).startswith("ray::Owner")
    return found


def meshed(killed=None):
    """It needs three of Ray's messages. Given a path, its first call kills its owner, and then itself."""
    mesh, driver = np.random.default_rng(0).bytes(20 * 2**20), os.getpid()

    def simulate(params, rng):
        if killed and not killed.exists():
            [owner] = owners(driver)
            killed.touch()
            owner.kill()
            os.kill(os.getpid(), signal.SIGKILL)
        return zlib.crc32(mesh)

    return simulate, zlib.crc32(mesh)


@pytest.mark.parametrize("owner_dies", [False, True])
def test_a_study_gets_it_whole_and_lets_go_of_it(optimize, tmp_path, owner_dies):
    simulate, checksum = meshed(owner_dies and tmp_path / "killed")
    result = optimize(simulate, budget=4, workers=1)
    assert list(result.history.value) == [checksum] * 4
    assert (tmp_path / "killed").exists() == owner_dies
    wait_for(lambda: not owners(os.getpid()), "the owner to end")


@pytest.mark.parametrize("owner_dies", [False, True])
def test_a_grid_gets_it_whole_and_lets_go_of_it(tmp_path, owner_dies):
    simulate, checksum = meshed(owner_dies and tmp_path / "killed")
    grid = {"problems": [nkoray.Problem("mine", SPACE, simulate=simulate)], "methods": ["random"]}
    table = nkoray.bench(grid | {"budget": 3, "repeats": 3}, workers=1, tracking=False, progress=False)
    assert list(table.status) == ["finished"] * 3
    assert list(table.value) == pytest.approx([checksum] * 3, abs=0.5)
    assert (tmp_path / "killed").exists() == owner_dies
    wait_for(lambda: not owners(os.getpid()), "the owner to end")
