"""What `nkoray check` says of a config and of a trial."""

import logging
import math
import statistics
import textwrap
from collections.abc import Sequence
from itertools import groupby
from typing import Any

from nkoray.api.preparing import PreparedStudy
from nkoray.cli.noise_findings import Rows, noise_rows, stream_rows
from nkoray.cli.printing import aligned
from nkoray.cli.trial import Attempt, CheckTrial
from nkoray.config.data import earlier_results
from nkoray.coordinator.options import RunOptions
from nkoray.methods.registry import describe_method
from nkoray.optimizer import MAX_BUDGET, StudyOptimizer
from nkoray.optimizer.intake import Reading
from nkoray.optimizer.settings import Settings
from nkoray.phrases import counted, duration, evenly, setting, settings, with_sd
from nkoray.readers.samples import Digest
from nkoray.simulators import Finished
from nkoray.simulators.hints import whole_number_hint
from nkoray.space import Choice, Int, Parameter
from nkoray.space.constraints import read_constraints
from nkoray.store.recorder import reading_of
from nkoray.study import TRUTH, Study
from nkoray.study.designs import Listed

_WIDTH = 90
_SHOWN = 5  # scenarios or designs
_FEW_ROUNDS = 4


def describe_study(arguments: dict[str, Any], prepared: PreparedStudy) -> str:
    given, options = prepared.settings, prepared.options
    space, goal = given.space, given.goal
    method = describe_method(given.method)
    name = method.pop("name")
    budgets = [counted(given.budget, "increment")] * ("budget" in arguments)
    budgets += [duration(options.time_budget)] if options.time_budget else []
    rows = [
        *_goal(given),
        ("budget", " or ".join(budgets) + ", whichever ends first" * (len(budgets) > 1)),
        *(_rounds(prepared) if "budget" in arguments else ()),
        ("method", method["class"] if name == "custom" else f"{name} {settings(method)}".strip()),
    ]
    for each in read_constraints(given.constraints, space.names)[0]:
        rows.append(("constraint", f"{getattr(each, '__name__', each)}, on the parameters"))
    for text, is_mean in ((limit.text, limit.output not in goal.measures) for limit in goal.limits):
        rows.append(("constraint", text + ", on an output's mean" * is_mean))
    rows += _conditions(prepared.optimizer.study)
    if baseline := given.baseline:
        rows.append(("baseline", baseline if isinstance(baseline, str) else settings(baseline)))
    rows += [("start", settings(params)) for params in given.start or ()]
    if "data" in arguments:
        rows.append(("data", _data(arguments["data"], given)))
    if isinstance(space, Listed):
        title = counted(len(space.rows), "design")
        listed = [(space.labels[at], settings(space.rows[at])) for at in evenly(len(space.rows), _SHOWN)]
    else:
        title, listed = "Parameters", [(name, _parameter(each)) for name, each in space.parameters.items()]
    return f"Study {arguments['name']}\n{aligned(rows)}\n\n{title}\n{aligned(listed)}"


class Findings:
    """It reads the trials' results as the study would, the truth's first."""

    def __init__(self, prepared: PreparedStudy) -> None:
        self._given, self._options = prepared.settings, prepared.options
        self._optimizer = StudyOptimizer.of(self._given)
        self.study = self._optimizer.study
        self._seconds = math.nan  # of the truth

    def title(self, level: int) -> str:
        if self._given.fidelities:
            return f"Fidelity {self.study.fidelities.names[level]}"
        return "Coarse simulator" if level else "Simulator"

    def describe(self, trial: CheckTrial) -> tuple[str, bool]:
        """The findings, and whether any increment gave what the study needs."""
        study, parts, good = self.study, list[str](), []
        for _, group in groupby(trial.attempts, lambda attempt: attempt.increment.point):
            attempts = [(each, reading_of(self._optimizer, each.increment, each.finished)) for each in group]
            rows = [row for index, each in enumerate(attempts) for row in _attempt(*each, index == 0, study)]
            first = attempts[0][0].increment
            title = f"{self.title(trial.level)} at {settings(first.params)}"
            title += " (the baseline)" * (study.baseline is not None and not parts)
            title += f", in the scenario {first.scenario}" * bool(first.scenario)
            parts.append(f"{title}\n{aligned(rows)}")
            good.append([(each.finished, reading) for each, reading in attempts if not reading.fault])
        if not any(good):
            return "\n\n".join(parts), False

        seconds, timing = _time([finished for at_point in good for finished, _ in at_point], trial)
        runs, readings = zip(*next(filter(None, good)), strict=True)
        starting = f", after {duration(trial.start_seconds)} to start" * (trial.start_seconds > 0.1)
        rows = [("time", timing + starting)]
        if trial.level == TRUTH:
            self._seconds = seconds
            rows += _budgets(seconds, self._given, self._options)
            study.observe(study.add_point(study.space.ends[0]), readings[0].results, TRUTH)
        elif self._seconds > 0:
            rows.append(("relative cost", f"about {seconds / self._seconds:.2g} by these times"))
        rows += self._noise(readings, [each.chain for each in runs]) + self._streams(trial)
        rows = [(key, textwrap.fill(text, _WIDTH) if len(text) > 2 * _WIDTH else text) for key, text in rows]
        return "\n\n".join([*parts, f"One increment\n{aligned(rows)}"]), True

    def _noise(self, readings: Sequence[Reading], chains: list[int | None]) -> Rows:
        outputs = {
            name: [each.measurements[name] for each in readings if not math.isnan(each.measurements[name][0])]
            for name in self._optimizer.wanted_outputs
        }
        # If one output varies, the seed does reach the simulator, and another that does not is simply exact.
        noisy = any(len({value for value, _ in runs}) > 1 for runs in outputs.values())
        rows: Rows = []
        for name, runs in outputs.items():
            are_new = name in readings[0].variables  # A chain's samples are no running mean.
            found = noise_rows(runs, [None] if are_new else chains, others_vary=noisy)
            rows += [(f"{name}: " * (len(outputs) > 1) + label, text) for label, text in found]
        return rows

    def _streams(self, trial: CheckTrial) -> Rows:
        first, values = trial.attempts[0], dict[str, list[tuple[float, float]]]()
        for pair in [(first.finished, trial.again), *trial.pairs] if trial.again else ():
            a, b = (reading_of(self._optimizer, first.increment, each) for each in pair)
            found = {} if a.fault or b.fault else dict.fromkeys(self._optimizer.wanted_outputs)
            both = {name: (a.measurements[name][0], b.measurements[name][0]) for name in found}
            if both and math.isfinite(sum(map(sum, both.values()))):
                values = {name: [*values.get(name, ()), each] for name, each in both.items()}
            elif not values:
                break  # The repeat of the first stream has failed.
        return stream_rows(values, self.study.shares_seeds) if values else []


def _rounds(prepared: PreparedStudy) -> Rows:
    """A round is an increment on each replica."""
    budget, workers = prepared.settings.budget, prepared.options.workers
    if workers is None:
        return [("rounds", f"{budget:,} divided by the number of replicas")]
    replicas = min(max(workers, 1), prepared.optimizer.max_workers or budget, budget)
    rounds = math.ceil(budget / replicas)
    few = ". The search learns only from runs that have ended, so fewer replicas would find more"
    words = f"about {rounds:,}, on {replicas:,} replicas" + few * (rounds < _FEW_ROUNDS)
    return [("rounds", words)] * (replicas > 1)


def _conditions(study: Study) -> Rows:
    scenarios, levels, rows = study.scenarios, study.fidelities, []
    if scenarios:
        how = "each setting runs them all" if scenarios.swept else "each increment draws one"
        lines = [f"{len(scenarios):,}, and {how}"]
        for at in evenly(len(scenarios), _SHOWN):
            lines.append(
                f"{scenarios.names[at]} ({scenarios.weights[at]:.2%}): {settings(scenarios.inputs[at])}"
            )
        rows.append(("scenarios", "\n".join(lines)))
    for level in reversed(range(len(study.costs))) if levels.are_named else ():
        cost = "its cost is learned" if level in levels.untimed else f"at a cost of {study.costs[level]:.3g}"
        words = f"{levels.names[level]} ({cost if level else 'the truth'}): {settings(levels.inputs[level])}"
        rows.append(("fidelity", words.removesuffix(": ")))
    return rows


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
        rounds = f"at most about {counted(fit, 'round')}, of an increment for each replica"
        rows.append(("the time budget", rounds + too_few))
    return rows


def _parameter(parameter: Parameter) -> str:
    when = f", when {parameter.when}" * bool(parameter.when)
    if isinstance(parameter, Choice):
        return (
            f"one of {', '.join(map(repr, parameter.choices))}{', in that order' * parameter.ordered}{when}"
        )
    kind, usual_step = ("integer", 1) if isinstance(parameter, Int) else ("real", None)
    steps = "" if parameter.step == usual_step else f" in steps of {setting(parameter.step)}"
    scale = ", log scale" * parameter.log
    return f"{kind} from {setting(parameter.low)} to {setting(parameter.high)}{steps}{scale}{when}"


def _data(source: Any, given: Settings) -> str:
    logging.disable(logging.WARNING)  # Its warnings were given when the arguments were checked.
    try:
        results = earlier_results(source, StudyOptimizer.of(given))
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


def _attempt(attempt: Attempt, reading: Reading, in_detail: bool, study: Study) -> Rows:
    finished, label = attempt.finished, f"increment {attempt.increment.id + 1}"
    if reading.fault is not None:
        failure = finished.trace or reading.fault
        hint = whole_number_hint(study.space, attempt.increment.params, failure) if in_detail else ""
        return [(label, f"failed: {failure}{hint}")]
    shown = {name: _measurement(*each) for name, each in reading.measurements.items()}
    many = {name: each for name, each in reading.variables.items() if isinstance(each, Digest)}
    for name, each in many.items():
        shown[name] = counted(each.size, "sample") + f" with mean {each.mean:.6g}" * bool(each.size)
    # A tail or a share of one number says nothing.
    pooled = [
        name for name, each in study.goal.measures.items() if many.keys() & {s.key for s in each.statistics}
    ]
    names = [name for name in pooled if shown[name] != "nan"]
    text = ", ".join(f"{name} = {shown.get(name, 'no number')}" for name in (*reading.names, *names))
    text = text or next(iter(shown.values()))
    if finished.chain is not None:
        text += ", a new chain" if finished.chain == attempt.increment.id else ", the chain goes on"
    return [*(attempt.notes.items() if in_detail else ()), (label, text)]


def _measurement(value: float, variance: float | None) -> str:
    return f"{value:.6g}" if variance is None else with_sd(value, math.sqrt(variance))
