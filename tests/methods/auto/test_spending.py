"""Where the increments go with many workers, scenarios, cheap levels and uneven run times."""

from collections import deque

import numpy as np

from nkoray import Optimizer
from nkoray.optimizer import StudyOptimizer

SPACE = {"x": (0, 1), "y": (0, 1)}
LEVELS = {"rough": {"cells": 1, "relative_cost": 0.05}, "full": {"cells": 99}}


def bowl(params):
    return 4 * (params["x"] - 0.3) ** 2 + (params["y"] - 0.6) ** 2


def solve(optimizer, simulate):
    while increment := optimizer.ask():
        optimizer.tell(increment, simulate(increment.params, np.random.default_rng(increment.stream)))
    return optimizer.result()


def test_the_first_round_spreads_however_many_ask():
    optimizer = Optimizer(SPACE, 400)
    assert len({optimizer.ask().point for _ in range(100)}) == 100


def test_among_many_workers_some_chains_go_on_so_that_a_warm_up_shows():
    optimizer, held, rng = Optimizer(SPACE, 100), {}, np.random.default_rng(0)
    out = deque((worker, optimizer.ask()) for worker in range(25))
    while out:
        worker, increment = out.popleft()
        chain, steps = held.setdefault((worker, increment.point), (increment.id, []))
        steps.append(bowl(increment.params) + rng.normal(0, 0.1) + (not steps))
        optimizer.tell(increment, np.mean(steps), chain=chain)
        out += [(worker, following)] if (following := optimizer.ask()) else []
    assert any("Chains take about" in note for note in optimizer.result().notes)


def test_every_point_meets_every_scenario_and_the_one_that_binds_gets_most():
    def simulate(params, rng):
        return {"cost": bowl(params), "delay": params["demand"] * (1 - params["x"]) + rng.normal(0, 0.02)}

    scenarios = {name: {"demand": demand} for name, demand in {"a": 1, "b": 1.1, "peak": 2, "c": 1.2}.items()}
    result = solve(
        Optimizer(SPACE, 240, objective="cost", constraints="worst(delay) <= 1", scenarios=scenarios),
        simulate,
    )
    assert (result.history.groupby("point").scenario.nunique() == 4).all()
    assert np.mean(result.history.scenario == "peak") > 0.45
    assert result.params.keys() == SPACE.keys() and 0.49 < result.params["x"] < 0.6


def test_a_point_that_loses_a_scenario_to_a_failure_runs_it_again():
    optimizer = StudyOptimizer(SPACE, 200, scenarios=[{"shift": each} for each in range(5)])
    while increment := optimizer.ask():
        outcome = (
            bowl(increment.params)
            + increment.params["shift"]
            + np.random.default_rng(increment.id).normal(0, 0.1)
        )
        optimizer.fail(increment) if increment.id in (3, 11) else optimizer.tell(increment, outcome)
    history = optimizer.result().history
    assert (
        history[history.error.isna() & (history.point < 5)].groupby("point").scenario.nunique() == 5
    ).all()


def test_a_good_cheap_level_gets_its_share_and_no_claim():
    def simulate(params, rng):
        return bowl(params) + 10 * (params["cells"] == 1) + rng.normal(0, 0.05)

    optimizer = Optimizer(SPACE, 30, fidelities=LEVELS)
    result = solve(optimizer, simulate)
    assert 29 < optimizer.spent <= 30 and 7 < result.by_fidelity.spent["rough"] < 13
    assert abs(result.value - bowl(result.params)) < 0.3 and result.history.fidelity.iloc[-1] == "full"


def test_a_level_that_misleads_is_dropped_with_a_note():
    def simulate(params, rng):
        return bowl(params) * (-1 if params["cells"] == 1 else 1) + rng.normal(0, 0.05)

    result = solve(Optimizer(SPACE, 30, fidelities=LEVELS), simulate)
    assert result.by_fidelity.spent["rough"] < 2 and any("'rough'" in note for note in result.notes)


def test_with_a_deadline_a_slow_kind_is_tried_less_but_wins_if_it_is_better():
    def share_and_answer(timed, advantage):
        optimizer = StudyOptimizer(SPACE | {"kind": {"choices": ["quick", "slow"]}}, 80)
        optimizer.study.timed = timed
        while increment := optimizer.ask():
            is_slow = increment.params["kind"] == "slow"
            noise = np.random.default_rng(increment.id).normal(0, 0.1)
            optimizer.tell(increment, bowl(increment.params) - advantage * is_slow + noise)
            optimizer.study.run_times[0].add(increment.point, 100.0 if is_slow else 1.0)
        result = optimizer.result()
        return np.mean(result.history.kind[12:70] == "slow"), result.params["kind"]

    assert share_and_answer(True, 0.0)[0] < 0.25
    assert share_and_answer(True, 0.5)[1] == "slow"
