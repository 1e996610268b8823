"""The generator, as its standard describes it. test_manual.py runs it under libEnsemble."""

import copy
import math

import numpy as np
import pytest
from gest_api.vocs import VOCS, ContinuousVariable

from nkoray import InputError, Optimizer
from nkoray.integrations.gest import Generator

pytestmark = pytest.mark.filterwarnings("error:nkoray")

LINE = {"variables": {"x": [0, 1]}, "objectives": {"f": "MINIMIZE"}}


def test_it_decides_as_ask_and_tell_does_even_when_copied():
    def value(params, number):
        return (params["x"] - 0.3) ** 2 + np.random.default_rng(number).normal(0, 0.02)

    optimizer, generator = Optimizer({"x": (0, 1)}, 20, objective="f"), Generator(VOCS(**LINE), 20)
    while increment := optimizer.ask():
        optimizer.tell(increment, {"f": value(increment.params, increment.id)})
        [point] = (generator := copy.deepcopy(generator)).suggest()
        generator.ingest([point | {"f": value(point, point["_id"])}])
    assert generator.result() == optimizer.result()
    with pytest.warns(UserWarning, match="budget of 20 trials is spent"):
        assert [point["x"] for point in generator.suggest(3)] == [optimizer.result().params["x"]] * 3


def test_every_part_of_a_vocs():
    whole = ContinuousVariable(domain=[1, 3], dtype=int)
    vocs = VOCS(
        variables={"x": [0, 1], "n": whole, "size": {20, 5, 10}, "kind": {"b", "a"}},
        objectives={"f": "MAXIMIZE"},
        constraints={"a/b": ["LESS_THAN", 0.6], "low": ["GREATER_THAN", -1], "both": ["BOUNDS", -2, 2]},
        constants={"alpha": 0.5},
        observables=["twice"],
    )
    generator = Generator(vocs, 40)
    for _ in range(10):
        points = generator.suggest(4)
        assert all(each["alpha"] == 0.5 and each["n"] in (1, 2, 3) for each in points) and len(points) == 4
        outputs = ["f", "a/b", "low", "both"]
        generator.ingest([p | dict.fromkeys(outputs, p["x"]) | {"twice": 2 * p["x"]} for p in points[::-1]])
    result = generator.result()
    assert 0.5 < result.value <= 0.6 and result.outputs["twice"].value == pytest.approx(2 * result.value)
    texts = ["`a/b` <= 0.6", "low >= -1.0", "both >= -2.0", "both <= 2.0"]
    assert [each.constraint for each in result.requirements] == texts


def test_points_from_elsewhere_are_free_and_missing_results_fail():
    generator = Generator(VOCS(**LINE), 3)
    generator.ingest([{"x": 0.2, "f": 1.0}, {"x": 0.4, "f": 2.0, "_id": math.nan}])
    first, second, third = generator.suggest(3)
    generator.ingest([first, second | {"f": math.nan}, third | {"f": 3.0, "_id": float(third["_id"])}])
    assert (generator.result().increments, generator.result().failures) == (3, 2)
    for wrong, message in [(third, "no result is due"), ({"_id": 99}, "no result is due"), ({}, "for x")]:
        with pytest.raises(ValueError, match=message):
            generator.ingest([wrong])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"objectives": {"f": "EXPLORE"}}, "MINIMIZE or MAXIMIZE"),
        ({"objectives": {}}, "MINIMIZE or MAXIMIZE"),
        ({"objectives": dict.fromkeys("abcde", "MINIMIZE")}, "the limit is 4"),
        ({"variables": {"x": "CONTEXTUAL"}}, "x is an array or has no bounds"),
    ],
)
def test_what_cannot_be_searched_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        Generator(VOCS(**LINE | change), 9)
