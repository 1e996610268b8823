"""The settings of one run of a study. They do not define it, so a resume may change any of them."""
# ruff: noqa: RUF009 (`setting` gives a field, not a default)

import os
from dataclasses import dataclass
from functools import partial
from typing import Any

from nkoray.cluster.connection import will_embed
from nkoray.cluster.resources import Resources
from nkoray.cluster.sizing import MAX_WORKERS, check_fits_this_machine
from nkoray.errors import check_integer
from nkoray.optimizer.settings import Declared, setting
from nkoray.processes.alarm import check_alarm_works
from nkoray.readers.durations import check_duration


@dataclass(frozen=True, kw_only=True)
class RunOptions(Declared):
    """Checked as far as they can be without starting Ray."""

    name: str | None = setting(None)
    out: str | os.PathLike[str] | None = setting(None)
    tracking: bool | str = setting(True)
    workers: int | None = setting(None, partial(check_integer, low=0, high=MAX_WORKERS))
    resources: Any = setting(None)
    address: str | None = setting(None)
    increment_timeout: float | None = setting(None, check_duration)
    timeout: float | None = setting(None, check_duration)
    time_budget: float | None = setting(None, check_duration)
    progress: bool = setting(True, lambda _, value: bool(value))

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "resources", Resources.read(self.resources))
        if self.workers == 0:
            if self.increment_timeout:
                check_alarm_works()
        elif will_embed(self.address):
            check_fits_this_machine(self.workers, self.resources)
