"""Methods by name. A new method is one file and one line here."""

import dataclasses
from collections.abc import Mapping
from importlib import import_module
from typing import Any, NamedTuple

from nkoray.errors import InputError, closest
from nkoray.methods.base import Method
from nkoray.methods.custom import Custom
from nkoray.study import Study
from nkoray.study.measures.measure import is_surely_a_measure


class Entry(NamedTuple):
    home: str  # module:class, loaded on first use because the forest brings in scikit-learn
    summary: str
    options: Mapping[str, Any] = {}


_LOCAL = {"noise": "local", "range_bounds": (0.03, 5.0)}
_BENCHMARK_EQI = {"allocation": "constant", "kernel": "gaussian", "range_bounds": (0.1, 5.0)}

METHODS = {
    "auto": Entry("auto:Auto", "The default: nothing to tune, any number of workers, an honest interval"),
    "eqi": Entry("papers.infill.eqi:Eqi", "Expected quantile improvement with tunable precision"),
    "aei": Entry("papers.infill.improvement:Aei", "Augmented expected improvement"),
    "ei": Entry("papers.infill.improvement:PluginEi", "Expected improvement with a plug-in for the minimum"),
    "ri": Entry("papers.infill.reinterpolation:Reinterpolation", "Reinterpolation; never replicates"),
    "akg": Entry("papers.infill.improvement:Akg", "Approximate knowledge gradient"),
    "sko": Entry(
        "papers.infill.sko:Sko", "Sequential kriging optimization, with validation and a stopping rule"
    ),
    "mq": Entry(
        "papers.infill.improvement:MinimumQuantile", "Minimum quantile on stochastic kriging", _LOCAL
    ),
    "sego": Entry("papers.infill.improvement:Aei", "AEI on stochastic kriging, with local noise", _LOCAL),
    "eir": Entry("papers.infill.reinterpolation:Eir", "Reinterpolation of stochastic kriging", _LOCAL),
    "spo": Entry("papers.spo.method:Spo", "Sequential parameter optimization: forest, kriging or co-kriging"),
    "spsa": Entry("papers.baselines.spsa:Spsa", "Simultaneous perturbation stochastic approximation"),
    "rss": Entry("papers.baselines.simplex:RevisedSimplex", "Revised simplex search"),
    "direct": Entry("papers.baselines.direct:Direct", "Dividing rectangles"),
    "random": Entry("papers.baselines.random_search:RandomSearch", "Uniform random search"),
    "lhs": Entry("papers.baselines.sweep:Sweep", "One Latin hypercube over the whole budget"),
    "RS": Entry("papers.baselines.random_search:RandomSearch", "Benchmark preset: random search"),
    "EQ50": Entry("papers.infill.eqi:Eqi", "Benchmark preset: EQI, beta 0.5", _BENCHMARK_EQI | {"beta": 0.5}),
    "EQ90": Entry("papers.infill.eqi:Eqi", "Benchmark preset: EQI, beta 0.9", _BENCHMARK_EQI | {"beta": 0.9}),
    "PIy": Entry(
        "papers.infill.improvement:PluginEi",
        "Benchmark preset: EI below the best observation",
        {"plugin": "observed"},
    ),
    "PI50": Entry(
        "papers.infill.improvement:PluginEi",
        "Benchmark preset: EI below the best kriging mean",
        {"beta": 0.5},
    ),
    "PI90": Entry(
        "papers.infill.improvement:PluginEi",
        "Benchmark preset: EI below the best 90% quantile",
        {"beta": 0.9},
    ),
    "MQ50": Entry(
        "papers.infill.improvement:MinimumQuantile",
        "Benchmark preset: the lowest kriging mean",
        {"beta": 0.5},
    ),
    "MQ10": Entry(
        "papers.infill.improvement:MinimumQuantile",
        "Benchmark preset: the lowest 10% quantile",
        {"beta": 0.1},
    ),
}


def listing() -> list[tuple[str, str]]:
    return [(name, entry.summary) for name, entry in METHODS.items()]


def create_method(spec: Any) -> Method:
    """The method that a name, a mapping with a name and options, or a user's own object stands for."""
    if _is_own(spec):
        return Custom(spec() if isinstance(spec, type) else spec, describe_method(spec)["class"])
    name, options = _parse(spec)
    if name == "custom":
        return Custom(None, str(options.get("class")))
    try:
        return _class_of(name)(**{**METHODS[name].options, **options})
    except InputError as error:
        raise InputError(f"method {name}: {error}") from None


def check_honoured(spec: Any, method: Method, study: Study) -> None:
    """Refuse a setting that the method would ignore."""
    goal = study.goal
    wishes = {
        "constraints": (goal.limits, "constraints", "keep constraints on outputs"),
        "objectives": (goal.dimension > 1, "objective", "trade several objectives off"),
        "targets": (goal.targets, "targets", "match targets"),
        "baseline": (study.baseline is not None, "baseline", "measure the gain over a baseline"),
        "outliers": (study.outliers == "drop", "outliers", "drop outliers"),
        "measures": (
            any(text not in goal.aims or is_surely_a_measure(text) for text in goal.measures),
            "objective" if goal.first in goal.measures else "constraints",
            "take measures",
        ),
        "scenarios": (study.scenarios, "scenarios", "run scenarios"),
        "fidelities": (
            len(study.costs) > 2 or (study.fidelities.inputs[0] and not runs_coarse(spec)),
            "fidelities",
            "use fidelities",
        ),
        "tolerance": (study.tolerance is not None, "tolerance", "stop within a tolerance of the best"),
    }
    for ability, (is_wanted, key, words) in wishes.items():
        if is_wanted and ability not in method.honours:
            described = describe_method(spec)
            other = ", or give the setting as `start`" if ability == "baseline" else ""
            raise InputError(
                f"{key}: the method {described.get('class', described['name'])} cannot {words}. "
                f"Use the method auto{other}."
            )
    if study.outliers == "drop" and (wishes["measures"][0] or study.scenarios):
        raise InputError(
            "outliers: wild results cannot be dropped with measures or scenarios, where they may be the very tail "
            "that is asked about. Have the simulator raise on a glitch, so that it counts as a failure."
        )
    if goal.targets and not study.space.dimension:
        raise InputError("targets cannot be matched when no parameter can vary. Give one a range.")


def refusal_of_measures(spec: Any, method: Method) -> str | None:
    """For when the results show that the study has some."""
    if "measures" in method.honours:
        return None
    return (
        f"the method {describe_method(spec)['name']} takes neither measures nor Samples. Use the method auto."
    )


def runs_coarse(spec: Any) -> bool:
    """Whether the method ever asks for an increment of a coarse simulator."""
    described = describe_method(spec)
    return described["name"] == "auto" or (
        described["name"] == "spo" and described.get("model", "auto") in ("auto", "cokriging")
    )


def describe_method(spec: Any) -> dict[str, Any]:
    """The name and the options that were given, as JSON. Defaults are left out, so that they may grow."""
    if _is_own(spec):
        return {"name": "custom", "class": (spec if isinstance(spec, type) else type(spec)).__qualname__}
    name, options = _parse(spec)
    if name != "custom":
        method = create_method(spec)
        options = {key: getattr(method, key) for key in sorted(options)}
    return {"name": name} | {
        key: list(value) if isinstance(value, tuple) else value for key, value in options.items()
    }


def option_names(spec: Any) -> list[str]:
    name = "custom" if _is_own(spec) else _parse(spec)[0]
    return [] if name == "custom" else _options_of(name)


def _is_own(spec: Any) -> bool:
    return callable(getattr(spec, "propose", None))


def _parse(spec: Any) -> tuple[str, dict[str, Any]]:
    options = dict(spec) if isinstance(spec, Mapping) else {"name": spec}
    word = options.pop("name", None)
    if not isinstance(word, str):
        raise InputError(
            "method must be a name, a mapping such as {'name': 'eqi', 'beta': 0.9}, "
            f"or an object with propose(study), not {spec!r}."
        )
    if word == "custom" and "class" in options:
        return word, options
    name = next((name for name in METHODS if name.lower() == word.strip().lower()), None)
    if name is None:
        raise InputError(f"method {word!r} is not known. {closest(word, METHODS)}")
    for key in options:
        if key not in _options_of(name):
            raise InputError(f"method {name} has no option {key!r}. {closest(key, _options_of(name))}")
    return name, options


def _class_of(name: str) -> Any:
    module, _, attribute = METHODS[name].home.partition(":")
    return getattr(import_module(f"nkoray.methods.{module}"), attribute)


def _options_of(name: str) -> list[str]:
    return [field.name for field in dataclasses.fields(_class_of(name))]
