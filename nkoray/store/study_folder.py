"""Open a study's folder to run in it: begin, resume, or refuse."""

import itertools
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from nkoray.errors import InputError
from nkoray.optimizer import StudyOptimizer
from nkoray.store.grid.folder import HEADER as GRID_HEADER
from nkoray.store.header import checked_header, differences
from nkoray.store.journal import JOURNAL, Journal, Record, Records
from nkoray.store.lock import folder_lock
from nkoray.store.recorder import Recorder
from nkoray.store.records import increments_in, latest_stop_reason
from nkoray.store.state import StudyState

log = logging.getLogger("nkoray")

_SET_ASIDE = "journal.failed-{}.jsonl"
_MENDS = {"simulator", "objective", "direction", "targets", "constraints"}


@contextmanager
def open_study(folder: Path, header: Record, optimizer: StudyOptimizer) -> Iterator[Recorder]:
    """Lock ``folder`` and bring the new ``optimizer`` to where its journal ends."""
    with folder_lock(folder):
        path = folder / JOURNAL
        _check_is_free(folder)
        journal = Journal(path)
        records = journal.records
        if records:
            stored = checked_header(next(iter(records)), path)
            changes = differences(stored, header)
            if _is_false_start(records, changes):
                if not changes and any(increments_in(records)):
                    header = header | {"attempt": stored.get("attempt", 1) + 1}
                _set_aside(path)
                journal, records = Journal(path), Records(path, 0)
            elif changes:
                raise InputError(_refusal(folder, changes))
            else:
                header = stored
        with journal:
            state = StudyState(folder, header, optimizer)
            state.replay(records)
            if not records:
                journal.append(header)
                journal.sync()
            yield Recorder(journal, state)


def _check_is_free(folder: Path) -> None:
    if (folder / JOURNAL).exists() and not (folder / GRID_HEADER).exists():
        return
    if (folder / _SET_ASIDE.format(1)).exists():
        return
    for name in (GRID_HEADER, "history.csv", "result.json", "report.html"):
        if (folder / name).exists():
            raise InputError(
                f"out: {folder} holds {name} but no study to resume. Nothing was changed. Use another folder."
            )


def _is_false_start(records: Records, changes: dict[str, str]) -> bool:
    """Nothing ever succeeded and the simulator or a name was to blame: the failures say nothing of the space."""
    if any(each.error is None for each in increments_in(records)):
        return False
    return latest_stop_reason(records) == "simulator_failed" or bool(changes and changes.keys() <= _MENDS)


def _set_aside(path: Path) -> None:
    names = (path.with_name(_SET_ASIDE.format(number)) for number in itertools.count(1))
    aside = path.rename(next(name for name in names if not name.exists()))
    log.warning("No increment had succeeded, so the study begins anew. Its old journal is %s.", aside.name)


def _refusal(folder: Path, changes: dict[str, str]) -> str:
    cure = "Undo that to resume it, or give another `out`"
    if changes.keys().isdisjoint({"space", "data"}):
        cure += f"; `data: {folder / 'history.csv'}` starts the new study from its results"
    return (
        f"{next(iter(changes))}: {folder} holds another study: {'; '.join(changes.values())}. "
        f"Nothing was changed. {cure}."
    )
