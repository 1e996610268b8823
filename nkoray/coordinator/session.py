"""One run of a study: from its open folder to the journal's stop record."""

import logging
import math
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace

from nkoray.cluster.connection import connect, will_embed
from nkoray.cluster.local_pool import LocalPool
from nkoray.cluster.pool import Pool
from nkoray.cluster.sizing import MAX_WORKERS, Sizing, most_on_this_machine
from nkoray.cluster.worker import WorkerSpec
from nkoray.coordinator.loop import Coordinator
from nkoray.coordinator.options import RunOptions
from nkoray.coordinator.progress import progress_display
from nkoray.coordinator.steering import Steering
from nkoray.coordinator.time_budget.timekeeper import Timekeeper
from nkoray.optimizer.ledger import Place
from nkoray.processes.signals import Interruption
from nkoray.simulators.command.checkpoints import CHAINS, offer
from nkoray.simulators.command.folders import WORK, remove_unfinished
from nkoray.store.lock import Superseded
from nkoray.store.recorder import Recorder
from nkoray.store.state import StudyState

log = logging.getLogger("nkoray")


def run_increments(
    recorder: Recorder, spec: WorkerSpec, options: RunOptions, interruption: Interruption
) -> str | None:
    """Spend the budget. Returns why it stopped early, if it did. Raises SimulatorError."""
    remove_unfinished(spec.folder / WORK)  # The last run may have been killed.
    state, is_embedded = recorder.state, will_embed(options.address)
    most = most_on_this_machine(options.resources) if is_embedded else MAX_WORKERS
    steering = Steering(recorder, 0 if options.workers == 0 else most)
    steering.take_requests()
    if state.optimizer.done:
        return None
    options, timekeeper = replace(options, workers=state.start.workers), Timekeeper(recorder)
    if timekeeper.deadline <= time.monotonic():
        return timekeeper.ending(None)
    pause = time.monotonic() + (options.timeout or math.inf)
    deadline, spec = min(pause, timekeeper.deadline), _with_saved_chains(spec, state)
    useful = _useful_replicas(recorder, options.workers)

    def on_pass(ready: int) -> None:
        nonlocal timekeeper
        if steering.take_requests():
            timekeeper = Timekeeper(recorder)
            coordinator.deadline = min(pause, timekeeper.deadline)
            pool.adjust(
                state.start.workers, _useful_replicas(recorder, state.start.workers), coordinator.deadline
            )
        timekeeper.update(ready)
        progress.update(ready)

    is_ours = True
    try:
        with (
            progress_display(recorder.state, options.progress) as progress,
            _pool(spec, options, useful, interruption, deadline) as pool,
        ):
            coordinator = Coordinator(
                recorder,
                pool,
                interruption,
                deadline,
                on_pass,
                lambda seconds: timekeeper.note_decision(seconds),
            )
            reason = coordinator.run()
            reason = timekeeper.ending(reason)  # Steering may have replaced it meanwhile.
            if reason == "interrupted" and options.progress:
                log.warning("Stopping, and writing the answer so far.")
            return reason
    except Superseded:
        is_ours = False  # The folders in use are its successor's.
        raise
    except (SystemExit, Exception):
        # A scheduler's SIGTERM reaches Ray's own processes too, and Ray fails in many ways then.
        if interruption.signal is None:
            raise
        return "interrupted"
    finally:
        if is_ours:
            remove_unfinished(spec.folder / WORK)


def _with_saved_chains(spec: WorkerSpec, state: StudyState) -> WorkerSpec:
    saved: dict[Place, list[int]] = {}
    if any(each.saves_chains for each in spec.simulators):
        for chain in sorted(
            offer(spec.folder / CHAINS, {chain: runs for chain, (_, runs) in state.chains.items()})
        ):
            saved.setdefault(state.chains[chain][0], []).append(chain)
    return replace(spec, saved_chains=saved)


def _useful_replicas(recorder: Recorder, workers: int | None) -> int:
    optimizer = recorder.state.optimizer
    left = MAX_WORKERS if len(optimizer.study.costs) > 1 else math.ceil(optimizer.budget - optimizer.spent)
    limit, name = optimizer.max_workers, optimizer.method_description["name"]
    if optimizer.works_in_rounds and (workers or 0) > 2:
        log.warning(
            "The method %s is sequential: it waits for each round of points, which may be only two, so some "
            "of the %d workers will often be idle. To use them all, use `auto`.",
            name,
            workers,
        )
    if limit is not None and workers is not None and workers > limit:
        log.warning(
            "The method %s is sequential: it can use at most %d of the %d workers. For more, use `auto`.",
            name,
            limit,
            workers,
        )
    return max(min(left, limit or left), 1)


@contextmanager
def _pool(
    spec: WorkerSpec, options: RunOptions, useful: int, interruption: Interruption, deadline: float
) -> Iterator[Pool]:
    if options.workers == 0:
        with closing(LocalPool(spec, interruption, options.increment_timeout, deadline)) as local:
            yield local
        return
    # An embedded cluster gives the workers that were asked for, even more than there are cores.
    cpus = options.workers and min(options.workers, useful) * options.resources.cpus
    with connect(options.address, cpus=cpus or None) as embedded:
        from nkoray.cluster.ray_pool import RayPool

        sizing = Sizing(options.workers, useful, options.resources, embedded=embedded)
        with closing(RayPool(spec, sizing, options.increment_timeout)) as pool:
            yield pool
