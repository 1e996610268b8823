"""What `nkoray run` prints when it ends."""

import textwrap
from typing import Any

from nkoray.cli.printing import aligned, next_places
from nkoray.optimizer import Result
from nkoray.optimizer.goal_settings import check_objective, check_targets
from nkoray.optimizer.wording import (
    FEASIBILITY,
    dropped_words,
    estimate_words,
    gain_words,
    interval_words,
    requirement_words,
)
from nkoray.phrases import ENDINGS, counted, evenly, setting, with_sd
from nkoray.study import Estimate

_FRONT_ROWS = 12


def summary(result: Result, arguments: dict[str, Any]) -> str:
    kinds = {"coarse": int((result.history.fidelity == "coarse").sum()), "failed": result.failures}
    among = "".join(f", {count:,} {kind}" for kind, count in kinds.items() if count)
    ending = f"{counted(result.increments, 'increment')}{among}. {ENDINGS.get(result.stop_reason, '')}"
    notes = [textwrap.fill(f"Note: {note}", 110) for note in (dropped_words(result), *result.notes) if note]
    table, tracking = ("every increment", "history.csv"), arguments.get("tracking", True)
    parts = [
        _answer(result, arguments),
        _outputs(result, arguments),
        _requirements(result),
        gain_words(result),
        _front(result),
        *notes,
        ending.strip(),
        next_places(result.folder, table, result.mlflow_run_id, tracking),
    ]
    return "\n\n".join(filter(None, parts))


def _answer(result: Result, arguments: dict[str, Any]) -> str:
    if not result.params:
        return f"No answer for {arguments['name']}: no increment has succeeded."
    goal, label = _goal(arguments)
    caveat = " (provisional)" if result.provisional else ""
    if result.provisional and result.stop_reason != "time_budget":
        caveat = " (provisional, as the study has not ended)"
    interval = interval_words(Estimate(result.value, result.sd, result.interval))
    rows = [(name, setting(chosen)) for name, chosen in result.params.items()]
    rows.append((label, with_sd(result.value, result.sd)))
    return f"Answer for {arguments['name']} ({goal})\n{aligned([*rows, ('95% interval', interval + caveat)])}"


def _goal(arguments: dict[str, Any]) -> tuple[str, str]:
    """What kind of answer it is, and the name of its value."""
    if arguments.get("targets"):
        return "the nearest to the targets", "squared misses"
    objective = check_objective("objective", arguments.get("objective", "value"))
    words = {objective: arguments.get("direction", "")} if isinstance(objective, str) else objective
    name, direction = next(iter(words.items()))
    if len(words) > 1:
        return "a balanced trade-off", name
    return "maximum" if "max" in direction.lower() else "minimum", name


def _outputs(result: Result, arguments: dict[str, Any]) -> str | None:
    targets = check_targets("targets", arguments["targets"]) if arguments.get("targets") else {}
    if len(result.outputs) < (1 if targets else 2):
        return None
    rows = {name: estimate_words(estimate) for name, estimate in result.outputs.items()}
    for name, (value, tolerance) in targets.items():
        rows[name] += f", for a target of {setting(value)}" + (
            f" ± {setting(tolerance)}" if tolerance else ""
        )
    return f"Outputs at the answer\n{aligned(list(rows.items()))}"


def _requirements(result: Result) -> str | None:
    if result.feasibility is None:
        return None
    rows = [(each.constraint, requirement_words(each)) for each in result.requirements]
    return f"{FEASIBILITY[result.feasibility]}\n{aligned(rows)}"


def _front(result: Result) -> str | None:
    if (front := result.front) is None:
        return None
    table = front.iloc[evenly(len(front), _FRONT_ROWS), : len(result.params) + len(result.outputs)]
    count = len(table)
    shown = f"{count} of {len(front)}; result.json has all" if count < len(front) else count
    text = table.to_string(index=False, float_format="{:.5g}".format)
    return f"Trade-offs on the front ({shown})\n{textwrap.indent(text, '  ')}"
