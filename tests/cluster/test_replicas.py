"""Studies on real Ray actors. All attach to one cluster, as they would to a user's own."""

import functools
import logging

import pytest
from pandas.testing import assert_frame_equal

from nkoray import InputError, SimulatorError
from nkoray.cluster.resources import Resources
from nkoray.cluster.sizing import Sizing
from nkoray.cluster.worker import WorkerSpec
from nkoray.coordinator.loop import Coordinator
from nkoray.methods.registry import METHODS
from nkoray.optimizer import StudyOptimizer
from nkoray.optimizer.settings import Settings
from nkoray.processes.signals import Interruption
from nkoray.simulators import as_simulator
from nkoray.store.header import make_header
from nkoray.store.study_folder import open_study
from tests.support import studies
from tests.support.cluster import is_alive, wait_for
from tests.support.studies import SPACE, Scripted, decided, flaky_bowl, records

SWEEP = {"name": "lhs", "increments": 1}

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("embedded_ray")]


@pytest.mark.parametrize("simulator", [flaky_bowl, studies.stuttering_bowl])
def test_one_worker_gives_the_study_of_none(optimize, simulator):
    method = {"name": "eqi", "initial_points": 6, "initial_increments": 90}
    here, there = (optimize(simulator, budget=560, method=method, workers=n, out=str(n)) for n in (0, 1))
    assert_frame_equal(decided(here.history), decided(there.history), check_exact=True)
    assert (here.params, here.interval) == (there.params, there.interval)


def test_replicas_continue_their_own_chains_and_share_a_point(optimize, tmp_path):
    simulator = functools.partial(studies.Meeting, str(tmp_path), 2)
    method = {"name": "eqi", "initial_points": 3, "initial_increments": 60}
    result = optimize(simulator, budget=180, method=method, workers=2, resources={"cpus": 0.5})
    chains = result.history.groupby("chain")
    assert len(list(tmp_path.glob("replica.*"))) == result.history.replica.nunique() == 2
    assert (chains.replica.nunique() == 1).all() and (chains.point.nunique() == 1).all()
    for _, chain in chains:
        assert list(chain.value) == list(range(1, len(chain) + 1))
    # Neither is left idle at the end, and neither opens a chain that affinity would have spared.
    assert chains.ngroups == 4
    assert "mesh loaded" in (result.folder / "logs" / "replica-0.log").read_text()


def test_a_hang_and_a_death_cost_one_increment_and_leave_no_program(optimize, tmp_path):
    """Both come amid batches of quick increments. The hang comes again when its increment runs alone."""
    simulator = Scripted(tmp_path, {5: "die"}, hangs_at_x=(0.5, 0.505))
    result = optimize(simulator, budget=200, method=SWEEP, workers=1, increment_timeout=1.5)
    assert sorted(result.history.increment) == list(range(200))
    failed = result.history.dropna(subset="error")
    assert list(failed.x.between(0.5, 0.505)) == [True]
    assert failed.error.str.startswith("timed out").all()
    assert len(simulator.programs) >= 2
    wait_for(lambda: not any(map(is_alive, simulator.programs)), "the replicas' programs to end")


def test_an_increment_that_kills_every_replica_is_given_up(optimize, caplog, capfd):
    result = optimize(studies.crashes_above_half, {"x": (0.0, 1.0)}, budget=2, method=SWEEP, workers=1)
    [error] = result.history.error.dropna()
    assert error.startswith("its replica was lost 3 times: its process died")
    assert result.increments == 2 and result.params["x"] <= 0.5
    assert caplog.text.count("A replica was lost") == 1
    assert capfd.readouterr().out == ""


def test_a_class_that_cannot_be_built_shows_its_error_and_frees_the_cluster(optimize):
    import ray

    with pytest.raises(SimulatorError, match=r"(?s)could not be started.*mesh\.h5"):
        optimize(studies.Unbuildable, workers=1)
    wait_for(lambda: ray.available_resources().get("CPU") == 4, "the replicas' CPUs to be free")


def test_with_less_room_than_asked_the_study_says_so_and_runs(optimize, caplog):
    result = optimize(workers=3, resources={"cpus": 3})
    assert "room for 1 of 3 replicas (3 CPU each)" in caplog.text
    assert (result.increments, result.history.replica.nunique()) == (30, 1)


def test_a_sequential_method_says_how_many_workers_it_can_use(optimize, caplog):
    with caplog.at_level(logging.WARNING):
        result = optimize(method="rss", workers=4)
    assert "rss is sequential: it can use at most 1 of the 4 workers" in caplog.text
    assert set(result.history.replica) == {0}


def test_a_method_that_works_in_rounds_says_that_workers_will_idle(optimize, caplog):
    with caplog.at_level(logging.WARNING):
        assert optimize(method="direct", workers=3).increments == 30
    assert "direct is sequential" in caplog.text and "some of the 3 workers" in caplog.text


def test_another_address_than_the_callers_own_is_refused(optimize):
    with pytest.raises(InputError, match="already attached"):
        optimize(workers=1, address="127.0.0.1:9")


@pytest.fixture(scope="module")
def pool(embedded_ray, tmp_path_factory):
    """Two replicas that serve every method in turn, since starting them is what takes time."""
    from nkoray.cluster.ray_pool import RayPool

    spec = WorkerSpec(
        [as_simulator(flaky_bowl), as_simulator(studies.bowl)], 0, tmp_path_factory.mktemp("pool")
    )
    pool = RayPool(spec, Sizing(2, 2, Resources.read(None), embedded=True), None)
    wait_for(lambda: pool.collect(0.1) and len(pool.slots) == 2, "both replicas")
    yield pool
    pool.close()


def run_on(pool, folder, options, budget, stop_at=None):
    settings = Settings.from_mapping({"space": SPACE, "budget": budget, **options})
    optimizer = StudyOptimizer.of(settings)
    header = make_header("test", settings, simulator={}, coarse_simulator=None, data=[])
    interruption = Interruption()

    def on_pass(ready):
        if stop_at and len(records(folder, "increment")) >= stop_at:
            interruption.note(2)

    with open_study(folder, header, optimizer) as recorder:
        Coordinator(recorder, pool, interruption, on_pass=on_pass).run()
    while any(slot.batches for slot in pool.slots):  # What was still out is lost, as at a kill.
        pool.collect(0.1)
    return recorder.state.result(), optimizer.spent


EVERY_METHOD = {name: {"method": name} for name in METHODS} | {
    "spo-cokriging": {"method": {"name": "spo", "model": "cokriging"}, "coarse_cost": 0.25}
}


@pytest.mark.parametrize("options", EVERY_METHOD.values(), ids=EVERY_METHOD)
def test_every_method_runs_with_failures_resumes_and_extends(pool, tmp_path, options):
    first, _ = run_on(pool, tmp_path, options, 28, stop_at=10)
    kept = records(tmp_path)
    assert first.increments >= 10
    for budget in (28, 34):
        result, spent = run_on(pool, tmp_path, options, budget)
        assert budget - 1 < spent <= budget or (spent < budget and result.stop_reason == "converged")
    assert records(tmp_path)[: len(kept)] == kept
    assert sorted(result.history.increment) == list(range(result.increments))
    assert result.failures > 0 and result.history.value.dropna().is_unique
    assert result.interval[0] <= result.value <= result.interval[1]
