"""Large simulators, batches and results, on their way between the driver and the nodes."""

import os
import signal
import zlib
from contextlib import closing, suppress

import numpy as np
import psutil
import pytest
import ray

import nkoray
from nkoray.cluster.ray_pool import RayPool
from nkoray.cluster.resources import Resources
from nkoray.cluster.sizing import Sizing
from nkoray.cluster.worker import WorkerSpec
from nkoray.optimizer import Increment
from nkoray.simulators import as_simulator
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


def in_the_store():
    """The objects that this driver knows of, and that lie in a node's store."""
    known = ray._private.worker.global_worker.core_worker.get_all_reference_counts()
    references = [ray.ObjectRef(bytes.fromhex(name.decode())) for name in known]
    return [
        ref for ref, at in ray.experimental.get_local_object_locations(references).items() if at["node_ids"]
    ]


def test_a_wide_batch_and_its_results_stay_out_of_the_drivers_store(tmp_path, monkeypatch):
    def fails_at_length(params, rng):
        raise ArithmeticError(f"{params['x']} diverged" + "!" * 1900)

    def look_first(*given, take_results=RayPool._take_results):
        assert not in_the_store()
        take_results(*given)

    monkeypatch.setattr(RayPool, "_take_results", look_first)
    spec = WorkerSpec([as_simulator(fails_at_length)], 0, tmp_path)
    left = [Increment(n, n, {"x": n, "deck": f"{n}" + "-" * 1000}) for n in range(200)]
    errors = []
    with closing(RayPool(spec, Sizing(1, 1, Resources.read(None), embedded=True), None)) as pool:
        [slot] = wait_for(lambda: pool.collect(0.1) and pool.slots, "the replica")
        while left:
            pool.submit(slot, left)
            assert not in_the_store()
            completions = pool.collect(60)
            errors += [finished.error.partition("!")[0] for _, finished, _ in completions.finished]
            left = completions.unstarted
    assert errors == [f"ArithmeticError: {n} diverged" for n in range(200)]
