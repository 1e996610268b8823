"""How a study stands."""

import statistics
import time
from pathlib import Path
from typing import Any

from nkoray.errors import InputError
from nkoray.reports.status.common import by_cause, moment
from nkoray.store.journal import JOURNAL, JournalReader, Record
from nkoray.store.lock import is_locked
from nkoray.store.records import Charged, Skim
from nkoray.store.summary import Definition

_MOST_REPLAYED = 2000  # increments, where the method's own estimate is missing or old
_PRESENT_SECONDS = 60.0


def study_status(folder: Path) -> dict[str, Any]:
    was_locked, skim = is_locked(folder), _skim(folder)
    # It may have begun or ended while the journal was read.
    running = was_locked or (skim.stop is None and is_locked(folder))
    now, clock, recent = time.time(), skim.clock, skim.recent
    reason = skim.stop.reason if skim.stop else None
    working, finished = running and skim.stop is None, skim.stop is not None and skim.stop.is_final
    seconds = clock.seconds_at(now) if working and clock.runs else clock.seconds
    budget = max(clock.budget, skim.spent)
    return {
        "kind": "study",
        "name": skim.header["name"],
        "folder": str(folder.absolute()),
        "state": "running" if running else "stopped" if skim.stop else "dead",
        "finished": finished,
        "stop_reason": reason,
        "phase": "finished" if finished else skim.phase,
        "increments": skim.increments,
        "spent": round(skim.spent, 6),
        "budget": budget,
        "left": round(budget - skim.spent, 6),
        "seconds": round(seconds, 3),
        "time_budget": clock.time_budget,
        "last_result": moment(max((each.ended for each in recent), default=None)),
        "expected_end": moment(_expected_end(skim, recent, now, seconds)) if working else None,
        "objective": Definition.of(skim.header).objective,
        "answer": _answer(folder, skim),
        "failures": skim.failures,
        "failure_causes": by_cause(skim.errors),
        "replicas": _replicas(recent, now if working else None),
        "nodes_set_aside": skim.nodes,
        "mlflow_run_id": skim.run_id,
    }


def _skim(folder: Path) -> Skim:
    if (path := folder / JOURNAL).is_file():
        with path.open("rb") as file:
            if (skim := Skim(JournalReader(file, path).lines(), path)).header:
                return skim
    raise InputError(
        f"{folder} holds no study and no grid. Give the folder that `out` named, such as runs/NAME."
    )


def _expected_end(skim: Skim, recent: list[Charged], now: float, seconds: float) -> float | None:
    """By the time budget, or at the recent rate if the count runs out first."""
    ends = [] if skim.clock.time_budget is None else [now + max(skim.clock.time_budget - seconds, 0.0)]
    if recent and (taken := now - min(each.started for each in recent)) > 0:
        rate = len(recent) / taken * skim.spent / skim.increments
        ends += [now + max(skim.start.budget - skim.spent, 0) / rate] if rate else []
    return min(ends, default=None)


def _answer(folder: Path, skim: Skim) -> Record | None:
    if skim.stop and skim.stop.answer:
        return skim.stop.answer if skim.stop.answer["params"] else None
    estimate = skim.estimate
    is_old = estimate is None or estimate["spent"] < skim.spent / 2
    if is_old and skim.failures < skim.increments <= _MOST_REPLAYED:
        from nkoray.store.stored import load_study

        try:
            result = load_study(folder).result.to_dict()
        except InputError:  # The rest of the status is still worth having.
            return estimate and estimate | {"provisional": True}
        estimate = {"spent": skim.spent} | {key: result[key] for key in ("params", "value", "sd")}
    return estimate | {"provisional": True} if estimate and estimate["params"] else None


def _replicas(recent: list[Charged], now: float | None) -> dict[str, Any] | None:
    """Those that gave a result lately, since the journal does not say which are alive."""
    if not recent:
        return None
    lengths = [each.ended - each.started for each in recent]
    since = (now or max(each.ended for each in recent)) - max(_PRESENT_SECONDS, 3 * max(lengths))
    stays: dict[int, list[Charged]] = {}
    for each in recent:
        stays.setdefault(each.replica, []).append(each)
    present = sum(stay[-1].ended - stay[0].started for stay in stays.values())
    return {
        "active": sum(stay[-1].ended >= since for stay in stays.values()),
        "busy": round(min(sum(lengths) / present, 1.0), 3) if present > 0 else 1.0,
        "increment_seconds": round(statistics.median(lengths), 6),
    }
