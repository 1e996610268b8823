"""Measures, samples, scenarios and fidelities, through the journal and all that reads it."""

import math
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import nkoray
from nkoray import Command, InputError, Samples
from nkoray.config.study import read_study
from tests.support import cli
from tests.support.studies import call_centre, decided, records

SPACE = {"x": (0.0, 1.0)}
FEW = {"calm": {"demand": 1.0, "scenario_weight": 3}, "peak": {"demand": 1.5}}
MANY = [{"demand": 1 + day / 6000} for day in range(3000)]
LEVELS = {"rough": {"cells": 2, "relative_cost": 0.25}, "full": {"cells": 1000}}
STUDIES = {
    "measures": {
        "objective": "cvar(cost, 0.5)",
        "constraints": ["late / calls <= 0.3", "wait <= 2 * baseline(wait)", "prob(failed) <= 0.5"],
        "baseline": {"x": 0.8},
    },
    "few scenarios at two levels": {
        "constraints": ["worst(quantile(wait, 0.5)) <= 0.7"],
        "scenarios": FEW,
        "fidelities": LEVELS,
        "common_random_numbers": True,
    },
    "thousands of scenarios": {"constraints": ["prob(wait > 1) <= 0.3"], "scenarios": MANY},
    "a coarse simulator": {
        "constraints": ["wait <= 0.7"],
        "coarse_simulator": call_centre,
        "coarse_cost": 0.5,
    },
}


@pytest.fixture
def run(optimize):
    def run(simulator=call_centre, **options):
        return optimize(simulator, SPACE, **{"method": "auto", "objective": "cost", "budget": 40} | options)

    return run


def cut(folder, to):
    """As a kill would have left it."""
    lines = (folder / "journal.jsonl").read_bytes().splitlines(keepends=True)
    Path(to).mkdir()
    Path(to, "journal.jsonl").write_bytes(b"".join(lines[: len(lines) // 2]) + lines[len(lines) // 2][:30])


@pytest.mark.filterwarnings("ignore:The (model of|results for)")
@pytest.mark.parametrize("name", STUDIES)
def test_a_study_loads_resumes_is_modelled_and_serves_as_data(run, capfd, name):
    result = run(**STUDIES[name])
    loaded = nkoray.load(result.folder)
    assert loaded == result and list(result.params) == ["x"]
    for table in ("history", "by_scenario", "by_fidelity"):
        assert getattr(result, table) is None or getattr(result, table).equals(getattr(loaded, table))

    cut(result.folder, "killed")
    assert "Study" in cli.nkoray(capfd, "status", "killed").out
    resumed = run(**STUDIES[name], out="killed")
    assert resumed.to_dict() | {"folder": 0} == result.to_dict() | {"folder": 0}
    assert_frame_equal(decided(resumed.history), decided(result.history), check_exact=True)

    measure = result.requirements[0].output
    assert measure in cli.nkoray(capfd, "status", "killed").out
    few, more = loaded.predict([{"x": 0.3}, {"x": 0.8}], measure)["mean"]
    assert few > more and loaded.importance(measure).to_dict() == {"x": 1}
    assert loaded.ranges().low.iloc[0] <= result.params["x"] <= loaded.ranges().high.iloc[0]

    later = run(**STUDIES[name], data=result.folder, out="later", seed=1, budget=14)
    earlier, worked = records(later.folder)[0]["data"], result.history[result.history.error.isna()]
    assert [row[1]["cost"][0] for row in earlier] == pytest.approx(worked.cost.tolist())
    if "scenarios" in STUDIES[name]:
        assert [row[5]["scenario"] for row in earlier] == worked.scenario.tolist()


def test_replicas_run_each_increment_under_its_own_conditions(run, embedded_ray):
    def echo(params, rng):
        return call_centre(params, rng) | {"demand_seen": params["demand"], "cells_seen": params["cells"]}

    options = STUDIES["few scenarios at two levels"] | {"workers": 3, "simulator": echo}
    cut(run(**options).folder, "killed")
    result = run(**options, out="killed")
    worked = result.history.dropna(subset="cost")
    assert sorted(result.history.increment) == list(range(result.increments))
    assert (worked.demand_seen == worked.scenario.map({"calm": 1, "peak": 1.5})).all()
    assert (worked.cells_seen == worked.fidelity.map({"rough": 2, "full": 1000})).all()
    assert 36 <= result.by_fidelity.spent.sum() <= 40 and nkoray.load("killed") == result
    assert result.value == pytest.approx(result.params["x"], abs=0.1)  # The rough level is 0.5 higher.


def test_the_journal_stays_small_with_a_million_samples(run):
    def many(params, rng):
        return {"cost": params["x"], "wait": Samples(rng.exponential(1, 1_000_000))}

    result = run(many, budget=6, constraints=["quantile(wait, 0.99) <= 9", "prob(wait > 3) <= 0.1"])
    assert (result.folder / "journal.jsonl").stat().st_size < 6 * 8000
    assert result.outputs["quantile(wait, 0.99)"].value == pytest.approx(math.log(100), rel=0.1)
    assert result.outputs["prob(wait > 3)"].value == pytest.approx(math.exp(-3), rel=0.03)


def test_a_generators_samples_are_pooled_and_its_running_mean_has_no_quantile(run):
    def chain(params, rng):
        for count in range(1, 100):
            yield {"cost": params["x"] + 1 / count, "wait": Samples(rng.uniform(0, 1, 200))}

    result = run(chain, budget=20, constraints=["quantile(wait, 0.75) <= 2"])
    assert result.history.chain.duplicated().any()
    assert result.outputs["quantile(wait, 0.75)"].value == pytest.approx(0.75, abs=0.1)
    with pytest.raises(InputError, match=r"a chain's running mean.*Samples"):
        run(chain, objective="quantile(cost, 0.9)", out="other")


def test_a_config_gives_a_program_its_conditions_from_files_beside_it(optimize):
    Path("project").mkdir()
    Path("project/days.csv").write_text("scenario,callers,scenario_weight\ncalm,9,3\npeak,19,1\n")
    Path("project/levels.csv").write_text("fidelity,step,relative_cost\nrough,2,0.5\nfull,1,\n")
    Path("project/s.yaml").write_text(
        """
        simulator:
          command: [seq, '1', '{step}', '{callers}']
          outputs: {wait: {match: samples}, cost: {formula: x}}
        space: {x: [0, 1]}
        scenarios: days.csv
        fidelities: levels.csv
        objective: cost
        constraints: ['worst(wait) <= 20', 'prob(wait > 9) <= 0.5']
        budget: 24
        """
    )
    result = optimize(**read_study("project/s.yaml").arguments, method="auto")
    means = {name: each.value for name, each in result.outputs.items()}
    assert means["worst(wait)"] == 10 and means["prob(wait > 9)"] == pytest.approx(10 / (3 * 9 + 19))
    assert result.by_scenario["worst(wait)"].tolist() == [5, 10]
    with pytest.raises(InputError, match=r"\{caller\} is not a placeholder. Did you mean \{callers\}"):
        optimize(
            Command(["seq", "{caller}"]), SPACE, method="auto", scenarios="project/days.csv", out="other"
        )


def test_a_cost_that_is_left_out_is_learned_and_kept(run):
    def timed(params, rng):
        time.sleep(0.03 * (params["cells"] > 2))
        return {"cost": (params["x"] - 0.4) ** 2 + 1 / params["cells"]}

    levels = {"rough": {"cells": 2}, "full": {"cells": 1000}}
    result = run(timed, fidelities=levels, budget=16, time_budget="1h")
    [costs] = [plan["costs"] for plan in records(result.folder, "plan") if "costs" in plan]
    assert result.by_fidelity.relative_cost.tolist() == costs[::-1] and result.by_fidelity.spent.sum() <= 16
    assert nkoray.load(result.folder).by_fidelity.equals(result.by_fidelity)
    with pytest.raises(InputError, match="sees no run times"):
        nkoray.Optimizer(SPACE, 10, fidelities=levels)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"scenario": ["calm", "peek"]}, "no scenario 'peek'. Did you mean 'peak'"),
        ({"scenario": ["calm", None]}, "has no scenario"),
        ({"fidelity": ["rough", "ful"]}, "no fidelity 'ful'. Did you mean 'full'"),
    ],
)
def test_earlier_results_must_name_conditions_that_exist(run, change, words):
    table = {"x": [0.2, 0.4], "cost": [1, 2], "scenario": ["calm", "peak"], "fidelity": ["rough", "full"]}
    with pytest.raises(InputError, match=words):
        run(scenarios=FEW, fidelities=LEVELS, data=pd.DataFrame(table | change))


def test_a_plain_result_is_kept_beside_its_measure_for_a_later_study(run):
    first = run(lambda params, _: 5 + params["x"], objective="value + 10 * x", budget=6)
    assert np.allclose(first.history.value, 5 + 11 * first.history.x)
    later = run(
        lambda params, _: 5 + params["x"], objective="value - x", budget=4, data=first.folder, out="later"
    )
    values = [(row[0]["x"], row[1]) for row in records(later.folder)[0]["data"]]
    assert len(values) == 6 and all(value == pytest.approx(5 + x) for x, value in values)


@pytest.mark.parametrize("key", ["scenarios", "fidelities"])
def test_a_resume_refuses_other_conditions(run, key):
    run(scenarios=FEW, fidelities=LEVELS, budget=4)
    other = {"scenarios": FEW | {"peak": {"demand": 2}}, "fidelities": LEVELS | {"full": {"cells": 99}}}
    with pytest.raises(InputError, match=key):
        run(**{"scenarios": FEW, "fidelities": LEVELS, key: other[key]}, budget=8)
