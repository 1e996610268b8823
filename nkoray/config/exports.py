"""How other optimizers lay out their tables of trials, so that those can be read as they are."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

_FINISHED = {"complete", "completed", "terminated", "finished", "succeeded", "success", "done", "ok"}
_UNFINISHED = {"pruned", "fail", "failed", "error", "running", "waiting", "pending", "paused", "abandoned"}
_UNFINISHED |= {"candidate", "staged", "dispatched", "stale", "early_stopped", ""}
STATUS_COLUMNS = ("trial_status", "state", "status")


@dataclass(frozen=True)
class Export:
    """A table is taken for this tool's if a whole title matches `sign`. `{}` stands for the user's name."""

    sign: str
    bookkeeping: str
    parameter: str = "{}"
    outputs: tuple[str, ...] = ("{}",)
    trial: str | None = None
    """The column that tells trials apart, where one trial may have a row for each of its reports."""

    def keeps_books_in(self, title: str) -> bool:
        return re.fullmatch(self.bookkeeping, title.strip(), re.IGNORECASE) is not None

    def is_a_setting(self, title: str) -> bool:
        return self.parameter != "{}" and title.strip().startswith(self.parameter.format(""))


_OPTUNA = Export(
    "params_.+",
    "number|datetime_start|datetime_complete|duration|state|system_attrs_.*|intermediate_values_.*",
    "params_{}",
    ("value_{}", "values_{}", "user_attrs_{}", "{}"),
)
_TUNE = Export(
    "config/.+",
    "done|trial_id|training_iteration|date|timestamp|time_this_iter_s|time_total_s|pid|hostname|node_ip|logdir"
    "|(time|iterations|timesteps)_since_restore|(timesteps|episodes)_total|experiment_(id|tag)|warmup_time"
    "|checkpoint_dir_name|should_checkpoint",
    "config/{}",
    trial="trial_id",
)
_AX = Export(
    "trial_index|arm_name|trial_status",
    "trial_index|arm_name|trial_status|generation_(method|node)|is_feasible|(fail_|status_)?reason",
)
_DAKOTA = Export("%eval_id", "%eval_id|interface")
EXPORTS = (_OPTUNA, _TUNE, _AX, _DAKOTA)


def export_of(header: Sequence[str]) -> Export | None:
    """`header` is without the columns that bear the parameters' own names, which may look like anything."""
    titles = [title.strip() for title in header]
    return next(
        (each for each in EXPORTS if any(re.fullmatch(each.sign, t, re.IGNORECASE) for t in titles)), None
    )


def is_status(cell: str) -> bool:
    return _status(cell) in _FINISHED | _UNFINISHED


def is_finished(cell: str) -> bool:
    return _status(cell) in _FINISHED | {"true", "1", "1.0"}


def _status(cell: str) -> str:
    return re.sub(r"^trialstat(e|us)\.", "", cell.strip().lower())
