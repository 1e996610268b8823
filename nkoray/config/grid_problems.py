"""An entry of a grid's `problems`: built in, a `Problem` from Python, or a simulator with its space."""

from collections.abc import Mapping
from typing import Any

from nkoray.config.document import Document, Key
from nkoray.config.grid_levels import LevelsSection
from nkoray.config.simulator import read_simulator
from nkoray.errors import InputError, check_number
from nkoray.optimizer.goal_settings import check_constraints, check_direction
from nkoray.problems import PROBLEMS, Problem, get_problem
from nkoray.simulators import as_simulator, load_object
from nkoray.simulators.identity import describe_callable
from nkoray.space import Space

_LONGEST_LABEL = 200
_OWN_KEYS = (
    "simulator",
    "truth",
    "space",
    "direction",
    "minimum",
    "objective",
    "constraints",
    "true_outputs",
)


class ProblemEntry(LevelsSection):
    name: Any = None
    label: Any = None
    python: str | None = None
    problem: Problem | None = None
    simulator: Any = None
    space: dict[str, Any] | None = None
    direction: Any = "minimize"
    truth: Any = None
    minimum: Any = None
    objective: Any = None
    constraints: Any = None
    true_outputs: Any = None


def read_problem(document: Document, *keys: Key) -> tuple[str, Problem, dict[str, Any]]:
    """Its label, the problem, and its definition."""
    entry = document.get(*keys)
    with document.at(*keys):
        if isinstance(entry, Mapping):
            problem = _from_mapping(document, keys)
        else:
            problem = entry if isinstance(entry, Problem) else get_problem(entry)
        return read_label(document, *keys, "label") or problem.name, problem, _define(problem)


def read_label(document: Document, *keys: Key) -> str | None:
    text = document.spelled(*keys)
    if text is not None and not (isinstance(text, str) and 0 < len(text.strip()) <= _LONGEST_LABEL):
        raise document.mistake(f"must be a text of 1 to {_LONGEST_LABEL} characters.", *keys)
    return text


def _from_mapping(document: Document, keys: tuple[Key, ...]) -> Problem:
    entry, given = document.validate(ProblemEntry, *keys), document.get(*keys)
    own = [key for key in _OWN_KEYS if key in given]
    ready = [key for key in ("python", "problem") if key in given]
    if ready and (others := [*ready[1:], *own, *given.keys() & {"name"}]):
        raise InputError(f"{others[0]} cannot be given beside {ready[0]}. Keep one.")
    if entry.problem is not None:
        return entry.problem
    if entry.python is not None:
        with document.at(*keys, "python"):
            if not isinstance(found := load_object(entry.python, document.folder), Problem):
                raise InputError(
                    f"{entry.python} is not an nkoray.Problem. For a simulator, use `simulator:`."
                )
            return found
    if entry.name is None:
        raise InputError("name is missing. Give a built-in problem's, or one for your own.")
    if not own:
        return get_problem(entry.name)
    if entry.space is None or (entry.simulator is None and entry.truth is None):
        raise InputError("a problem of your own needs a `space`, and a `simulator`, a `truth` or both.")

    simulator = entry.simulator
    if not (simulator is None or callable(simulator)):
        simulator = read_simulator(document, *keys, "simulator").simulator
    return Problem(
        name=read_label(document, *keys, "name") or "",
        space=entry.space,
        truth=_function(document, *keys, "truth"),
        minimum=entry.minimum,
        direction=check_direction("direction", entry.direction),
        simulate=simulator,
        constraints=check_constraints("constraints", entry.constraints or []) or (),
        true_outputs=_function(document, *keys, "true_outputs"),
        objective=entry.objective,
    )


def _function(document: Document, *keys: Key) -> Any:
    given = document.get(*keys)
    if given is None or callable(given):
        return given
    with document.at(*keys):
        reference = given.get("python") if isinstance(given, dict) and len(given) == 1 else given
        if not callable(function := load_object(str(reference), document.folder)):
            raise InputError(f"{reference} is not a function of the parameters.")
        return function


def _define(problem: Problem) -> dict[str, Any]:
    if problem is PROBLEMS.get(problem.name):
        return {"name": problem.name}
    space = Space(problem.space)
    definition: dict[str, Any] = {"space": space.describe(), "direction": problem.direction}
    if problem.minimum is not None:
        definition["minimum"] = check_number("minimum", problem.minimum)
    if problem.simulate is not None:
        simulator = as_simulator(problem.simulate)
        simulator.check(space)
        definition["simulator"] = simulator.describe()
    for name in ("truth", "coarse_truth", "true_outputs"):
        if (function := getattr(problem, name)) is not None:
            definition[name] = describe_callable(function)
    if constraints := check_constraints("constraints", problem.constraints):
        definition["constraints"] = [
            each if isinstance(each, str) else describe_callable(each) for each in constraints
        ]
    rest = {
        "objective": problem.objective,
        "coarse_cost": problem.coarse_cost,
        "range_bounds": problem.range_bounds,
    }
    return definition | {key: value for key, value in rest.items() if value is not None}
