"""The examples and links of the README, CONTRIBUTING and the pages that no one package owns."""

import inspect
import re
import sys
import types
from functools import partial
from operator import attrgetter
from pathlib import Path

import pytest

import nkoray
from nkoray.methods.registry import METHODS, Entry
from tests.support.driving import solve

ROOT = Path(__file__).parents[1]
PAGES = [
    *ROOT.glob("*.md"),
    *ROOT.glob("docs/**/*.md"),
    *ROOT.glob("dashboards/*.md"),
    *ROOT.glob("jobs/*.md"),
]
PAGES += ROOT.glob("docs/examples/*/README.md")


def examples(page):
    return re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


@pytest.mark.parametrize(
    "code",
    [
        code
        for page in (
            "python",
            "methods",
            "results",
            "goals",
            "compare",
            "requirements",
            "parameters",
            "how-to/penalties-and-constraints",
        )
        for code in examples(f"docs/{page}.md")
    ],
    ids=lambda _: "",
)
def test_the_examples_run_and_their_assertions_hold(code, words_only):
    assert "assert " in code
    exec(code, {})


@pytest.mark.slow
def test_the_readme_example_runs(embedded_ray, tracking_uri, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", tracking_uri)
    [code] = examples("README.md")
    # With one replica the seed alone decides the study, and not the order of results.
    monkeypatch.setattr(nkoray, "optimize", partial(nkoray.optimize, workers=1))
    exec(code, names := {"__name__": "__main__"})
    result = names["result"]
    # By the gamma law's loss function, the service is 0.95 at a stock of 155.8.
    assert 155.8 < result.params["stock"] < 165 and result.gain.interval[0] > 2800 and result.mlflow_run_id
    assert Path("runs/first/report.html").exists()


def test_the_api_reference_has_every_public_name_and_describes_its_arguments():
    listed = re.findall(
        r":: nkoray\.([\w.]+)(\(\))?\n(?:   :members:(.*))?", (ROOT / "docs/api.md").read_text()
    )
    assert {name.partition(".")[0] for name, *_ in listed} == set(nkoray.__all__)
    undescribed = []
    for name, _, members in listed:
        target = attrgetter(name)(nkoray)
        members = re.findall(r"\w+", members) or getattr(target, "__all__", ())
        members = members or (dir(target) if target in (nkoray.Optimizer, nkoray.Kriging) else ())
        for each in [target, *(getattr(target, member) for member in members if member[0] != "_")]:
            if callable(each) and not name.endswith("Error") and each is not nkoray.Kriging:
                described = re.findall(r"^    (\w+): ", inspect.getdoc(each), re.MULTILINE)
                described += re.findall(r"`(\w+)`", each.__doc__) * (each is nkoray.Optimizer)
                arguments = set(inspect.signature(each).parameters) - {"self", "_snapshot", *described}
                undescribed += [f"{each.__qualname__}: {argument}" for argument in arguments]
    assert undescribed == []


def test_the_paths_given_to_contributors_exist():
    for page, folder in [("docs/architecture.md", ROOT / "nkoray"), ("CONTRIBUTING.md", ROOT)]:
        paths = re.findall(r"`(\w+/[\w/]+\.\w+)`", (ROOT / page).read_text())
        assert paths and [path for path in paths if not (folder / path).exists()] == []


def test_a_method_and_a_problem_are_added_as_contributing_says(monkeypatch):
    module = types.ModuleType("nkoray.methods.papers.infill.ambitious")
    monkeypatch.setitem(sys.modules, module.__name__, module)
    monkeypatch.setitem(METHODS, "ambitious", Entry("papers.infill.ambitious:Ambitious", "EI with a margin"))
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
