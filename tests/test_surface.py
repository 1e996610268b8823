"""The public surface is a promise. A change that fails here may only add to it."""

import dataclasses
import inspect
import re
import subprocess
import sys
from operator import attrgetter
from pathlib import Path

import pytest
import typer

import nkoray
from nkoray.cli import app
from nkoray.config.grid import GridSection
from nkoray.config.grid_problems import ProblemEntry
from nkoray.config.simulator import CommandSection, ProblemSection, PythonSection
from nkoray.config.study import StudySection
from nkoray.methods.registry import METHODS, option_names

ROOT = Path(__file__).parents[1]

CALLS = {
    "optimize": "simulator space * budget direction method workers seed out name noise_variance variance_law "
    "max_increments_per_point tracking increment_timeout timeout data coarse_simulator coarse_cost resources "
    "address progress objective targets constraints baseline start common_random_numbers outliers "
    "tolerance time_budget scenarios fidelities",
    "bench": "config * out workers address tracking retry_failed progress resources",
    "load": "folder",
    "Result.predict": "self points output",
    "Result.importance": "self output * interactions",
    "Result.ranges": "self tolerance",
    "Real": "low high log step when",
    "Int": "low high log step when",
    "Choice": "choices ordered when",
    "Command": "command * templates files derived output outputs dakota mode restart steps warmup max_seed stdin env "
    "marks number_format keep_folders folder",
    "Problem": "name space truth minimum direction summary noise_sd range_bounds simulate coarse_truth "
    "coarse_cost optimum constraints true_outputs objective",
    "Estimate": "value sd interval",
    "Increment": "id point params coarse stream scenario fidelity",
    "Samples": "values",
    "Designs": "designs",
    "Optimizer": "space budget * direction method noise_variance seed variance_law max_increments_per_point "
    "coarse_cost objective targets constraints baseline start common_random_numbers outliers tolerance "
    "scenarios fidelities",
    "Optimizer.tell": "self increment outcome * chain",
    "Optimizer.fail": "self increment reason",
    "Optimizer.add_result": "self params outcome * increments coarse scenario fidelity",
    "Kriging.fit": "x y noise_variance kernel ranges variance range_bounds * trend",
    "Kriging.update": "self x y noise_variance",
    "integrations.optuna.Sampler": "budget * seed constraints_func noise_variance outliers",
    "integrations.optuna.Sampler.result": "self study",
    "integrations.optuna.Sampler.best_trial": "self study",
    "integrations.tune.Searcher": "budget * space metric mode points_to_evaluate evaluated_rewards constraints "
    "seed noise_variance outliers",
    "integrations.tune.Searcher.result": "self",
    "integrations.tune.Searcher.best_result": "self results",
    "criteria.ei": "model at target",
    "criteria.aei": "model at noise_variance c",
    "criteria.eqi": "model at noise_variance beta",
    "criteria.akg": "model at noise_variance",
}
MEMBERS = {
    "Optimizer": "add_result ask budget done fail release result spent tell",
    "Kriging": "fit leave_one_out log_likelihood noise_variance predict ranges update variance",
}
FLAGS = {
    "run": "--address --budget --json --name --out --seed --time-budget --timeout --tracking-uri --workers",
    "bench": "--address --out --retry-failed --tracking-uri --workers",
    "status": "--json",
    "steer": "--budget --finish --time-budget --try --workers",
    "compare": "--address --also --budget --json --out --seed --time-budget --tolerance --tracking-uri --workers",
    "replay": "--increment --out",
    "report": "",
    "ui": "--browser --port --tracking-uri",
    "init": "--cluster --command",
    "check": "--increments",
    "list": "",
}
LEVELS = "noise_sd noise_known budget initial_points kernel"
KEYS = {
    StudySection: CALLS["optimize"].replace("*", "designs"),
    PythonSection: "python options files",
    ProblemSection: "problem noise_sd",
    CommandSection: CALLS["Command"].replace("*", "").removesuffix(" folder"),
    GridSection: f"{LEVELS} problems methods name repeats seed stop_at_s99 judging_increments "
    "increment_timeout out workers resources tracking address",
    ProblemEntry: f"{LEVELS} name label python problem simulator space direction truth minimum "
    "objective constraints true_outputs",
}


def test_all_names_the_surface_and_the_docs_name_the_same():
    names = {"InputError", "SimulatorError", "Result", *(call.split(".")[0] for call in CALLS)}
    assert set(nkoray.__all__) == names and all(hasattr(nkoray, name) for name in names)
    page = (ROOT / "docs" / "python.md").read_text()
    assert set(re.findall(r"nkoray\.(\w+)", page)) == names
    assert set(re.findall(r"nkoray\.criteria\.(\w+)", page)) == set(nkoray.criteria.__all__)


@pytest.mark.parametrize("name", CALLS)
def test_arguments_keep_their_names_and_places(name):
    target = nkoray
    for part in name.split("."):
        target = getattr(target, part)
    parameters = inspect.signature(target).parameters.values()
    by_place = [p.name for p in parameters if p.kind is not p.KEYWORD_ONLY]
    by_name = [p.name for p in parameters if p.kind is p.KEYWORD_ONLY]
    assert " ".join(by_place + ["*"] * bool(by_name) + by_name) == CALLS[name]


@pytest.mark.parametrize("name", MEMBERS)
def test_classes_show_only_their_public_members(name):
    assert " ".join(member for member in dir(getattr(nkoray, name)) if member[0] != "_") == MEMBERS[name]


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("gest.Generator", "vocs budget"),
        ("optuna.Sampler", "budget"),
        ("tune.Searcher", "budget"),
    ],
)
def test_plug_ins_keep_their_arguments(name, arguments):
    parameters = inspect.signature(attrgetter(name)(nkoray.integrations)).parameters
    assert " ".join(p.name for p in parameters.values() if p.kind is not p.KEYWORD_ONLY) == arguments
    assert {"seed", "noise_variance", "outliers"} <= parameters.keys()


def test_a_result_keeps_its_fields():
    fields = (
        "params value sd interval provisional increments failures stop_reason mlflow_run_id folder history "
        "outputs feasibility requirements baseline gain front notes dropped targets confirmed "
        "by_scenario by_fidelity design comparison"
    )
    assert [
        field.name for field in dataclasses.fields(nkoray.Result) if field.name[0] != "_"
    ] == fields.split()


def test_commands_keep_their_flags():
    commands = typer.main.get_command(app).commands
    flags = {name: [flag for p in command.params for flag in p.opts] for name, command in commands.items()}
    assert {name: " ".join(sorted(f for f in flags[name] if f.startswith("--"))) for name in flags} == FLAGS


@pytest.mark.parametrize("section", KEYS)
def test_configs_keep_their_keys(section):
    assert set(section.model_fields) == set(KEYS[section].split())


def test_methods_keep_their_names_and_every_option_is_documented():
    names = "auto eqi aei ei ri mq akg sko sego eir spo spsa rss direct random lhs RS EQ50 EQ90 PIy PI50 PI90 MQ50 MQ10"
    assert set(METHODS) == set(names.split())
    page = (ROOT / "docs" / "methods.md").read_text()
    assert [word for name in METHODS for word in [name, *option_names(name)] if f"`{word}`" not in page] == []


def test_importing_and_asking_and_telling_load_neither_ray_nor_mlflow():
    code = (
        "import sys, nkoray; o = nkoray.Optimizer({'x': (0, 1)}, 2); o.tell(o.ask(), 1); o.result(); "
        "assert not {'ray', 'mlflow', 'optuna'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_replica_loads_no_library_that_only_the_search_needs():
    code = "import sys, nkoray.cluster.replica; assert not {'scipy', 'pandas', 'mlflow'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
