import functools
import math
import sys

import numpy as np
import pytest

from nkoray import InputError
from nkoray.simulators import IncrementFailure, as_simulator
from nkoray.simulators.base import MAX_OPEN_CHAINS
from nkoray.streams import simulator_rng


def first_outcome(simulate, seed=0, increment=0):
    return as_simulator(simulate).start().run({"x": 1.0}, seed, increment)


def counting(params, rng):
    for step in range(1, 4):
        yield params["x"] * step, 1 / step


def test_an_increment_draws_from_the_stream_of_its_id():
    outcome = first_outcome(lambda params, rng: rng.random(), seed=5, increment=17)
    assert outcome == (simulator_rng(5, 17).random(), None, None)


def test_a_chain_continues_until_its_generator_ends_and_then_a_new_one_begins():
    runner = as_simulator(counting).start()
    assert runner.run({"x": 2}, 0, 10) == (2, 1, 10)
    assert runner.run({"x": 5}, 0, 11) == (5, 1, 11)
    assert runner.run({"x": 2}, 0, 12, 10) == (4, 1 / 2, 10)
    assert runner.run({"x": 2}, 0, 13, 10) == (6, 1 / 3, 10)
    assert runner.run({"x": 2}, 0, 14, 10) == (2, 1, 14)


def test_the_least_recently_used_chains_are_closed_past_the_bound():
    closed = []

    def holding(params, rng):
        try:
            while True:
                yield 0.0
        finally:
            closed.append(params["id"])
            raise RuntimeError("a clean-up that fails")

    runner = as_simulator(holding).start()
    for chain in range(MAX_OPEN_CHAINS):
        runner.run({"id": chain}, 0, chain)
    assert closed == []
    runner.run({"id": 0}, 0, 1000, 0)
    runner.run({"id": 1001}, 0, 1001)
    assert closed == [1]
    runner.close()
    assert len(closed) == MAX_OPEN_CHAINS + 1


def test_a_chain_that_failed_is_not_continued():
    def failing_later(params, rng):
        yield from (1.0, math.nan, 3.0)

    runner = as_simulator(failing_later).start()
    runner.run({}, 0, 0)
    with pytest.raises(IncrementFailure, match="nan"):
        runner.run({}, 0, 1, 0)
    assert runner.run({}, 0, 2, 0) == (1.0, None, 2)


def test_a_class_is_built_once_per_runner_and_closed_with_it():
    events = []

    class Model:
        def __init__(self, scale=1):
            events.append("built")
            self.scale = scale

        def __call__(self, params, rng):
            while True:
                yield self.scale

        def close(self):
            events.append("closed")

    simulator = as_simulator(functools.partial(Model, scale=7))
    assert events == []
    runner = simulator.start()
    assert [runner.run({}, 0, increment).value for increment in range(3)] == [7, 7, 7]
    runner.close()
    assert events == ["built", "closed"]


def test_a_simulator_cannot_change_the_callers_parameters():
    params = {"x": 1.0}
    as_simulator(lambda params, rng: params.pop("x")).start().run(params, 0, 0)
    assert params == {"x": 1.0}


@pytest.mark.parametrize(
    ("returned", "expected"),
    [
        (np.float32(0.5), (0.5, None)),
        (np.array([2.0]), (2.0, None)),
        (np.array([2.0, 0.25]), (2.0, 0.25)),
        ([3, 0], (3.0, 0.0)),
        ((1.5, None), (1.5, None)),
        ((1.5, math.nan), (1.5, None)),
        (np.bool_(True), (1.0, None)),
    ],
)
def test_numbers_of_any_kind_become_floats(returned, expected):
    outcome = first_outcome(lambda params, rng: returned)
    assert outcome[:2] == expected
    assert type(outcome.value) is float


@pytest.mark.parametrize(
    ("returned", "cause"),
    [
        (None, "gave None"),
        ("1.5", "give a number"),
        ({3: 1}, "Name each with text"),
        ((1, 2, 3), "a pair"),
        (math.inf, "inf"),
        ((1.0, -0.1), "negative"),
        (iter([]), "before its first yield"),
    ],
)
def test_what_is_no_estimate_fails_with_its_cause(returned, cause):
    with pytest.raises(IncrementFailure, match=cause):
        first_outcome(lambda params, rng: returned)


def test_exiting_is_a_failure_and_other_errors_pass_unchanged():
    with pytest.raises(IncrementFailure, match=r"sys.exit\(3\)"):
        first_outcome(lambda params, rng: sys.exit(3))
    with pytest.raises(KeyError, match="typo"):
        first_outcome(lambda params, rng: params["typo"])


class NeedsMesh:
    def __init__(self, mesh): ...
    def __call__(self, params, rng): ...


async def asynchronous(params, rng): ...


@pytest.mark.parametrize(
    ("simulator", "cause"),
    [
        (1.5, "without calling it"),
        (lambda params: 0, r"\(params, rng\)"),
        (functools.partial(counting, mesh=1), "unexpected keyword argument 'mesh'"),
        (NeedsMesh, "'mesh'"),
        (type("Inert", (), {}), "needs a method __call__"),
        (asynchronous, "async"),
    ],
)
def test_what_cannot_be_a_simulator_is_refused_at_once(simulator, cause):
    with pytest.raises(InputError, match=cause):
        as_simulator(simulator)
