"""The examples and tables of docs/simulators.md and docs/configuration.md."""

import importlib
import re
from pathlib import Path

import pytest

from nkoray.cli import app
from nkoray.config.simulator import CommandSection
from nkoray.config.study import StudySection, read_study
from nkoray.readers.yaml_tree import parse_yaml
from nkoray.simulators import as_simulator, load_object
from nkoray.simulators.command.output import Output
from nkoray.simulators.command.placeholders import BUILT_IN
from tests.support.cli import nkoray

ROOT = Path(__file__).parents[2]
SIMULATORS, CONFIGURATION = (
    (ROOT / "docs" / f"{page}.md").read_text(encoding="utf-8") for page in ("simulators", "configuration")
)
# A block's first line names it.
BLOCKS = dict(re.findall(r"```\w+\n# (\S+).*?\n(.*?)```", SIMULATORS + CONFIGURATION, re.DOTALL))
FILES = {name: text for name, text in BLOCKS.items() if re.fullmatch(r"\w+\.\w+", name)}


@pytest.fixture
def project(capfd):
    nkoray(capfd, "init", "--command")
    for name, text in FILES.items():
        Path(name).write_text(f"# {name}\n{text}")


@pytest.mark.parametrize("config", [name for name in FILES if name.endswith(".yaml")])
def test_each_config_passes_its_check(project, capfd, config):
    ran = nkoray(capfd, "check", config, "--increments", 2)
    assert (ran.status, ran.err) == (0, "")
    assert "seen noise" in ran.out and "failed" not in ran.out


def test_the_chain_example_grows_more_precise(project):
    runner = as_simulator(load_object("sim.py:converge", Path())).start()
    last = [runner.run({"x": 0.8}, 0, increment, 0) for increment in range(50)][-1]
    assert last.value == pytest.approx(0.25, abs=0.015)
    assert last.variance == pytest.approx(0.1**2 / 1000, rel=0.2)


def test_the_own_method_is_built_with_its_options(project):
    from nkoray import Optimizer

    arguments = read_study("own.yaml").arguments
    optimizer = Optimizer(arguments["space"], 30, method=arguments["method"])
    assert [optimizer.ask().point for _ in range(4)] == [0, 0, 0, 1]


def test_the_error_shown_is_the_one_given(project, capfd):
    Path("queue.yaml").write_text(Path("queue.yaml").read_text().replace("budget", "budjet"))
    assert f"```text\n{nkoray(capfd, 'run', 'queue.yaml').err}```" in CONFIGURATION


@pytest.mark.parametrize(
    ("code", "other_line", "k", "sd"),
    [
        ("OpenMC", " k-effective (Collision)     = 1.02685 +/- 0.00111", 1.02636, 0.00084),
        ("MCNP", " the final keff estimator values follow", 0.99946, 0.00063),
        ("Serpent", "ABS_KINF    (idx, [1:   2]) = [  1.33680E+00 5.8E-05 ];", 1.18951, 1.18951 * 7.3e-5),
    ],
)
def test_the_transport_codes_patterns_read_their_lines(code, other_line, k, sd):
    line = BLOCKS[code].splitlines()[0].removeprefix("# ")
    output = Output(parse_yaml(BLOCKS[code]).plain()["output"])
    assert output.read(f"{other_line}\n{line}\n{other_line}\n", code)[0] == (k, pytest.approx(sd**2))


@pytest.mark.parametrize("name", [name for name in BLOCKS if name.startswith("configs/")])
def test_quotations_match_their_files(name):
    assert BLOCKS[name] in (ROOT / name).read_text()


def first_cells(page):
    return set(re.findall(r"`\{?([\w ]+)", " ".join(re.findall(r"^\| (`.*?) \|", page, re.MULTILINE))))


def test_every_key_placeholder_and_command_has_its_row():
    assert {*CommandSection.model_fields, *BUILT_IN} <= first_cells(SIMULATORS)
    assert set(StudySection.model_fields) <= first_cells(CONFIGURATION)
    for command in app.registered_commands:
        assert f"| `nkoray {command.name or command.callback.__name__}" in CONFIGURATION


LIMITS = """
space.MAX_DIMENSION space.MAX_CHOICES optimizer.MAX_BUDGET study.MAX_POINTS
cluster.sizing.MAX_WORKERS readers.results.MAX_MAGNITUDE
readers.results.MAX_OUTPUTS optimizer.goal_settings.MAX_OBJECTIVES readers.named_rows.MAX_NAMED_ROWS
optimizer.conditions.MAX_FIDELITIES readers.samples.MAX_SAMPLES optimizer.goal_settings.MAX_STARTS
space.constraints.MAX_CONSTRAINTS space.constraints.parser.MAX_CHARACTERS space.constraints.parser.MAX_DEPTH
store.grid.plan.MAX_STUDIES store.grid.plan.MAX_SETTINGS store.grid.plan.MAX_METHODS
config.document.MAX_CONFIG_BYTES readers.yaml_tree.MAX_NESTING readers.yaml_tree.MAX_VALUES
readers.table.MAX_DATA_BYTES readers.table.MAX_ROWS simulators.bundle.MAX_BUNDLE_BYTES
simulators.command.launcher.MAX_OUTPUT_BYTES simulators.command.folders.MAX_FAILURES_KEPT
simulators.command.folders.MAX_KEPT_LOG_BYTES simulators.base.MAX_OPEN_CHAINS
"""


def test_the_table_of_limits_holds_those_in_force():
    in_force = []
    for module, _, name in (limit.rpartition(".") for limit in LIMITS.split()):
        value = getattr(importlib.import_module(f"nkoray.{module}"), name)
        in_force.append(f"{value // 2**20} MiB" if name.endswith("BYTES") else f"{value:,}")
    assert re.findall(r"\| (\d[^|]*) \|$", CONFIGURATION.partition("## Limits")[2], re.MULTILINE) == in_force


@pytest.mark.parametrize("name", ["ciw", "lammps", "sumo"])
def test_an_examples_page_shows_its_config(name):
    folder = ROOT / "docs/examples" / name
    assert f"# study.yaml\n{(folder / 'study.yaml').read_text()}```" in (folder / "README.md").read_text()
