"""Checks of the settings that say what a study is after. Each gives a standard form that it accepts too."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

from nkoray.errors import InputError, check_number, check_word, closest
from nkoray.methods.scenarios import visit
from nkoray.readers.results import MAX_OUTPUTS
from nkoray.space import Space
from nkoray.space.constraints import read_constraints
from nkoray.space.constraints.checks import check_words, worded_choices
from nkoray.space.constraints.expression import Node
from nkoray.space.constraints.parser import Misplaced, marked
from nkoray.space.constraints.reading import naming
from nkoray.study import Calibration, Goal, Limit, Study, Target
from nkoray.study.measures.measure import Elsewhere, Measure, is_surely_a_measure, read_measure
from nkoray.study.measures.statistics import Cvar, Prob

MAX_OBJECTIVES = 4
MAX_STARTS = 1000


def check_direction(name: str, word: Any) -> str:
    return check_word(name, word, ["minimize", "maximize", "minimise", "maximise"]).replace("ise", "ize")


def check_objective(name: str, objective: Any) -> str | dict[str, str]:
    if isinstance(objective, str):
        return _output(name, objective)
    if not (isinstance(objective, Mapping) and objective):
        raise InputError(
            f"{name} must be an output's name, or a mapping such as "
            f"{{'cost': 'minimize', 'service': 'maximize'}}, not {objective!r}."
        )
    if len(objective) > MAX_OBJECTIVES:
        raise InputError(
            f"{name} names {len(objective)} outputs, and the limit is {MAX_OBJECTIVES}. Make the rest constraints."
        )
    return {_output(name, key): check_direction(f"{name}.{key}", word) for key, word in objective.items()}


def check_targets(name: str, targets: Any) -> dict[str, tuple[float, float | None]]:
    if not (isinstance(targets, Mapping) and targets):
        raise InputError(
            f"{name} must map outputs to values, each with a tolerance if you like, as in "
            f"{{'k': 1.0, 'flux': (3.2, 0.1)}}, not {targets!r}."
        )
    return {_output(name, key): _target(f"{name}.{key}", target) for key, target in targets.items()}


def read_goal(
    objectives: Mapping[str, str], targets: Any, constraints: Any, parameters: Collection[str], *, named: bool
) -> Goal:
    """An aim that cannot be read as a measure is taken for an output's name."""
    signs = {name: 1.0 if word == "minimize" else -1.0 for name, word in objectives.items()}
    measures: dict[str, Measure] = {}
    for text, side in (dict.fromkeys(targets, 1.0) if targets else signs).items() if named else ():
        with suppress(InputError):
            measures |= {text: measure} if (measure := read_measure(text, parameters, side)) else {}
    limits = []
    for subject, sign, bound, text in read_constraints(constraints or [], parameters)[1]:
        name = subject if isinstance(subject, str) else subject.source
        if not isinstance(subject, str):
            with naming(text), marked(text):
                measure = Measure.of(subject, parameters, sign)
            is_sided = measure.has("worst") or any(isinstance(each, Cvar) for each in measure.statistics)
            name += f" from {'above' if sign > 0 else 'below'}" * (
                is_sided and measures.get(name, measure).side != sign
            )
            measures.setdefault(name, measure)
        limits.append(Limit(name, sign, bound, text))
    if targets:
        return Calibration(
            {}, {name: Target(*each) for name, each in targets.items()}, tuple(limits), measures
        )
    return Goal(signs, {}, tuple(limits), measures)


@contextmanager
def placed(goal: Goal, name: str) -> Iterator[None]:
    """Say in which aim or constraint a mistake about an output or a measure lies, and mark its place."""
    text = name if name in goal.aims else next(each.text for each in goal.limits if each.output == name)
    key = "constraints" if name not in goal.aims else "targets" if goal.targets else "objective"
    try:
        with marked(text):
            yield
    except InputError as error:
        raise InputError(f"{key}: in {text!r}, {error}") from None


def check_measures(study: Study, texts: Collection[str]) -> None:
    """Against the inputs that they name."""
    space, words = study.space, worded_choices(study.space)
    for rows in (study.scenarios.inputs, study.fidelities.inputs, getattr(space, "rows", ())):
        for name in rows[0] if rows else ():
            if any(isinstance(row[name], str | None) for row in rows):
                words[name] = dict.fromkeys(row[name] for row in rows)
    for text in texts:
        with placed(study.goal, text):
            check_words(whole := Node("+", tuple(_expressions(study.goal.measures[text]))), words)
            for name in whole.names():
                if name != text and getattr(space.parameters.get(name), "when", None):
                    cure = "Have the simulator give it as an output."
                    raise Misplaced(f"it has no value where {name} is inactive. {cure}", name)


def _expressions(measure: Measure) -> Iterator[Node]:
    yield measure.node
    for term in measure.terms.values():
        yield from _expressions(term.measure) if isinstance(term, Elsewhere) else [term.variable]


def check_goal(study: Study) -> None:
    """Refuse a goal that no result could serve. A stored study with one must still open, so `Settings` does not."""
    goal, least = study.goal, visit(study)
    for text in filter(is_surely_a_measure, goal.aims):
        with placed(goal, text):
            read_measure(text, study.space.names, 1.0)
    sure = [text for text in goal.measures if text not in goal.aims or is_surely_a_measure(text)]
    check_measures(study, sure)
    for text, measure in goal.measures.items():
        if isinstance(measure.sole_statistic, Prob) and not all(0 <= each <= 1 for each in goal.levels(text)):
            with placed(goal, text):
                raise InputError("a probability lies between 0 and 1: write 5% as 0.05.")
    given = {"baseline": study.baseline is not None, "scenarios": study.scenarios}
    for kind, key in zip(("baseline", "worst"), given, strict=True):
        if goal.has(kind) and not given[key]:
            raise InputError(f"{key} is missing, and a measure uses {kind}(). Give it, or remove that.")
    for key, most, visits in (("budget", study.budget, 2), ("max_increments_per_point", study.max_time, 1)):
        if least > 1 and most < visits * least and (study.scenarios or any(map(is_surely_a_measure, sure))):
            raise InputError(
                f"{key} is {most:,}, and a setting takes {least:,} increments before it has a value at all. "
                f"Give at least {visits * least:,}{', or fewer scenarios' * study.scenarios.swept}."
            )
    if len(goal.needed) > MAX_OUTPUTS:
        key = "targets" if len(goal.targets) > MAX_OUTPUTS else "constraints"
        raise InputError(
            f"{key}: the goal names {len(goal.needed):,} outputs, and a simulator may give at most {MAX_OUTPUTS}. "
            "Name fewer, or have the simulator combine some, such as by averaging neighbours on a curve."
        )


def check_constraints(name: str, constraints: Any) -> list[Any] | None:
    listed = list(constraints) if isinstance(constraints, list | tuple) else [constraints]
    for each in listed:
        if not (isinstance(each, str) or callable(each) or (isinstance(each, dict) and "function" in each)):
            raise InputError(
                f"{name} must be a list of texts such as 'service >= 0.95', or of functions, not {each!r}."
            )
    return [each.strip() if isinstance(each, str) else each for each in listed] or None


def check_start(start: Any, space: Space) -> list[dict[str, Any]] | None:
    if hasattr(start, "iloc") and hasattr(start, "columns"):
        start = start.to_dict("records")
    listed = list(start) if isinstance(start, list | tuple) else [start]
    if len(listed) > MAX_STARTS:
        raise InputError(
            f"start holds {len(listed):,} settings, and the limit is {MAX_STARTS:,}. Keep the best."
        )
    return [check_setting("start", params, space) for params in listed] or None


def check_setting(name: str, params: Any, space: Space) -> dict[str, Any]:
    """A value for every parameter, typed as the simulator gets it. Reals stay exactly as given."""
    if not isinstance(params, Mapping):
        raise InputError(
            f"{name} must give each parameter's value by name, as in {{'x': 0.5}}, not {params!r}."
        )
    for key in params:
        if key not in space.names:
            raise InputError(f"{name}: there is no parameter {key!r}. {closest(key, space.names)}")
    try:
        unit = space.encode(params)
        space.check_allowed(unit)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    reals = {key for key, is_real in zip(space.free, space.continuous, strict=True) if is_real}
    return {key: float(params[key]) if key in reals else value for key, value in space.decode(unit).items()}


def _output(name: str, output: Any) -> str:
    if not (isinstance(output, str) and output.strip()):
        raise InputError(f"{name}: an output's name must be text, not {output!r}.")
    return output


def _target(name: str, target: Any) -> tuple[float, float | None]:
    if isinstance(target, str) and target.startswith("(") and target.endswith(")"):  # Python's pair, in YAML
        with suppress(ValueError):
            target = [float(part) for part in target[1:-1].split(",")]
    if isinstance(target, Mapping):
        for key in target:
            check_word(f"{name}: a key", key, ["value", "tolerance"])
        target = target.get("value"), target.get("tolerance")
    value, tolerance = target if isinstance(target, list | tuple) and len(target) == 2 else (target, None)
    if tolerance is not None:
        tolerance = check_number(f"{name}: the tolerance", tolerance, 0, strict=True)
    return check_number(name, value), tolerance
