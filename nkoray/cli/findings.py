"""What `nkoray check` says of a config and of a trial."""

import logging
import math
import statistics
from typing import Any

from nkoray.cli.printing import aligned
from nkoray.cli.trial import Attempt, Trial
from nkoray.config.data import read_data
from nkoray.methods.registry import describe_method
from nkoray.optimizer.settings import Settings
from nkoray.phrases import counted, duration, setting, settings, to_precision
from nkoray.simulators import Finished
from nkoray.space import Choice, Int, Parameter, Space

Rows = list[tuple[str, str]]

# With three degrees of freedom, a sample SD is over 4 times the true one with a chance below 1e-9.
_SUSPECT_RATIO = 4


def describe_study(arguments: dict[str, Any], space: Space) -> str:
    given = Settings.defaults() | arguments
    method = describe_method(given["method"])
    name = method.pop("name")
    rows = [
        ("direction", given["direction"].strip().lower()),
        ("budget", counted(int(arguments["budget"]), "increment")),
        ("method", method["class"] if name == "custom" else f"{name} {settings(method)}".strip()),
    ]
    if "data" in arguments:
        rows.append(("data", _data(arguments["data"], space)))
    parameters = [(name, _parameter(parameter)) for name, parameter in space.parameters.items()]
    return f"Study {arguments['name']}\n{aligned(rows)}\n\nParameters\n{aligned(parameters)}"


def describe_trial(trial: Trial, key: str, arguments: dict[str, Any]) -> str:
    parts = []
    for point in sorted({attempt.increment.point for attempt in trial.attempts}):
        attempts = [attempt for attempt in trial.attempts if attempt.increment.point == point]
        rows = [row for attempt in attempts for row in _attempt(attempt, attempt is attempts[0])]
        title = f"{key.replace('_', ' ').capitalize()} at {settings(attempts[0].increment.params)}"
        parts.append(f"{title}\n{aligned(rows)}")
    good = [attempt for attempt in trial.attempts if attempt.finished.error is None]
    if good:
        seconds = statistics.median(a.finished.ended - a.finished.started for a in good)
        rows = [
            (
                "time",
                duration(seconds)
                + (f", after {duration(trial.start_seconds)} to start" * (trial.start_seconds > 0.1)),
            )
        ]
        if key == "simulator":
            rows.append(
                ("the budget", f"about {duration(seconds * arguments['budget'])}, divided among the replicas")
            )
        rows += _noise([a.finished for a in good if a.increment.point == good[0].increment.point])
        parts.append(f"One increment\n{aligned(rows)}")
    return "\n\n".join(parts)


def _parameter(parameter: Parameter) -> str:
    if isinstance(parameter, Choice):
        return "one of " + ", ".join(map(repr, parameter.choices))
    kind = "integer" if isinstance(parameter, Int) else "real"
    return (
        f"{kind} from {setting(parameter.low)} to {setting(parameter.high)}" + ", log scale" * parameter.log
    )


def _data(source: Any, space: Space) -> str:
    logging.disable(logging.WARNING)  # Its warnings were given when the arguments were checked.
    try:
        results = read_data(source, space)
    finally:
        logging.disable(logging.NOTSET)
    values = [result.value for result in results]
    coarse = sum(result.coarse for result in results)
    points = {tuple(result.params.values()) for result in results}
    return (
        f"{counted(len(results), 'result')}{f' ({coarse:,} coarse)' if coarse else ''} at "
        f"{counted(len(points), 'point')}, worth {counted(sum(r.increments for r in results), 'increment')}\n"
        f"values from {min(values):.6g} to {max(values):.6g}, with mean {statistics.fmean(values):.6g}\n"
        f"the first is at {settings(results[0].params)}"
    )


def _attempt(attempt: Attempt, in_detail: bool) -> Rows:
    finished, label = attempt.finished, f"increment {attempt.increment.id + 1}"
    if finished.error is not None:
        return [(label, f"failed: {finished.trace or finished.error}")]
    text = f"{finished.value:.6g}"
    if finished.variance is not None:
        sd = math.sqrt(finished.variance)
        text = f"{to_precision(finished.value, sd)} (SD {to_precision(sd, sd)})"
    if finished.chain is not None:
        text += ", a new chain" if finished.chain == attempt.increment.id else ", the chain goes on"
    return [*(attempt.notes.items() if in_detail else ()), (label, text)]


def _noise(runs: list[Finished]) -> Rows:
    reported = [math.sqrt(run.variance) for run in runs if run.variance is not None]
    is_one_chain = runs[0].chain is not None and all(run.chain == runs[0].chain for run in runs)
    if runs[0].chain is not None:
        reported = reported[:1]
    told = statistics.fmean(reported) if reported else None
    rows = [("reported noise", "none: the study learns it" if told is None else f"SD {told:.2g}")]
    if len(runs) < 2:
        return rows

    values = [run.value for run in runs]
    if is_one_chain:
        # If each estimate is the mean so far, these are the values of the single increments.
        values = [(t + 1) * value - t * runs[t - 1].value for t, value in enumerate(values)]
    seen = statistics.stdev(values)
    if len({run.value for run in runs}) == 1:
        cure = "does the chain go on from its state?" if is_one_chain else "does the seed reach it?"
        return [*rows, ("seen noise", f"none: all values are equal. If the simulator is random, {cure}")]
    rows.append(("seen noise", f"SD {seen:.2g} (rough: from {counted(len(runs), 'increment')})"))
    if told is not None and len(runs) >= 4 and not is_one_chain and seen > _SUSPECT_RATIO * told:
        rows.append(("doubt", "the values vary far more than reported. Is the error an SD or a variance?"))
    return rows
