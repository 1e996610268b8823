"""Read a study's folder, finished or not, and change nothing."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from nkoray.errors import InputError
from nkoray.optimizer import Result, StudyOptimizer
from nkoray.store.clock import RunClock
from nkoray.store.header import checked_header, optimizer_of
from nkoray.store.journal import JOURNAL, Record, Records
from nkoray.store.records import latest_start
from nkoray.store.state import StudyState

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class StoredStudy:
    """``header`` is the journal's first line, with the budget of the latest run."""

    header: Record
    optimizer: StudyOptimizer
    result: Result
    clock: RunClock

    @classmethod
    def of(cls, state: StudyState, result: Result) -> StoredStudy:
        latest = {"budget": state.clock.budget, "tolerance": state.optimizer.study.tolerance}
        return cls(state.header | latest, state.optimizer, result, state.clock)

    @property
    def history(self) -> pd.DataFrame:
        return self.result.history


def read_folder(folder: Path) -> tuple[Record, Records]:
    """A study's header, and all its records."""
    path = folder / JOURNAL
    records = Records.of(path) if path.is_file() else None
    if not records:
        raise InputError(f"{folder} holds no study: it has no {JOURNAL}, or an empty one.")
    return checked_header(next(iter(records)), path), records


def load_study(folder: str | os.PathLike[str]) -> StoredStudy:
    folder = Path(folder).absolute()
    header, records = read_folder(folder)
    latest = latest_start(records, header)
    header |= {"tolerance": latest.tolerance}
    state = StudyState(folder, header, optimizer_of(header, latest.budget))
    state.replay(records)
    return StoredStudy.of(state, state.last_result())
