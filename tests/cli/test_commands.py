"""The commands that start neither Ray nor MLflow."""

import subprocess
import sys
from pathlib import Path

import pytest

from nkoray import __version__
from nkoray.config.document import read_document
from nkoray.config.grid import read_grid
from nkoray.methods.registry import METHODS
from nkoray.problems import PROBLEMS
from tests.support.cli import nkoray


def with_imports(*arguments):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "nkoray", *arguments], capture_output=True, text=True
    )
    lines = done.stderr.splitlines()
    modules = {line.rpartition("|")[2].strip() for line in lines if line.startswith("import time:")}
    return done, modules, [line for line in lines if not line.startswith("import time:")]


def check(capfd, code=None, *options, simulator="{python: sim.py:f}", more=""):
    Path("sim.py").write_text(code or "")
    Path("s.yaml").write_text(f"simulator: {simulator}\nspace: {{x: [0, 8]}}\nbudget: 50\n{more}")
    return nkoray(capfd, "check", "s.yaml", *options)


def test_help_loads_no_heavy_library():
    done, modules, _ = with_imports("--help")
    assert done.returncode == 0 and "nkoray init" in done.stdout
    assert "nkoray.cli.run" in modules
    assert modules.isdisjoint({"ray", "mlflow", "pandas", "matplotlib", "scipy", "numpy"})


def test_a_wrong_config_gets_exit_2_and_one_line_before_ray_is_loaded():
    Path("s.yaml").write_text("simulator: {problem: branin}\nbudget: 10\ndirection: up\n")
    done, modules, messages = with_imports("run", "s.yaml")
    assert (done.returncode, done.stdout, len(messages)) == (2, "", 1)
    assert messages[0].startswith("Error: s.yaml, line 3: direction cannot be 'up'.")
    assert "ray._private.node" not in modules and "mlflow" not in modules
    assert not Path("runs").exists()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["run", "none.yaml"], "There is no file none.yaml"),
        (["check", "."], "is a folder"),
        (["run", "s.yaml", "--budget", "lots"], "--budget"),
        (["report", "nowhere"], "nowhere"),
        (["ui"], "Run a study first"),
        (["bench", "none.yaml"], "There is no file none.yaml"),
    ],
)
def test_a_wrong_argument_gets_exit_2(capfd, arguments, cause):
    ran = nkoray(capfd, *arguments)
    assert (ran.status, ran.out) == (2, "")
    assert cause in ran.err


def test_version_and_list(capfd):
    assert nkoray(capfd, "--version") == (0, f"nkoray {__version__}\n", "")
    listed = [line.split()[0] for line in nkoray(capfd, "list").out.splitlines() if line.startswith(" ")]
    assert listed == [*METHODS, *PROBLEMS]


@pytest.mark.parametrize("options", [[], ["--command"]])
def test_a_starter_project_passes_its_check_and_is_never_overwritten(capfd, options):
    assert "nkoray check 'my study/study.yaml'" in nkoray(capfd, "init", "my study", *options).out
    ran = nkoray(capfd, "check", "my study/study.yaml")
    assert (ran.status, ran.err) == (0, "")
    assert "increment 5" in ran.out and "failed" not in ran.out and "doubt" not in ran.out
    assert not Path("runs").exists()
    if not options:
        assert read_grid(read_document("my study/grid.yaml")).plan.name == "my-grid"

    Path("my study/study.yaml").write_text("mine")
    assert nkoray(capfd, "init", "my study", *options).status == 2
    assert Path("my study/study.yaml").read_text() == "mine"


def test_check_shows_what_a_program_printed_and_what_was_made_of_it(capfd):
    simulator = r"{command: [echo, 'k {x}D1 0.5'], output: {pattern: 'k (?P<value>\S+) (?P<sd>\S+)'}}"
    ran = check(capfd, simulator=simulator)
    for shown in (
        "echo 'k 4.0D1 0.5'",
        "value '4.0D1', sd '0.5'",
        "40.00 (SD 0.50)",
        "does the seed reach it?",
    ):
        assert shown in ran.out
    assert "{seed} is in no argument" in ran.err


def test_check_measures_the_noise_and_doubts_a_wrong_report_of_it(capfd):
    Path("old.csv").write_text("x;value\n0,5;1,5\n0,5;2,5")
    code = "def f(params, rng):\n print('chatter')\n return rng.normal(0, 2), 0.01"
    ran = check(capfd, code, "--increments", 400, more="data: old.csv")
    assert float(ran.out.partition("seen noise      SD ")[2].split()[0]) == pytest.approx(2, rel=0.15)
    assert "far more than reported" in ran.out
    assert "2 results at 1 point" in ran.out and "from 1.5 to 2.5" in ran.out
    assert "chatter" in ran.err and "chatter" not in ran.out


@pytest.mark.parametrize(
    ("code", "shown"),
    [
        ("def f(params, rng):\n return params['typo']", "line 2, in f"),
        ("import time\ndef f(params, rng): time.sleep(100)", "increment_timeout"),
        ("class f:\n def __init__(self): open('mesh')\n def __call__(self, params, rng): ...", "'mesh'"),
    ],
)
def test_check_fails_with_the_simulators_own_error(capfd, code, shown):
    ran = check(capfd, code, more="increment_timeout: 0.3" * ("sleep" in code))
    assert ran.status == 1
    assert shown in ran.out + ran.err


def test_init_adds_the_files_for_a_cluster_to_a_project_and_replaces_none(capfd, tmp_path):
    (tmp_path / "study.yaml").write_text("mine")
    assert nkoray(capfd, "init", "--cluster").status == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == [
        "runtime_env.yaml",
        "slurm.sbatch",
        "study.yaml",
    ]
    assert nkoray(capfd, "init", "--cluster").status == 2

    (tmp_path / "study.yaml").unlink()
    (tmp_path / "runtime_env.yaml").write_text("mine")
    assert nkoray(capfd, "init").status == 0
    assert (tmp_path / "runtime_env.yaml").read_text() == "mine"
