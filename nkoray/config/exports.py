"""How other optimizers lay out their tables of trials, so that those can be read as they are."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from nkoray.readers.table import plain_word

_FINISHED = re.compile("(complete|completed|terminated|finished|succeeded|success|successful|done|ok|true)?")
_UNFINISHED = re.compile(
    "pruned|fail|failed|failure|error|errored|crashed|killed|aborted|cancell?ed|timeout|timed_out|abandoned|stale"
    "|(early_)?stopped|running|waiting|pending|paused|scheduled|candidate|staged|dispatched|false"
)
STATUS_COLUMNS = ("trial_status", "state", "status")


@dataclass(frozen=True)
class Export:
    """A table is taken for this tool's if a whole title matches `sign`. `{}` stands for the user's name."""

    sign: str
    bookkeeping: str
    parameter: str = "{}"
    outputs: tuple[str, ...] = ("{}",)
    progress: str | None = None
    """The column that says how far a trial ran."""
    percentages: str | None = None
    """What they mean in place of results, and the cure."""

    def keeps_books_in(self, title: str) -> bool:
        return re.fullmatch(self.bookkeeping, as_key(title)) is not None

    def is_a_setting(self, title: str) -> bool:
        return self.parameter != "{}" and as_key(title).startswith(self.parameter.format(""))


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
    # Not `done`, which is true of a trial that a scheduler stopped, and false of one whose function returned.
    progress="training_iteration",
)
_AX = Export(
    "trial_index|arm_name|trial_status",
    "trial_index|arm_name|trial_status|generation_(method|node)|is_feasible|(fail_|status_)?reason",
    percentages="a change from the status quo, which Ax's summarize() shows in place of the measured value. "
    "Export experiment.to_df() instead",
)
_MLFLOW = Export(
    r"(params|metrics)\..+",
    r"run_id|experiment_id|status|artifact_uri|start_time|end_time|tags\..*",
    "params.{}",
    ("metrics.{}",),
)
_DAKOTA = Export("%eval_id", "%eval_id|interface")
EXPORTS = (_OPTUNA, _TUNE, _AX, _MLFLOW, _DAKOTA)


def export_of(header: Sequence[str]) -> Export | None:
    """`header` is without the columns that bear the parameters' own names, which may look like anything."""
    keys = [as_key(title) for title in header]
    return next((each for each in EXPORTS if any(re.fullmatch(each.sign, key) for key in keys)), None)


def as_key(text: str) -> str:
    """A title or a status as these tools spell it, whatever a spreadsheet has made of its case and spaces."""
    return plain_word(text).replace(" ", "_")


def ran_to_its_end(status: str) -> bool | None:
    """None for a word that is not known. A blank says nothing against the row."""
    word = re.sub(r"^trialstat(e|us)\.", "", as_key(status)).strip(".")
    return True if _FINISHED.fullmatch(word) else False if _UNFINISHED.fullmatch(word) else None
