"""Run a recorded increment again, in this process."""

import dataclasses
import tempfile
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, NamedTuple

from nkoray.api.preparing import prepare
from nkoray.cluster.pool import orders_of
from nkoray.cluster.worker import StartFailure, Worker
from nkoray.errors import InputError, SimulatorError
from nkoray.optimizer import Increment
from nkoray.optimizer.ledger import place_of
from nkoray.store.header import differences, optimizer_of
from nkoray.store.journal import Record
from nkoray.store.recorder import reading_of, result_fields
from nkoray.store.state import StudyState
from nkoray.store.stored import read_folder

_OTHER_CAUSES = (
    "The simulator may draw random numbers of its own, keep state between runs, or depend on the machine."
)


class Replayed(NamedTuple):
    """`before` counts the increments of its chain that led up to it. The `cause` is the likely one of a difference."""

    params: dict[str, Any]
    before: int
    recorded: Record
    now: Record
    trace: str
    cause: str


def replay_increment(arguments: dict[str, Any], number: int) -> Replayed:
    study = prepare(**arguments | {"workers": 0, "tracking": False, "increment_timeout": None, "data": None})
    header, records = read_folder(study.spec.folder)
    if not (target := next((each for each in records.of_kind("increment") if each["id"] == number), None)):
        raise InputError(f"--increment: {study.spec.folder} has no result {number}. See its history.csv.")
    state = StudyState(study.spec.folder, header, optimizer_of(header, header["budget"]))
    chain = target.get("chain")
    at_point: list[tuple[Increment, Record]] = []
    for record in records:
        if record["kind"] != "increment":
            state.take_in(record)
            continue
        state.apply(increment := state.optimizer.replay_increment(record["id"]), record)
        at_point += [(increment, record)] * (record["point"] == target["point"])
        if record == target:
            break
    if "error" in target:  # A failure names no chain: it was the one that its replica last had there.
        beside = [
            each
            for run, each in at_point[:-1]
            if (place_of(run), each["replica"]) == (place_of(increment), target["replica"])
        ]
        chain = beside[-1].get("chain") if beside else None
    before = [run for run, each in at_point[:-1] if chain is not None and each.get("chain") == chain]

    folder = Path(tempfile.mkdtemp(prefix="nkoray-replay-"))
    try:
        with closing(Worker(dataclasses.replace(study.spec, seed=header["seed"], folder=folder))) as worker:
            finished = [next(worker.run([order])) for order in orders_of([*before, increment])][-1]
    except StartFailure as failure:
        raise SimulatorError(f"The simulator could not be started:\n{failure}") from None
    finally:
        with suppress(OSError):  # It holds a program's kept files.
            for each in (*folder.iterdir(), folder):
                each.rmdir()
    now = result_fields(state.optimizer, finished, reading_of(state.optimizer, increment, finished))
    changed = [words for key, words in differences(header, study.header).items() if "simulator" in key]
    cause = f"Since then, {'; '.join(changed)}." if changed else _OTHER_CAUSES
    return Replayed(increment.params, len(before), target, now, finished.trace, cause)
