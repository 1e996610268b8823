"""What `nkoray check` says of a config and of a trial."""

import logging
import math
import statistics
import textwrap
from functools import partial
from itertools import groupby
from typing import Any

from nkoray.cli.noise_findings import Rows, noise_rows, stream_rows
from nkoray.cli.printing import aligned
from nkoray.cli.trial import Attempt, CheckTrial
from nkoray.config.data import read_data
from nkoray.coordinator.options import RunOptions
from nkoray.methods.registry import describe_method
from nkoray.optimizer import MAX_BUDGET, Increment, StudyOptimizer
from nkoray.optimizer.intake import Reading
from nkoray.optimizer.settings import Settings
from nkoray.phrases import counted, duration, setting, settings, with_sd
from nkoray.simulators import Finished
from nkoray.simulators.hints import whole_number_hint
from nkoray.space import Choice, Int, Parameter, Space
from nkoray.store.recorder import reading_of

_WIDTH = 90


def describe_study(arguments: dict[str, Any], given: Settings, options: RunOptions) -> str:
    space, goal = given.space, given.goal
    method = describe_method(given.method)
    name = method.pop("name")
    budgets = [counted(given.budget, "increment")] * ("budget" in arguments)
    budgets += [duration(options.time_budget)] if options.time_budget else []
    rows = [
        *_goal(given),
        ("budget", " or ".join(budgets) + ", whichever ends first" * (len(budgets) > 1)),
        ("method", method["class"] if name == "custom" else f"{name} {settings(method)}".strip()),
    ]
    on_outputs = {limit.text for limit in goal.limits}
    for constraint in given.constraints or ():
        text = getattr(constraint, "__name__", str(constraint))
        rows.append(
            ("constraint", text + (", on an output's mean" if text in on_outputs else ", on the parameters"))
        )
    rows += [("baseline", settings(given.baseline))] if given.baseline else []
    rows += [("start", settings(params)) for params in given.start or ()]
    if "data" in arguments:
        rows.append(("data", _data(arguments["data"], given)))
    parameters = [
        (name, _parameter(each) + f", when {each.when}" * bool(each.when))
        for name, each in space.parameters.items()
    ]
    return f"Study {arguments['name']}\n{aligned(rows)}\n\nParameters\n{aligned(parameters)}"


def describe_trial(trial: CheckTrial, key: str, given: Settings, options: RunOptions) -> tuple[str, bool]:
    """The findings, and whether any increment gave what the study needs."""
    optimizer = StudyOptimizer.of(given)

    read = partial(reading_of, optimizer, Increment(0, 0, {}, coarse=key != "simulator"))
    parts: list[str] = []
    good = []
    for _, group in groupby(trial.attempts, lambda attempt: attempt.increment.point):
        attempts = [(attempt, read(attempt.finished)) for attempt in group]
        rows = [
            row for index, each in enumerate(attempts) for row in _attempt(*each, index == 0, given.space)
        ]
        title = f"{key.replace('_', ' ').capitalize()} at {settings(attempts[0][0].increment.params)}"
        title += " (the baseline)" * (bool(given.baseline) and not parts)
        parts.append(f"{title}\n{aligned(rows)}")
        good.append([(attempt.finished, reading) for attempt, reading in attempts if reading.fault is None])
    if not any(good):
        return "\n\n".join(parts), False

    seconds, timing = _time([finished for at_point in good for finished, _ in at_point], trial)
    starting = f", after {duration(trial.start_seconds)} to start" * (trial.start_seconds > 0.1)
    rows = [("time", timing + starting), *(_budgets(seconds, given, options) if key == "simulator" else ())]
    runs, readings = zip(*next(filter(None, good)), strict=True)
    needed = optimizer.study.goal.needed
    # If one output varies, the seed does reach the simulator, and another that does not is simply exact.
    noisy = [name for name in needed if len({each.measurements[name][0] for each in readings}) > 1]
    for name in needed:
        measurements = [each.measurements[name] for each in readings]
        found = noise_rows(measurements, [each.chain for each in runs], others_vary=bool(noisy))
        rows += [(f"{name}: {label}" if len(needed) > 1 else label, text) for label, text in found]
    if key == "simulator" and trial.again:
        both = [(read(a), read(b)) for a, b in [(trial.attempts[0].finished, trial.again), *trial.pairs]]
        values = {
            name: [
                (a.measurements[name][0], b.measurements[name][0])
                for a, b in both
                if not (a.fault or b.fault)
            ]
            for name in needed
        }
        if not any(each.fault for each in both[0]):
            rows += stream_rows(values, given.common_random_numbers)
    wrapped = [
        (label, textwrap.fill(text, _WIDTH) if len(text) > 2 * _WIDTH else text) for label, text in rows
    ]
    return "\n\n".join([*parts, f"One increment\n{aligned(wrapped)}"]), True


def _time(runs: list[Finished], trial: CheckTrial) -> tuple[float, str]:
    """The seconds to plan with, and words. A chain's first increment often holds a warm-up."""
    firsts = [each.finished for each in trial.attempts if each.finished.chain in (None, each.increment.id)]
    first = [each.ended - each.started for each in runs if each in firsts]
    later = [each.ended - each.started for each in runs if each not in firsts]
    if not (first and later):
        return statistics.median(first + later), duration(statistics.median(first + later))
    beginning, going_on = statistics.median(first), statistics.median(later)
    words = f"{duration(beginning)} to begin a chain, and {duration(going_on)} to go on with it"
    return (beginning + going_on) / 2, words


def _goal(given: Settings) -> Rows:
    goal = given.goal
    if not given.names_objective:
        return [("direction", given.direction)]
    objectives = [("objective", f"{goal.role(name)} {name}") for name in goal.objectives]
    return objectives + [("target", f"{name} = {each.words}") for name, each in goal.targets.items()]


def _budgets(seconds: float, given: Settings, options: RunOptions) -> Rows:
    rows = []
    if given.budget < MAX_BUDGET or not options.time_budget:
        rows.append(("the budget", f"about {duration(seconds * given.budget)}, divided among the replicas"))
    if options.time_budget:
        fit = min(int(options.time_budget / max(seconds, 1e-9)), MAX_BUDGET)
        design = 2 * (given.space.dimension + 1)
        too_few = f", and even a first design takes {design}" * (fit * max(options.workers or 1, 1) < design)
        rows.append(
            ("the time budget", f"at most about {counted(fit, 'increment')} for each replica{too_few}")
        )
    return rows


def _parameter(parameter: Parameter) -> str:
    if isinstance(parameter, Choice):
        return "one of " + ", ".join(map(repr, parameter.choices)) + ", in that order" * parameter.ordered
    kind, usual_step = ("integer", 1) if isinstance(parameter, Int) else ("real", None)
    steps = "" if parameter.step == usual_step else f" in steps of {setting(parameter.step)}"
    return (
        f"{kind} from {setting(parameter.low)} to {setting(parameter.high)}{steps}"
        + ", log scale" * parameter.log
    )


def _data(source: Any, given: Settings) -> str:
    logging.disable(logging.WARNING)  # Its warnings were given when the arguments were checked.
    try:
        results = read_data(source, given.space, given.goal.needed)
    finally:
        logging.disable(logging.NOTSET)
    first = given.goal.first
    values = [_first_value(result.value, first) for result in results]
    coarse = sum(result.coarse for result in results)
    points = {tuple(result.params.values()) for result in results}
    return (
        f"{counted(len(results), 'result')}{f' ({coarse:,} coarse)' if coarse else ''} at "
        f"{counted(len(points), 'point')}, worth {counted(sum(r.increments for r in results), 'increment')}\n"
        f"values from {min(values):.6g} to {max(values):.6g}, with mean {statistics.fmean(values):.6g}\n"
        f"the first is at {settings(results[0].params)}"
    )


def _first_value(value: Any, output: str) -> float:
    return (value.get(output) or next(iter(value.values())))[0] if isinstance(value, dict) else value


def _attempt(attempt: Attempt, reading: Reading, in_detail: bool, space: Space) -> Rows:
    finished, label = attempt.finished, f"increment {attempt.increment.id + 1}"
    if reading.fault is not None:
        failure = finished.trace or reading.fault
        hint = whole_number_hint(space, attempt.increment.params, failure) if in_detail else ""
        return [(label, f"failed: {failure}{hint}")]
    shown = {name: _measurement(*each) for name, each in reading.measurements.items()}
    text = (
        ", ".join(f"{name} = {shown.get(name, 'no number')}" for name in reading.names) or shown.popitem()[1]
    )
    if finished.chain is not None:
        text += ", a new chain" if finished.chain == attempt.increment.id else ", the chain goes on"
    return [*(attempt.notes.items() if in_detail else ()), (label, text)]


def _measurement(value: float, variance: float | None) -> str:
    return f"{value:.6g}" if variance is None else with_sd(value, math.sqrt(variance))
