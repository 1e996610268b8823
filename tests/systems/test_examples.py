"""The examples of docs/examples on their real codes: the commands of each page, on a small budget."""

import importlib.util
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from nkoray import load
from tests.support.cli import nkoray
from tests.support.systems import MPI_ENVIRONMENT, ROOT, needs

pytestmark = needs("ciw, sumo, lammps and ngspice")


@pytest.fixture
def follow_page(capfd, monkeypatch):
    """The study's result, and what verify.py printed."""
    monkeypatch.setattr("nkoray.api.optimize._write_report", lambda *given: None)

    def follow(name, budget, verification):
        shutil.copytree(ROOT / "docs/examples" / name, ".", dirs_exist_ok=True)
        Path("verified.png").unlink()
        Path("study.yaml").write_text(Path("study.yaml").read_text() + "tracking: false\n")
        [block] = re.findall(r"```sh\n(.*?)```", Path("README.md").read_text(), re.DOTALL)
        smaller = {"check": ["--increments", 1], "run": ["--budget", budget, "--workers", 0]}
        for program, *arguments in (shlex.split(line, comments=True) for line in block.splitlines()):
            if program == "nkoray":
                ran = nkoray(capfd, *arguments, *smaller[arguments[0]])
                assert ran.status == 0 and "failed" not in ran.out and "Warning" not in ran.err, ran
            elif program == "python":
                printed = subprocess.check_output([sys.executable, *arguments, str(verification)], text=True)
            elif "install" not in arguments:
                subprocess.run([program, *arguments], check=True)
        assert Path("verified.png").exists()
        [folder] = Path("runs").iterdir()
        return load(folder), printed

    return follow


def agrees(estimate, printed, label):
    """With the first `mean ± half-width` after the label, to within twice their joint 95% interval."""
    mean, half_width = map(float, re.search(rf"{label}.*?(\S+) ± ([\d.e-]*\d)", printed).groups())
    low, high = estimate.interval
    return abs(estimate.value - mean) <= 2 * (half_width**2 + (high - low) ** 2 / 4) ** 0.5


@pytest.mark.skipif(not importlib.util.find_spec("ciw"), reason="needs ciw, from PyPI")
def test_the_clinic_is_staffed_for_less(follow_page):
    result, printed = follow_page("ciw", budget=100, verification=5)
    assert result.params["doctors"] < 8 and result.gain.interval[0] > 0
    late, half_width = map(float, re.search(r"The answer .* (\S+) ± (\S+)%", printed).groups())
    assert result.feasibility != "violated" and late - 2 * half_width <= 10


@pytest.mark.skipif(not shutil.which("ngspice"), reason="needs the package ngspice")
def test_the_amplifiers_yield_is_that_of_fresh_samples(follow_page):
    result, printed = follow_page("amplifier", budget=100, verification=20)
    [requirement] = result.requirements
    assert agrees(result.outputs[requirement.output], printed, "yield") and result.feasibility != "violated"
    assert result.value == pytest.approx(float(re.search(r"power is (\S+)", printed)[1]), rel=0.05)


@pytest.mark.skipif(not shutil.which("sumo"), reason="needs the package sumo")
def test_the_signals_delay_cars_less(follow_page):
    result, printed = follow_page("sumo", budget=24, verification=4)
    gain, half_width = map(float, re.search(r"the gain +(\S+) ± (\S+)", printed).groups())
    assert gain - half_width > 0 and agrees(result.outputs["delay"], printed, "the answer")
    assert set(result.history.fidelity) == {"rough", "full"}


@pytest.mark.skipif(not shutil.which("lmp"), reason="needs the package lammps")
def test_argon_is_calibrated_by_chains_that_restart(follow_page, monkeypatch):
    for name, value in MPI_ENVIRONMENT.items():
        monkeypatch.setenv(name, value)
    result, printed = follow_page("lammps", budget=20, verification=5000)
    assert result.history.chain.duplicated().any()
    assert result.params == {
        "epsilon": pytest.approx(0.2304, abs=0.004),
        "sigma": pytest.approx(3.395, abs=0.02),
    }
    assert all(agrees(result.outputs[name], printed, name) for name in ("pressure", "energy"))
