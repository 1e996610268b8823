"""What `nkoray run` prints when it ends."""

import textwrap
from typing import Any

from nkoray.cli.printing import aligned, next_places
from nkoray.optimizer import Result
from nkoray.phrases import ENDINGS, counted, setting, to_precision
from nkoray.results.comparison import comparison_table, conclusion_words
from nkoray.results.wording import (
    FEASIBILITY,
    dropped_words,
    estimate_words,
    front_table,
    gain_words,
    interval_words,
    precision,
    requirement_words,
    value_words,
)
from nkoray.study import Estimate, Goal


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
        _comparison(result),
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
    value = Estimate(result.value, result.sd, result.interval)
    sd = f" (SD {to_precision(value.sd, value.sd)})" * (precision(value) > 0)
    rows = [(name, setting(chosen)) for name, chosen in result.params.items()]
    rows += [(goal.value_name, value_words(value) + sd), ("95% interval", interval_words(value) + caveat)]
    design = f": {result.design}" * bool(result.design)
    return f"Answer for {arguments['name']} ({goal.answer_words}){design}\n{aligned(rows)}"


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


def _comparison(result: Result) -> str | None:
    if result.comparison is None:
        return None
    headings, rows = comparison_table(result)
    widths = [max(map(len, column)) for column in zip(headings, *rows, strict=True)]
    lines = ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in (headings, *rows)]
    rest = f"  and {len(result.comparison) - len(rows):,} more, in result.json\n" * (
        len(rows) < len(result.comparison)
    )
    table = "\n".join(["Designs, best first. All the bounds hold together, with 95% confidence.", *lines])
    return f"{table}\n{rest}\n{textwrap.fill(conclusion_words(result), 110)}"


def _front(result: Result) -> str | None:
    if (front := result.front) is None:
        return None
    headings, rows = front_table(result)
    shown = f"{len(rows)} of {len(front)}; result.json has all" if len(rows) < len(front) else len(rows)
    widths = [max(map(len, column)) for column in zip(headings, *rows, strict=True)]
    lines = ("  ".join(["", *map(str.ljust, row, widths)]).rstrip() for row in (headings, *rows))
    return "\n".join([f"Trade-offs on the front ({shown})", *lines])
