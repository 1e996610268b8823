"""What is said of measures, scenarios, fidelities and conditional parameters."""

import dataclasses
import math

import numpy as np
import pandas as pd
import pytest

from nkoray import Choice, Real, Samples
from nkoray.cli.summary import summary
from nkoray.reports.study import facts, progress
from nkoray.results.sections import breakdowns
from nkoray.store.stored import load_study
from nkoray.tracking.store import safe_key
from tests.reports.study.test_report import study, words
from tests.support.cli import nkoray

pytestmark = pytest.mark.usefixtures("words_only")
X = {"x": (0.0, 1.0)}


def printed(result):
    return " ".join(summary(result, result._goal, {"name": "s", "tracking": False}).split())


def queue(params, rng):
    waits = params.get("demand", 1.0) * rng.uniform(size=40)
    return {"cost": params["x"] + rng.uniform(), "wait": Samples(waits)}


def test_single_results_never_stand_for_a_measure(tmp_path, capfd):
    goal = {"objective": "quantile(cost, 0.9)", "constraints": ["sd(cost) <= 1"], "baseline": {"x": 1.0}}
    result = study(tmp_path, queue, X, method="auto", budget=100, **goal)
    stored, text = load_study(tmp_path), words(tmp_path)
    assert len(progress.course(stored)["results"]["value"]) == 0
    assert "luckiest result" not in text and "model's mean" not in text and "(SD" not in printed(result)
    # One increment's own SD is 0, and that of a uniform is 0.29.
    assert 0.05 < facts.at_baseline(stored)["sd(cost)"][0] < 0.6
    status = " ".join(nkoray(capfd, "status", tmp_path).out.split())
    assert "(SD" not in status and f"sd(cost) <= 1 {result.feasibility}" in status


def test_each_requirement_is_shown_by_scenario_and_of_thousands_only_the_worst(tmp_path):
    scenarios = {"calm": {"demand": 1.0, "scenario_weight": 9}, "<peak>": {"demand": 4.0}}
    goal = {"objective": "cost", "constraints": ["wait <= 1", "worst(quantile(wait, 0.5)) <= 3"]}
    result = study(tmp_path, queue, X, method="auto", scenarios=scenarios, **goal)
    mix, each, cost = breakdowns(result, result._goal)
    assert [(row[0], row[3], row[2]) for row in mix.rows] == [
        ("<peak>", "10%", "wait <= 1"),
        ("calm", "90%", ""),
    ]
    assert "Only worst(...)" in mix.remark and each.remark == cost.remark == ""
    for text in (words(tmp_path), printed(result)):
        assert (
            "quantile(wait, 0.5) by scenario" in text
            and "<peak>" in text
            and text.count("is no verdict") == 1
        )
    assert "&lt;peak&gt;" in result._repr_html_()

    ends = {f"{name}_{end}": math.nan for name in result._goal.needed for end in ("low", "high")}
    waits = np.r_[np.arange(30) / 20, np.full(1970, math.nan)]
    columns = {"weight": 1 / 2000, "increments": (waits >= 0) * 1} | dict.fromkeys(result._goal.needed, waits)
    days = pd.DataFrame(columns | ends, index=[f"day {day}" for day in range(2000)])
    mix, each = breakdowns(dataclasses.replace(result, by_scenario=days), result._goal)
    assert [row[0] for row in mix.rows] == [f"day {day}" for day in range(29, 24, -1)]
    assert "30 of the 2,000 scenarios were run at the answer, and 9 looked beyond" in mix.remark
    assert all("one increment" in row[1] for row in mix.rows) and "and 0 looked beyond" in each.remark


def test_levels_have_the_users_names_and_a_baseline_its_own_parameters(tmp_path):
    def mesh(params, rng):
        return params.get("gap", 2.0) + params["x"] + params["bias"] + rng.normal(0, 0.01)

    # The names of the two unnamed levels, the other way round.
    levels = {"fine": {"bias": 100.0, "relative_cost": 0.1}, "coarse": {"bias": 0.0}}
    space = X | {"rule": Choice(["a", "b"]), "gap": Real(0, 1, when="rule == 'a'")}
    result = study(
        tmp_path, mesh, space, method="auto", budget=30, fidelities=levels, baseline={"x": 1, "rule": "b"}
    )
    stored, cheap = load_study(tmp_path), int((result.history.fidelity == "fine").sum())
    assert 0 < progress.course(stored)["results"]["value"].max() < 10
    assert f"increments, {cheap} fine." in printed(result)
    for text in (words(tmp_path), printed(result)):
        assert f"Correlation with coarse fine 0.1 {cheap} {cheap / 10:g} " in text
    assert "not used" in words(tmp_path) and "0 to 1, when rule == 'a'" in words(tmp_path)


def test_mlflows_key_spells_a_measure_out():
    assert safe_key("worst(quantile(wait, 0.95))").startswith("worst of quantile of wait at 0.95 id-")
    assert safe_key("prob(gain >= 9)").startswith("prob of gain at least 9 id-")
    assert len("Estimate in the search - too good to compare/" + safe_key("mean(a) + " * 50)) <= 250
