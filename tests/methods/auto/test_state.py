import json

import pytest

from nkoray.methods.auto.state import VERSION, State
from nkoray.optimizer import StudyOptimizer
from tests.support.cube import bowl, cube, place
from tests.support.driving import drive, replay


def simulate(params, rng):
    return bowl(place(params)) + rng.normal(0, 0.05)


def stored(stop_after):
    journal = []
    drive(StudyOptimizer(cube(2), 100), simulate, stop_after=stop_after, journal=journal)
    return replay(StudyOptimizer(cube(2), 100), journal)


def model_of(memory):
    return memory["global_region"]["models"]["value"]


def test_the_state_is_strict_json_and_reads_back():
    study = stored(97).study
    state, before = State.of(study), json.dumps(study.memory, allow_nan=False)
    state.save(study)
    assert state.confirming and state.global_region and json.dumps(study.memory) == before


@pytest.mark.parametrize(
    "change",
    [
        lambda memory: memory.update(version=VERSION + 1),
        lambda memory: memory.update(global_region={"parameters": [1, 2, 3]}, trust_region="x", probes=None),
        lambda memory: model_of(memory)["log_variances"].pop("nugget"),
        lambda memory: model_of(memory)["metric"].append(0.0),
        lambda memory: model_of(memory)["noise_terms"].append(1.0),
        lambda memory: model_of(memory).update(kernel="retired"),
    ],
    ids=[
        "another version",
        "another shape",
        "a new variance",
        "another metric",
        "other terms",
        "another kernel",
    ],
)
@pytest.mark.parametrize("stop_after", [60, 97])
def test_a_state_that_no_longer_fits_is_rebuilt_and_a_confirmation_goes_on(change, stop_after):
    optimizer = stored(stop_after)
    fixed = State.of(optimizer.study).confirming
    change(optimizer.study.memory)
    result = drive(optimizer, simulate).result()
    assert result.increments == 100 and not result.provisional and bowl(place(result.params)) < 0.05
    assert stop_after == 60 or result.params == optimizer.study.points.params[fixed.candidate.answer.point]
