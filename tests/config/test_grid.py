from pathlib import Path

import numpy as np
import pytest

from nkoray import InputError
from nkoray.config.document import Document, read_document
from nkoray.config.grid import read_grid

CONFIGS = Path(__file__).parents[2] / "configs" / "grids"
SIZES = {
    "benchmark-auto": 1_440,
    "benchmark-complete": 57_600,
    "benchmark-factors": 9_600,
    "benchmark-main": 14_400,
    "heterogeneous-noise": 240,
    "precision-criticality": 20,
    "precision-example": 40,
    "precision-table-3": 480,
    "quick": 48,
    "sko-direct-shifted": 50,
    "sko-inventory": 80,
    "sko-squared-noise": 200,
    "sko-table-3": 1_500,
    "sko-wide-ackley": 200,
    "spo-short-runs": 1_400,
    "spo-tables": 700,
}
BASE = {"problems": "[branin]", "methods": "[AEI, RS]", "budget": "[20d]"}


def from_yaml(encoding="utf-8", **keys):
    lines = [f"{key}: {value}\n" for key, value in (BASE | keys).items() if value is not None]
    Path("grid.yaml").write_text("".join(lines), encoding=encoding)
    return read_grid(read_document("grid.yaml"))


def ids(name):
    return {study.id for study in read_grid(read_document(CONFIGS / f"{name}.yaml")).plan.studies()}


@pytest.mark.parametrize("path", sorted(CONFIGS.glob("*.yaml")), ids=lambda path: path.stem)
def test_every_shipped_grid_loads_and_has_its_size(path):
    plan = read_grid(read_document(path)).plan
    assert (plan.name, len(plan)) == (path.stem, SIZES[path.stem])


def test_the_slices_are_parts_of_the_complete_benchmark():
    complete = ids("benchmark-complete")
    assert len(complete) == 57_600
    assert ids("benchmark-main") | ids("benchmark-factors") < complete


def test_levels_resolve_for_each_problem():
    problems = "[branin, {name: hartman4, noise_sd: [1e-1, 2], budget: 7}, inventory]"
    plan = from_yaml(problems=problems, budget="[20d, 40, 3 D]", noise_sd=0.5, noise_known="[yes, no]").plan
    found = {label: [p.levels[key] for key in ("noise_sd", "budget")] for label, p in plan.problems.items()}
    assert found == {"branin": [[0.5], [40, 6]], "hartman4": [[0.1, 2], [7]], "inventory": [[None], [40, 6]]}
    assert plan.problems["inventory"].levels["noise_known"] == [False]
    assert len(plan) == len(list(plan.studies())) == (4 + 4 + 2) * 2 * 10


def test_factors_reach_the_optimizer_where_the_method_takes_them():
    grid = from_yaml(
        problems="[rosenbrock4]",
        methods="[{name: AEI, c: 2}, RS, auto]",
        kernel="Matern32",
        initial_points="4d",
        noise_sd=0.5,
        noise_known="true",
        repeats=1,
    )
    aei, search, auto = map(grid.optimizer, grid.plan.studies())
    assert grid.plan.methods == ["AEI c=2.0", "RS", "auto"]
    expected = {"name": "aei", "c": 2, "initial_points": 16, "kernel": "matern32", "range_bounds": [0.5, 5]}
    assert aei.method_description == expected
    assert search.method_description == {"name": "RS", "initial_points": 16}
    assert "range_bounds" not in auto.method_description
    assert aei.study.noise_variance == 0.25


def test_seeds_are_shared_within_a_problem_and_repeat_and_nowhere_else():
    plan = from_yaml(problems="[branin, camel]", noise_sd="[0.1, 0.2]", budget="[10, 20]").plan
    seeds = {(study.problem, study.repeat, plan.seed_of(study)) for study in plan.studies()}
    assert len(seeds) == len({seed for *_, seed in seeds}) == 2 * 10
    first = next(plan.studies())
    assert from_yaml(seed=1).plan.seed_of(first) != plan.seed_of(first)


def test_a_file_as_windows_saves_it_is_the_same_grid():
    assert from_yaml("utf-16", problems="BRANIN", budget="20D").plan == from_yaml().plan


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"repeat": 3}, ["line 4", "'repeats'"]),
        ({"problems": "[branin, hartmann4]"}, ["line 1", "problems[1]", "'hartman4'"]),
        ({"problems": "[branin, Branin]"}, ["listed twice", "label"]),
        ({"problems": "[{name: branin, noise: 1}]"}, ["problems[0]", "'noise_sd'"]),
        ({"problems": "[{name: inventory, noise_sd: 1}]"}, ["its own noise"]),
        ({"problems": "[inventory]", "noise_sd": 1}, ["line 4", "its own noise"]),
        ({"problems": "[{name: mine, space: {x: [0, 1]}}]"}, ["`simulator`"]),
        ({"problems": "[]"}, ["line 1", "from 1 to"]),
        ({"methods": None}, ["'methods' is missing"]),
        ({"methods": "[AEI, EQ99]"}, ["line 2", "methods[1]", "'EQ90'"]),
        ({"methods": "[{name: eqi, beta: 2}]"}, ["line 2", "beta"]),
        ({"methods": "[{name: aei, kernel: gaussian}]", "kernel": "matern32"}, ["both a factor"]),
        ({"methods": "[{name: ei, ranges: [1, 2, 3]}]"}, ["line 2", "on branin", "ranges"]),
        ({"methods": "[RS]", "kernel": "gaussian"}, ["line 4", "none of these methods"]),
        ({"budget": None}, ["budget is missing"]),
        ({"budget": "[20, 2x]"}, ["line 3", "20d", "'2x'"]),
        ({"budget": "[1,000]"}, ["no other comma"]),
        ({"noise_sd": "[0,05]"}, ["decimal point"]),
        ({"noise_sd": "[0.2, 0.20]"}, ["listed twice"]),
        ({"noise_sd": "[0,2]"}, ["decimal point"]),
        ({"noise_sd": "-1"}, ["line 4", "at least 0"]),
        ({"noise_known": "maybe"}, ["true or false"]),
        ({"repeats": 0}, ["line 4", "whole number"]),
        ({"increment_timeout": 0}, ["line 4", "increment_timeout"]),
        ({"repeats": 250_001}, ["500,002 studies", "limit is 500,000"]),
        (
            {"budget": list(range(10, 60)), "noise_sd": list(range(1, 42))},
            ["2,050 settings", "limit is 2,000"],
        ),
        ({"problems": None, "simulator": "{problem: branin}"}, ["nkoray run"]),
    ],
)
def test_a_mistake_is_named_with_its_place(keys, words):
    with pytest.raises(InputError) as caught:
        from_yaml(**keys)
    assert all(word in str(caught.value) for word in ["grid.yaml", *words]), caught.value


def test_a_mapping_from_python_may_hold_tuples_ranges_and_arrays():
    config = {"problems": ("branin",), "methods": "RS", "budget": range(5, 7), "noise_sd": np.array([1, 2])}
    assert len(read_grid(Document(config)).plan) == 40
