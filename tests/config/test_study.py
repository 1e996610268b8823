import inspect
from pathlib import Path

import pytest

import nkoray
from nkoray.api.preparing import prepare
from nkoray.config.document import read_document
from nkoray.config.simulator import CommandSection
from nkoray.config.study import StudySection, read_study

CONFIGS = Path(__file__).parents[2] / "configs"
STUDIES = sorted(path for path in CONFIGS.rglob("*.yaml") if "grids" not in path.relative_to(CONFIGS).parts)
PLAIN = "simulator: {python: sim.py:simulate}\nspace: {x: [0, 1]}\nbudget: 10\n"


@pytest.fixture
def read(tmp_path):
    (tmp_path / "project").mkdir()
    code = "def simulate(params, rng, shift=0): return params['x'] + shift\ndef law(t): return 2 / t"
    (tmp_path / "project/sim.py").write_text(code)

    def read(text, **overrides):
        Path("project/queue.yaml").write_text(text)
        study = read_study("project/queue.yaml", **overrides)
        with study.placing_mistakes():
            prepare(**study.arguments | {"workers": study.arguments.get("workers", 0)})
        return study.arguments

    return read


def test_the_keys_are_the_arguments_of_optimize_and_of_command():
    assert set(StudySection.model_fields) == {"designs", *inspect.signature(nkoray.optimize).parameters}
    assert {*CommandSection.model_fields, "folder"} == set(inspect.signature(nkoray.Command).parameters)


@pytest.mark.parametrize("path", STUDIES, ids=lambda path: str(path.relative_to(CONFIGS)))
def test_every_shipped_study_loads_and_its_simulator_runs(path):
    read_document(path).validate(StudySection)
    if path.parent.name == "simopt":
        pytest.importorskip("simopt", reason="simoptlib is not a dependency")
    arguments = read_study(path, workers=0).arguments
    prepare(**arguments)
    increment = nkoray.Optimizer(arguments["space"], 1, method="random").ask()
    runner = arguments["simulator"].start()
    try:
        assert abs(runner.run(increment.params, 0, 0).value) < 1000
    finally:
        runner.close()


def test_paths_are_relative_to_the_file_but_not_those_that_replace_them(read):
    Path("project/old.csv").write_text("x,value\n0.5,1")
    text = PLAIN + "out: results\ndata: old.csv\ntracking: sqlite:///m.db\nseed:\n"
    arguments = read(text)
    assert (arguments["name"], arguments["tracking"]) == ("queue", "sqlite:///project/m.db")
    assert (arguments["out"], arguments["data"]) == (Path("project/results"), Path("project/old.csv"))
    replaced = read(text, out=Path("here"), tracking="sqlite:///t.db", budget=99, seed=None)
    assert (replaced["out"], replaced["tracking"], replaced["budget"]) == (Path("here"), "sqlite:///t.db", 99)
    assert "seed" not in replaced


def test_words_are_truth_values_only_where_one_is_expected(read):
    space = "{x: {low: 1e-6, high: 1, log: yes}, on: {choices: [no, off, true]}}"
    arguments = read(PLAIN.replace("{x: [0, 1]}", space) + "tracking: off\nprogress: no\nname: 1.50")
    assert arguments["space"] == {
        "x": {"low": 1e-6, "high": 1, "log": True},
        "on": {"choices": ["no", "off", True]},
    }
    assert (arguments["tracking"], arguments["progress"], arguments["name"]) == (False, False, "1.50")


def test_a_commands_arguments_stay_as_they_were_typed(read):
    simulator = "{command: [echo, 0.10, 1e5, 007, true, null, {x}, {seed}]}"
    command = read(PLAIN.replace("{python: sim.py:simulate}", simulator))["simulator"].describe()["command"]
    assert command == ["echo", "0.10", "1e5", "007", "true", "null", "{x}", "{seed}"]


def test_options_and_a_variance_law_come_from_the_users_file(read):
    text = PLAIN.replace("simulate}", "simulate, options: {shift: 3}}") + "variance_law: {python: sim.py:law}"
    arguments = read(text)
    assert arguments["simulator"].start().run({"x": 0.5}, 0, 0).value == 3.5
    assert arguments["variance_law"](4) == 0.5


def test_a_problem_supplies_what_is_left_out(read):
    arguments = read("simulator: {problem: Criticality}\nspace: {water_density: [0, 0.5]}\nbudget: 9")
    assert arguments["direction"] == "maximize"
    assert arguments["space"] == {"powder_density": (0.5, 4), "water_density": [0, 0.5]}

    pair = "{problem: forrester, noise_sd: 0}"
    arguments = read(f"simulator: {pair}\ncoarse_simulator: {pair}\nmethod: spo\nbudget: 20")
    at = dict.fromkeys(arguments["space"], 0.5)
    fine, coarse = (arguments[key].start().run(at, 0, 0).value for key in ("simulator", "coarse_simulator"))
    assert fine == pytest.approx(0.909297) != coarse


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("budget", "budjet", "line 3: budjet: this key is not known here. Did you mean 'budget'"),
        ("budget: 10", "", "budget is missing"),
        ("10", "-1", "line 3: budget must be a whole number"),
        ("10", "'10'", "line 3: budget must be .* without quotes"),
        ("10", "10\ndirection: maximum", "line 4: direction cannot be 'maximum'. Did you mean 'maximi"),
        ("10", "10\nmethod: eqii", "line 4: method 'eqii' is not known. Did you mean 'eqi'"),
        ("10", "10\nmethod:\n  name: eqi\n  bta: 1", "line 6: method.bta: .*Did you mean 'beta'"),
        ("10", "10\nmethod:\n  name: eqi\n  beta: 7", "line 6: method.beta: .*must be"),
        ("10", "10\nmethod: {python: sim.py:law}", "line 4: method must be .*propose"),
        ("10", "10\nworkers: many", "line 4: workers must be"),
        ("10", "10\nresources:\n  memory: 8", "line 5: resources.memory .*unit"),
        ("10", "10\ntracking: mlruns", "line 4: tracking: 'mlruns' is not a store"),
        ("10", "10\ndata: none.csv", "line 4: data: There is no file project/none.csv"),
        ("10", "10\nout: [a]", "line 4: out: must be one piece of text"),
        ("10", "10\ncoarse_simulator: {problem: branin}", "line 4: coarse_simulator: .*no coarse simulator"),
        ("{x: [0, 1]}", "\n  x: [0, 1]\n  y: [2, 1]", "line 4: space.y: low .* Swap them"),
        ("{x: [0, 1]}", "[x]", "line 2: space: must be a mapping"),
        ("space: {x: [0, 1]}", "", "space is missing"),
        ("simulator", "problems", "line 1: problems: .*nkoray bench"),
        ("{python: sim.py:simulate}", "sim.py", "line 1: simulator: write it as {python"),
        ("python", "pyton", "line 1: simulator.pyton: .*Did you mean 'python'"),
        ("simulate}", "simulat}", "line 1: simulator.python: .*Did you mean 'simulate'"),
        ("simulate}", "law}", r"line 1: simulator.python: .*law\(params, rng\)"),
        ("simulate}", "simulate, options: {shfit: 1}}", "line 1: simulator.python: .*'shfit'"),
        ("simulate}", "simulate, files: [none]}", "line 1: simulator.files: There is no file"),
        ("simulate}", "simulate, problem: branin}", "line 1: simulator: both python and problem"),
        ("python: sim.py:simulate", "problem: brannin", "line 1: simulator.problem: .*Did you mean 'branin'"),
        ("python: sim.py:simulate", "problem: inventory", "line 2: space.x: .*no such parameter"),
        (
            "python: sim.py:simulate",
            "command: [ehco]",
            "line 1: simulator.command: there is no program 'ehco'",
        ),
        ("python: sim.py:simulate", "command: echo 1", "line 1: simulator.command must be a list"),
        (
            " {python: sim.py:simulate}",
            "\n  command: [echo]\n  output:\n    pattern: '(.*)'",
            "line 4: simulator.output.pattern: the value is not marked",
        ),
    ],
)
def test_a_mistake_is_named_with_file_line_key_and_cure(read, old, new, message):
    with pytest.raises(nkoray.InputError, match=rf"^project/queue\.yaml[,:] {message}"):
        read(PLAIN.replace(old, new))


def test_a_wrong_option_is_not_blamed_on_the_file(read):
    with pytest.raises(nkoray.InputError, match=r"^budget must be"):
        read(PLAIN, budget=0)
