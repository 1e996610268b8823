"""The examples and links of the README, CONTRIBUTING and the pages that no one package owns."""

import re
import sys
import types
from pathlib import Path

import pytest

from nkoray.cluster.connection import connect
from nkoray.methods.registry import METHODS, Entry
from tests.support.driving import solve

ROOT = Path(__file__).parents[1]
PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("dashboards/*.md"), *ROOT.glob("jobs/*.md")]
PAGES += ROOT.glob("docs/examples/*/README.md")


def examples(page):
    return re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


@pytest.mark.parametrize(
    "code",
    [
        code
        for page in ("python", "methods", "results", "goals", "parameters")
        for code in examples(f"docs/{page}.md")
    ],
    ids=lambda _: "",
)
def test_the_examples_run_and_their_assertions_hold(code):
    assert "assert " in code
    exec(code, {})


@pytest.mark.slow
def test_the_readme_example_runs(tracking_uri, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", tracking_uri)
    [code] = examples("README.md")
    with connect(cpus=1):  # With one replica the seed alone decides the study, and not the order of results.
        exec(code, names := {"__name__": "__main__"})
    assert names["result"].params["x"] == pytest.approx(0.3, abs=0.15) and names["result"].mlflow_run_id
    assert Path("runs/first/report.html").exists()


def test_a_method_and_a_problem_are_added_as_contributing_says(monkeypatch):
    module = types.ModuleType("nkoray.methods.infill.ambitious")
    monkeypatch.setitem(sys.modules, module.__name__, module)
    monkeypatch.setitem(METHODS, "ambitious", Entry("infill.ambitious:Ambitious", "EI with a margin"))
    for code in examples("CONTRIBUTING.md"):
        exec(code, vars(module))
    [problem] = module.PROBLEMS
    result = solve(problem.simulator(), problem.space, 30, {"name": "ambitious", "margin": 0.01})
    assert problem.truth(result.params) < 0.03


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            ]
