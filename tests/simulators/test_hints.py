import sys

import pytest

from nkoray import Command, Int, SimulatorError
from nkoray.simulators.hints import whole_number_hint
from nkoray.space import Space

HINT = r"`docks: \{low: 1, high: 5, type: int\}`"


def counts_docks(params, rng):
    return len(range(params["docks"]))


@pytest.mark.parametrize(
    "simulator",
    [
        counts_docks,
        Command([sys.executable, "-c", "import sys; print(int(sys.argv[1]))", "{docks}"]),
        Command(["sh", "-c", "echo $(({docks} + 1))"]),
        Command(["sh", "-c", "case {docks} in *.*) exit 3;; esac"]),
    ],
    ids=["function", "int()", "shell", "silent"],
)
def test_a_simulator_that_wants_whole_numbers_is_told_of_type_int(optimize, simulator):
    with pytest.raises(SimulatorError, match=HINT):
        optimize(simulator, {"share": (0, 1), "docks": (1, 5)}, budget=2)


def test_no_hint_is_given_where_it_cannot_be_the_cause():
    unrelated = "the program ended with exit status 1.\nIts standard error ends:\n  no licence"
    assert not whole_number_hint(Space({"docks": (1, 5)}), {"docks": 2.5}, unrelated)
    assert not whole_number_hint(
        Space({"docks": Int(1, 5), "x": (0, 0.5)}), {"docks": 2, "x": 0.1}, "bad integer"
    )


def by_name(x, y):
    return x**2 + y


def as_vector(point, rng):
    return point[0] + point[1]


def chain_by_name(x, y):
    yield x + y


@pytest.mark.parametrize("simulator", [by_name, as_vector, chain_by_name])
def test_a_function_of_the_parameters_themselves_is_shown_the_signature(optimize, simulator):
    with pytest.raises(
        SimulatorError, match=rf"called as {simulator.__name__}\(params, rng\).*params\['x'\]"
    ):
        optimize(simulator, {"x": (0, 1), "y": (0, 1)}, budget=2)
