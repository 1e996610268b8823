import dataclasses
import inspect
import json
from typing import Any, get_type_hints

import pytest

import nkoray
from nkoray import InputError
from nkoray.coordinator.options import RunOptions
from nkoray.optimizer.settings import Settings
from nkoray.store.header import checked_header, differences, make_header, optimizer_of

SPACE = {"x": (0, 1)}
OTHER_VALUES = {
    "budget": 20,
    "space": {"x": (0, 2)},
    "direction": "maximize",
    "method": "random",
    "seed": 1,
    "noise_variance": 0.5,
    "variance_law": 0.5,
    "max_increments_per_point": 3,
    "coarse_cost": 0.1,
    "objective": "cost",
    "targets": {"k": 1},
    "constraints": ["service >= 0.9"],
    "baseline": {"x": 0.5},
    "start": [{"x": 0.5}],
    "common_random_numbers": True,
    "outliers": "drop",
    "tolerance": 0.1,
    "scenarios": {"peak": {"demand": 1.3}},
    "fidelities": {"rough": {"cells": 10, "relative_cost": 0.1}, "full": {"cells": 100}},
}


def header(**given):
    settings = Settings.from_mapping({"space": SPACE, "budget": 10} | given)
    return make_header("study", settings, simulator={}, coarse_simulator=None, data=[])


def defaults_of(function):
    parameters = inspect.signature(function).parameters.values()
    return {p.name: dataclasses.MISSING if p.default is p.empty else p.default for p in parameters}


def declared_defaults(group):
    return {name: declared.default for name, declared in group.declarations().items()}


def test_the_signatures_agree_with_the_declarations():
    inputs = {"simulator": dataclasses.MISSING, "coarse_simulator": None, "data": None, "budget": None}
    assert defaults_of(nkoray.Optimizer) == declared_defaults(Settings)
    assert (
        defaults_of(nkoray.optimize) == declared_defaults(Settings) | declared_defaults(RunOptions) | inputs
    )


@pytest.mark.parametrize(
    ("function", "group"),
    [(nkoray.Optimizer.__init__, Settings), (nkoray.optimize, Settings), (nkoray.optimize, RunOptions)],
)
def test_the_signatures_have_the_declared_types(function, group):
    # `optimize` also takes a time in place of the budget, and text in place of seconds.
    wider = {"budget", "timeout", "increment_timeout", "time_budget"} if function is nkoray.optimize else ()
    declared = {
        name: hint for name, hint in get_type_hints(group).items() if hint is not Any and name not in wider
    }
    assert {name: get_type_hints(function)[name] for name in declared} == declared


@pytest.mark.parametrize("name", OTHER_VALUES)
def test_a_resume_may_change_only_the_budget_and_the_tolerance(name):
    changed = header(**{name: OTHER_VALUES[name]})
    assert list(differences(header(), changed)) == ([] if name in ("budget", "tolerance") else [name])


@pytest.mark.parametrize("name", Settings.defaults())
def test_a_header_that_lacks_a_setting_reads_as_its_default(name, tmp_path):
    whole = header()
    older = checked_header({key: value for key, value in whole.items() if key != name}, tmp_path)
    assert older == whole and not differences(older, header())


def test_a_variance_law_that_is_a_function_is_read_back_from_json():
    stored = json.loads(json.dumps(header(variance_law=lambda t: 2 / t**0.5)))
    study = optimizer_of(stored, 10).study
    assert study.noise_variance == 2 and study.law.weight(100) == pytest.approx(10)


def test_none_is_refused_where_it_is_not_the_default():
    with pytest.raises(InputError, match=r"^seed"):
        header(seed=None)
