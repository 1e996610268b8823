"""The examples and recipes of the pages on clusters and recovery."""

import re
import subprocess
from pathlib import Path

import yaml

from nkoray.cluster.resources import Resources

ROOT = Path(__file__).parents[2]


def example(page, language):
    [code] = re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)
    return code


def test_the_resume_example_runs():
    exec(example("recovery.md", "python"), names := {})
    assert names["more"].increments == 30
    assert {"journal.jsonl", "result.json", "history.csv", "report.html"} <= {
        file.name for file in Path("runs/demo").iterdir()
    }


def test_the_resources_example_is_valid():
    resources = Resources.read(yaml.safe_load(example("clusters.md", "yaml"))["resources"])
    assert resources.amounts == {"CPU": 8, "GPU": 1, "memory": 16e9, "licence": 1}


def test_the_recipes_parse_and_name_a_ray_that_nkoray_accepts():
    subprocess.run(["bash", "-n", ROOT / "jobs" / "slurm.sbatch"], check=True)
    job = yaml.safe_load((ROOT / "jobs" / "kuberay.yaml").read_text())["spec"]
    assert "MLFLOW_TRACKING_URI" in yaml.safe_load(job["runtimeEnvYAML"])["env_vars"]
    minor = job["rayClusterSpec"]["rayVersion"].rpartition(".")[0]
    assert f'"ray[default]>={minor},' in (ROOT / "pyproject.toml").read_text()
