"""What `nkoray run` prints when it ends."""

import textwrap
from typing import Any

from nkoray.cli.printing import aligned, next_places
from nkoray.optimizer import Result
from nkoray.phrases import ENDINGS, counted, evenly, setting, with_sd
from nkoray.results.wording import (
    FEASIBILITY,
    dropped_words,
    estimate_words,
    gain_words,
    interval_words,
    requirement_words,
)
from nkoray.study import Estimate, Goal

_FRONT_ROWS = 12


def summary(result: Result, goal: Goal, arguments: dict[str, Any]) -> str:
    kinds = {"coarse": int((result.history.fidelity == "coarse").sum()), "failed": result.failures}
    among = "".join(f", {count:,} {kind}" for kind, count in kinds.items() if count)
    ending = f"{counted(result.increments, 'increment')}{among}. {ENDINGS.get(result.stop_reason, '')}"
    notes = [textwrap.fill(f"Note: {note}", 110) for note in (dropped_words(result), *result.notes) if note]
    table, tracking = ("every increment", "history.csv"), arguments.get("tracking", True)
    parts = [
        _answer(result, goal, arguments),
        _outputs(result, goal),
        _requirements(result),
        _targets(result),
        gain_words(result),
        _front(result),
        *notes,
        ending.strip(),
        next_places(result.folder, table, result.mlflow_run_id, tracking),
    ]
    return "\n\n".join(filter(None, parts))


def _answer(result: Result, goal: Goal, arguments: dict[str, Any]) -> str:
    if not result.params:
        return f"No answer for {arguments['name']}: no increment has succeeded."
    caveat = " (provisional)" if result.provisional else ""
    if result.provisional and result.stop_reason != "time_budget":
        caveat = " (provisional, as the study has not ended)"
    interval = interval_words(Estimate(result.value, result.sd, result.interval))
    rows = [(name, setting(chosen)) for name, chosen in result.params.items()]
    rows += [(goal.value_name, with_sd(result.value, result.sd)), ("95% interval", interval + caveat)]
    return f"Answer for {arguments['name']} ({goal.answer_words})\n{aligned(rows)}"


def _outputs(result: Result, goal: Goal) -> str | None:
    if len(result.outputs) <= bool(goal.value_output):
        return None
    rows = [
        (name, estimate_words(estimate) + (f", for {goal.role(name)}" if name in goal.targets else ""))
        for name, estimate in result.outputs.items()
    ]
    return f"Outputs at the answer\n{aligned(rows)}"


def _requirements(result: Result) -> str | None:
    if result.feasibility is None:
        return None
    rows = [(each.constraint, requirement_words(each)) for each in result.requirements]
    return f"{FEASIBILITY[result.feasibility]}\n{aligned(rows)}"


def _targets(result: Result) -> str | None:
    rows = [(each.constraint, requirement_words(each)) for each in result.targets]
    return f"Targets\n{aligned(rows)}" if rows else None


def _front(result: Result) -> str | None:
    if (front := result.front) is None:
        return None
    table = front.iloc[evenly(len(front), _FRONT_ROWS), : len(result.params) + len(result.outputs)]
    count = len(table)
    shown = f"{count} of {len(front)}; result.json has all" if count < len(front) else count
    text = table.to_string(index=False, float_format="{:.5g}".format)
    return f"Trade-offs on the front ({shown})\n{textwrap.indent(text, '  ')}"
