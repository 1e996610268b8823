"""A user's code reaches a process that has neither their folder nor their sys.path."""

import pickle
import shutil
import subprocess
import sys
import threading

import pytest

from nkoray import InputError
from nkoray.config.study import read_study
from nkoray.simulators import as_simulator, load_object

REPLICA = "import pickle, sys; print(pickle.load(sys.stdin.buffer).start().run({'x': 1.0}, 0, 0).value)"
SIBLINGS = {
    "near.py": "from physics.units import SCALE\ndef scaled(x): return x * SCALE",
    "late.py": "OFFSET = 5",
    "physics/__init__.py": "",
    "physics/units.py": "from .base import BASE\nSCALE = 10 * BASE",
    "physics/base.py": "BASE = 10",
}
SIMULATOR = """
from dataclasses import dataclass
from near import scaled

@dataclass
class Model:
    extra: int = 20
    def __call__(self, params, rng):
        import late
        yield scaled(params["x"]) + late.OFFSET + self.extra
"""
SEND = "\nimport pickle, sys, nkoray.simulators as s; pickle.dump(s.as_simulator(Model), sys.stdout.buffer)"


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


def value_elsewhere(pickled):
    done = subprocess.run([sys.executable, "-P", "-c", REPLICA], input=pickled, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return float(done.stdout)


def test_a_file_travels_with_its_siblings_and_its_listed_data(tmp_path):
    reading = (
        "from pathlib import Path\nEXTRA = int((Path(__file__).parent / 'tables/extra.txt').read_text())\n"
    )
    config = "simulator: {python: 'my sim.py:Model', files: [tables]}\nspace: {x: [0, 1]}\nbudget: 5"
    files = {
        "my sim.py": reading + SIMULATOR.replace("20", "EXTRA"),
        "tables/extra.txt": "30",
        "s.yaml": config,
    }
    folder = write(tmp_path / "project", SIBLINGS | files)
    pickled = pickle.dumps(read_study(folder / "s.yaml").arguments["simulator"])
    shutil.rmtree(folder)
    assert value_elsewhere(pickled) == 135


@pytest.mark.parametrize("how", [["script.py"], ["-c", SIMULATOR + SEND]], ids=["script", "interactive"])
def test_code_in_main_travels_with_the_modules_that_it_imports(tmp_path, how):
    folder = write(tmp_path / "project", SIBLINGS | {"script.py": SIMULATOR + SEND})
    pickled = subprocess.run([sys.executable, *how], cwd=folder, capture_output=True, check=True).stdout
    shutil.rmtree(folder)
    assert value_elsewhere(pickled) == 125


def test_an_edit_during_a_study_does_not_reach_later_replicas(tmp_path):
    write(tmp_path, SIBLINGS | {"sim.py": SIMULATOR})
    pickled = pickle.dumps(as_simulator(load_object("sim.py:Model", tmp_path)))
    write(tmp_path, {"late.py": "OFFSET = 6"})
    assert value_elsewhere(pickled) == 125


def test_on_a_shared_disk_unlisted_data_is_found_and_a_library_is_not_displaced(tmp_path):
    code = "def f(params, rng):\n import colorsys\n return len(colorsys.rgb_to_hsv(0, 0, 0)) + N\n"
    code += "import pathlib\nN = int(pathlib.Path(__file__).with_name('n.txt').read_text())"
    write(tmp_path, {"colorsys.py": code, "n.txt": "4"})
    assert value_elsewhere(pickle.dumps(as_simulator(load_object("colorsys.py:f", tmp_path)))) == 7


def test_two_projects_keep_their_own_modules_of_one_name(tmp_path):
    for number in (1, 2):
        folder = write(
            tmp_path / str(number), {"sim.py": "from shared_name import N", "shared_name.py": f"N = {number}"}
        )
        assert load_object("sim.py:N", folder) == number
        assert load_object("shared_name:N", folder) == number


def test_what_cannot_be_pickled_runs_here_and_is_refused_for_travel():
    lock = threading.Lock()
    simulator = as_simulator(lambda params, rng: float(lock.locked()))
    assert simulator.start().run({}, 0, 0).value == 0
    with pytest.raises(InputError, match=r"cannot be sent.*lock.*workers=0"):
        pickle.dumps(simulator)


@pytest.mark.parametrize(
    ("reference", "code", "message"),
    [
        ("sim.py", "", "FILE:NAME"),
        ("simm.py:f", "", "Did you mean 'sim.py'"),
        ("sim.py:simulat", "def simulate(p, r): ...", "Did you mean 'simulate'"),
        ("sim.py:f", "\ndef f(:", r"sim.py, line 2: SyntaxError"),
        ("sim.py:f", "\n\nimport no_such_module", r"sim.py, line 3: ModuleNotFoundError"),
        ("sim.py:f", "raise SystemExit", "__main__"),
    ],
)
def test_a_file_that_cannot_be_loaded_says_why(tmp_path, reference, code, message):
    with pytest.raises(InputError, match=message):
        load_object(reference, write(tmp_path, {"sim.py": code}))


ORIGINAL = """
import identity_helper
NOISE = 0.1
budget = 100
def bias(): return 1
def simulate(params, rng):
    budget = 3
    return bias() + NOISE * identity_helper.K * budget
"""


@pytest.mark.parametrize(
    ("old", "new", "is_same"),
    [
        ("budget = 100", "budget = 200", True),
        ("    budget = 3", '    """Why."""\n\n    budget  =  3  # a comment', True),
        ("budget = 3", "budget = 4", False),
        ("NOISE = 0.1", "NOISE = 0.2", False),
        ("return 1", "return 2", False),
        ("K = 1", "K = 2", False),
    ],
)
def test_identity_follows_the_code_that_the_simulator_reaches_and_not_its_folder(tmp_path, old, new, is_same):
    files = {"sim.py": ORIGINAL, "identity_helper.py": "K = 1"}
    edited = {name: text.replace(old, new) for name, text in files.items()}
    before = as_simulator(load_object("sim.py:simulate", write(tmp_path / "a", files))).describe()
    after = as_simulator(load_object("sim.py:simulate", write(tmp_path / "b", edited))).describe()
    assert (before == after) is is_same
