"""The examples and recipes of the pages on clusters and recovery."""

import re
import subprocess
import tomllib
from pathlib import Path

import yaml
from packaging.requirements import Requirement

from nkoray.cluster.resources import Resources
from nkoray.config.study import read_study

ROOT = Path(__file__).parents[2]


def examples(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)


def test_the_resume_example_runs(words_only):
    [code] = examples("recovery.md", "python")
    exec(code, names := {})
    assert names["more"].increments == 30
    assert {"journal.jsonl", "result.json", "history.csv", "report.html"} <= {
        file.name for file in Path("runs/demo").iterdir()
    }


def test_the_cluster_examples_are_valid(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path), prepend=":")  # The launchers are looked for, and not run.
    for name in ("solver", "input.deck", "job.sh", "mpirun", "sbatch"):
        (tmp_path / name).write_text("#!/bin/sh\n# {x} {seed}\n")
        (tmp_path / name).chmod(0o755)
    amounts = []
    for example in examples("clusters.md", "yaml"):
        rest = {"simulator": {"command": ["./solver", "{x}"]}, "space": {"x": [0, 1]}, "budget": 5}
        (tmp_path / "study.yaml").write_text(yaml.safe_dump(rest | yaml.safe_load(example)))
        amounts.append(Resources.read(read_study(tmp_path / "study.yaml").arguments["resources"]).amounts)
    assert amounts == [{"CPU": 8}, {"CPU": 0.25}, {"CPU": 8, "GPU": 1, "memory": 16e9, "licence": 1}]


def test_an_intel_mac_gets_a_numba_that_has_a_wheel_for_it():
    needed = map(Requirement, tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"])
    [bound] = [each for each in needed if each.name == "numba" and each.marker]
    assert "0.62.1" in bound.specifier and "0.63.0" not in bound.specifier
    for machine in ("x86_64", "arm64"):
        assert bound.marker.evaluate({"sys_platform": "darwin", "platform_machine": machine}) == (
            machine != "arm64"
        )


def test_the_recipes_parse_and_name_a_ray_that_nkoray_accepts():
    subprocess.run(["bash", "-n", ROOT / "jobs" / "slurm.sbatch"], check=True)
    job = yaml.safe_load((ROOT / "jobs" / "kuberay.yaml").read_text())["spec"]
    assert "MLFLOW_TRACKING_URI" in yaml.safe_load(job["runtimeEnvYAML"])["env_vars"]
    assert job["rayClusterSpec"]["headGroupSpec"]["template"]["spec"]["securityContext"]["fsGroup"]
    needed = map(Requirement, tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"])
    [ray] = [each for each in needed if each.name == "ray"]
    assert job["rayClusterSpec"]["rayVersion"] in ray.specifier
