"""What holds of a study of `Designs` for every seed."""

import json
from pathlib import Path

import numpy as np
import pytest

import nkoray
from nkoray import Designs, InputError, Optimizer
from nkoray.streams import simulator_rng
from tests.support.cli import nkoray as cli
from tests.support.studies import decided

STOCKS = {"today": {"stock": 250}, "lean": {"stock": 160}, "bare": {"stock": 60}, "<b>twin": {"stock": 160}}
GOAL = {"objective": "cost", "constraints": ["service >= 0.9"], "baseline": "today"}


def depot(params, rng):
    demand = rng.normal(100, 10)
    return {"cost": params["stock"] + demand + rng.normal(0, 1), "service": params["stock"] / (1.2 * demand)}


def solve(simulate, designs, budget, **settings):
    optimizer = Optimizer(Designs(designs), budget, **settings)
    while increment := optimizer.ask():
        try:
            optimizer.tell(increment, simulate(increment.params, simulator_rng(0, increment.stream)))
        except ArithmeticError as error:
            optimizer.fail(increment, error)
    return optimizer.result()


def test_a_study_gives_each_design_its_verdict_resumes_and_is_reported(words_only):
    study = dict(simulator=depot, space=Designs(STOCKS), out="study", workers=0, tracking=False, **GOAL)
    first = nkoray.optimize(**study, budget=100)
    result = nkoray.optimize(**study, budget=200)
    table = result.comparison
    assert (result.design, result.params, result.baseline) == ("lean", {"stock": 160}, {"stock": 250})
    assert list(table.index) == ["lean", "<b>twin", "today", "bare"]
    assert list(table.feasibility) == list(table["service >= 0.9"]) == ["confirmed"] * 3 + ["violated"]
    assert list(table.contender) == [True, True, False, False]
    assert table.increments.sum() == 200 and table.increments["bare"] < 25
    assert 88 < result.gain.interval[0] <= 90 <= result.gain.interval[1] < 92
    assert result.history.groupby("design").size().to_dict() == table.increments.to_dict()
    assert decided(result.history).head(100).equals(decided(first.history))
    assert nkoray.load("study").comparison.equals(table)
    assert json.loads(Path("study/result.json").read_text())["comparison"][0]["design"] == "lean"
    page = Path("study/report.html").read_text()
    assert "cannot be told apart from &lt;b&gt;twin" in page and "<b>twin" not in page + result._repr_html_()
    with pytest.raises(InputError, match="no model"):
        result.predict({"stock": 100})
    with pytest.raises(InputError, match="another study"):
        nkoray.optimize(**study | {"space": Designs(dict(reversed(STOCKS.items())))}, budget=300)


def test_a_config_names_a_file_of_designs_and_stops_within_its_tolerance(capfd, words_only):
    Path("stocks.csv").write_text("name,stock\ntoday,250\nlean,160\nleaner,159\n")
    config = {"simulator": {"python": f"{__name__}:depot"}, "designs": "stocks.csv", "tolerance": 5}
    Path("study.yaml").write_text(
        json.dumps(config | GOAL | {"budget": 500, "workers": 0, "tracking": False})
    )
    assert "leaner" in cli(capfd, "check", "study.yaml").out
    ran = cli(capfd, "run", "study.yaml")
    assert ran.status == 0 and "stopped by its own rule" in ran.out and "beaten" in ran.out
    assert nkoray.load("runs/study").comparison.behind.iloc[0] <= 5
    assert "Answer: leaner" in cli(capfd, "status", "runs/study").out


def test_a_result_that_overtakes_another_waits_for_it():
    optimizer = Optimizer(Designs([{"x": 0}]), 40)
    first, *rest = [optimizer.ask() for _ in range(40)]
    optimizer.tell(first, 1.5)
    for increment in rest[1:]:
        optimizer.tell(increment, -2.5)
    assert optimizer.result().value == 1.5
    optimizer.tell(rest[0], -2.5)
    assert optimizer.result().value == pytest.approx(-2.4)


def test_an_event_that_was_never_seen_is_not_ruled_out():
    result = solve(lambda params, rng: 0, [{"x": 0}, {"x": 1}], 200)
    assert (result.comparison.high > 1 - 0.025 ** (1 / 100)).all() and result.comparison.contender.all()
    assert result.comparison.behind.iloc[0] > 0.03


def test_a_design_that_mostly_fails_does_not_win_and_one_that_always_does_is_dropped():
    def simulate(params, rng):
        if rng.random() < params["failing"]:
            raise ArithmeticError("diverged")
        return params["failing"] + rng.normal(0, 0.01)

    result = solve(simulate, [{"failing": 1}, {"failing": 0.9}, {"failing": 0}], 200, direction="maximize")
    assert result.design == "2" and result.comparison.increments["0"] == 10
    assert "failed" in result.notes[0]


def test_ten_thousand_designs_need_no_model():
    optimizer, noise = Optimizer(Designs([{"x": x} for x in range(10_000)]), 20_000), np.random.default_rng(0)
    while increment := optimizer.ask():
        optimizer.tell(increment, abs(increment.params["x"] - 7000) + noise.normal(0, 0.01))
    result = optimizer.result()
    assert result.design == "7000" and result.comparison.contender[["6999", "7001"]].all()


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"baseline": "tody"}, "no design 'tody'. Did you mean 'today'"),
        ({"constraints": ["stock <= 200"]}, "the design 'today' breaks stock <= 200"),
        ({"method": "eqi"}, "method: .* Designs"),
        ({"start": {"stock": 60}}, "start: .* Designs"),
        ({"targets": {"cost": 1}}, "targets: .* Designs"),
        ({"objective": {"cost": "minimize", "service": "maximize"}}, "objective: .* Designs"),
        ({"outliers": "drop"}, "outliers: .* Designs"),
    ],
)
def test_what_a_list_cannot_honour_is_refused(settings, words):
    with pytest.raises(InputError, match=words):
        Optimizer(Designs(STOCKS), 100, **settings)


def test_a_measure_over_scenarios_is_compared_on_streams_that_share_their_scenario():
    def simulate(params, rng):
        return {"wait": nkoray.Samples(params["scale"] * params["demand"] * rng.exponential(size=50))}

    scenarios = {"calm": {"demand": 1, "scenario_weight": 3}, "peak": {"demand": 2}}
    goal = {"objective": "worst(quantile(wait, 0.9))", "constraints": ["scale * wait >= 1"], "tolerance": 1}
    designs = {"slow": {"scale": 2}, "fit": {"scale": 1}, "idle": {"scale": 0.5}}
    result = solve(simulate, designs, 900, scenarios=scenarios, **goal)
    assert (result.design, result.stop_reason, result.feasibility) == ("fit", "converged", "confirmed")
    assert result.comparison.feasibility["idle"] == "violated" and result.comparison.behind["fit"] <= 1
    assert np.isfinite(result.interval).all() and result.value == pytest.approx(2 * np.log(10), rel=0.3)
    assert (result.history.groupby("stream").scenario.nunique() == 1).all()
    assert list(result.by_scenario.index) == ["calm", "peak"]


def test_a_design_that_was_dropped_on_quiet_streams_returns_once_the_leader_shows_its_tail():
    optimizer, noise = (
        Optimizer(Designs([{"stock": 0}, {"stock": 1}, {"stock": 0.1}]), 600),
        np.random.default_rng(0),
    )
    while increment := optimizer.ask():
        stock, is_peak = increment.params["stock"], increment.stream % 25 == 24
        optimizer.tell(increment, stock + 200 * is_peak * (1 - stock) + noise.normal(0, 0.2))
    assert optimizer.result().design == "1"


def test_a_design_whose_worst_runs_fail_is_not_confirmed():
    def simulate(params, rng):
        if (wait := rng.exponential(params["mean"])) > 2:
            raise ArithmeticError("overflow")
        return {"cost": -params["mean"], "wait": wait}

    result = solve(
        simulate, [{"mean": 2.2}, {"mean": 0.2}], 600, objective="cost", constraints=["wait <= 1.9"]
    )
    assert result.comparison.feasibility.to_dict() == {"0": "undecided", "1": "confirmed"}
    assert result.design == "1"
