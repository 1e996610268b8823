import json
from pathlib import Path

import pandas as pd
import pytest

import nkoray
from nkoray import InputError
from nkoray.store.stored import load_study
from nkoray.streams import simulator_rng, simulator_seed
from tests.support.studies import Scripted, decided, first_draw, warehouse

GOAL = {
    "method": "auto",
    "objective": "cost",
    "constraints": ["service >= 0.9"],
    "baseline": {"x": 1, "y": 0},
}
COMMON = {"method": {"name": "lhs", "increments": 3}, "common_random_numbers": True, "seed": 4}


def test_outputs_reach_the_files_and_a_loaded_study(optimize):
    result = optimize(warehouse, **GOAL)
    stored = json.loads(Path("study/result.json").read_text())
    assert stored["outputs"]["service"]["value"] == result.outputs["service"].value
    assert stored["requirements"][0]["constraint"] == "service >= 0.9" and stored["gain"]
    assert pd.read_csv("study/history.csv").service.tolist() == pytest.approx(result.history.service)
    loaded = load_study("study").result
    assert loaded.to_dict() == stored and loaded.history.equals(result.history)


def test_a_failure_keeps_its_other_outputs_through_a_resume(optimize):
    def patchy(params, rng):
        return {"cost": params["x"] if params["y"] < 0.7 else None, "log": "fine", "trips": 3}

    first = optimize(patchy, objective="cost").history
    both = optimize(patchy, objective="cost", budget=35).history
    assert first.error.notna().any() and set(both.trips) == {3} and decided(both[:30]).equals(decided(first))


def test_a_misspelt_output_is_refused_and_the_mended_study_takes_the_folder(optimize):
    with pytest.raises(InputError, match="Did you mean 'cost'"):
        optimize(warehouse, objective="cots")
    assert optimize(warehouse, objective="cost").failures == 0
    with pytest.raises(InputError, match='objective was "cost" and is now "service"'):
        optimize(warehouse, objective="service")


def test_a_name_that_never_comes_is_refused_and_leaves_a_folder_that_opens(optimize):
    with pytest.raises(InputError, match="no output 'profit'"):
        optimize(warehouse, objective="profit")
    assert load_study("study").result.failures == 7


def test_a_function_as_a_constraint_is_kept_and_compared_on_a_resume(optimize):
    result = optimize(constraints=[lambda params: params["x"] < 0.4, "y >= x"])
    assert (result.history.x < 0.4).all() and load_study("study").result.params == result.params
    with pytest.raises(InputError, match="constraints"):
        optimize(constraints=[lambda params: params["x"] < 0.8, "y >= x"])


def test_the_run_warns_once_of_a_pair_that_is_no_variance(optimize, caplog):
    optimize(lambda params, rng: (params["x"] / 10 + rng.normal(0, 0.01), 0.92), budget=100)
    assert caplog.text.count("noise disagree") == 1


def test_equal_streams_give_equal_draws_through_a_resume(optimize):
    optimize(first_draw, budget=8, **COMMON)
    history = optimize(first_draw, budget=18, **COMMON).history
    assert set(history.stream) == {0, 1, 2}
    assert history.draw.tolist() == [simulator_rng(4, stream).random() for stream in history.stream]


def test_a_chain_draws_from_the_stream_that_began_it(optimize):
    def short_chain(params, rng):
        yield from [first_draw(params, rng)] * 2

    history = optimize(short_chain, budget=9, **COMMON).history
    assert history.draw.tolist() == [simulator_rng(4, stream).random() for stream in [0, 0, 2] * 3]


def test_a_program_gets_the_seed_of_its_stream(optimize):
    history = optimize(nkoray.Command(["echo", "{seed}"]), budget=6, **COMMON).history
    assert history.value.tolist() == [simulator_seed(4, stream) for stream in [0, 1, 2] * 2]


@pytest.mark.slow
def test_streams_and_outputs_travel_to_replicas_and_outlast_their_loss(optimize, embedded_ray, tmp_path):
    mishaps = Scripted(tmp_path, {4: "die"})

    def simulate(params, rng):
        outputs = first_draw(params, rng)
        mishaps(params, rng)
        return outputs

    history = optimize(simulate, budget=18, workers=2, **COMMON).history
    assert mishaps.calls > 18 and set(history.stream) == {0, 1, 2}
    assert history.draw.tolist() == [simulator_rng(4, stream).random() for stream in history.stream]
