"""Claims that hold for most seeds, tested with a known chance of each kind of mistake."""

import functools
import inspect
import itertools
import math

FALSE_ALARM = 1e-6  # For each claim, so that hundreds of them fail under once in a thousand runs.
OVERSIGHT = 0.01


def assert_usually(holds, *, right=0.85, wrong=0.35):
    """Wald's sequential test of `holds(seed)`, on seeds 0, 1, ... until the evidence decides.

    If it is true for a share of `right` of all seeds or more, this fails with a chance below `FALSE_ALARM`.
    If for `wrong` or less, this passes with a chance below `OVERSIGHT`.
    """
    evidence, misses = 0.0, []
    for seed in itertools.count():
        if holds(seed):
            evidence += math.log(wrong / right)
        else:
            evidence += math.log((1 - wrong) / (1 - right))
            misses.append(seed)
        if evidence <= math.log(OVERSIGHT):
            return
        if evidence >= -math.log(FALSE_ALARM):
            raise AssertionError(f"It should hold for {right:.0%} of seeds. Of {seed + 1}, not for {misses}.")


def assert_covers(holds):
    """For a 95% interval. One that covers 70% of the time fails."""
    assert_usually(holds, right=0.9, wrong=0.7)


def usually(test, **shares):
    """Makes a test of a function that takes a `seed` and asserts what holds for most seeds."""

    @functools.wraps(test)
    def sequential(**given):
        def holds(seed):
            try:
                test(seed=seed, **given)
            except AssertionError as error:
                print(f"Seed {seed}: {error}")
                return False
            return True

        assert_usually(holds, **shares)

    others = [each for each in inspect.signature(test).parameters.values() if each.name != "seed"]
    sequential.__signature__ = inspect.Signature(others)
    return sequential


def often(test):
    """The same for what holds for only about two seeds in three, and would seldom hold by luck."""
    return usually(test, right=0.55, wrong=0.15)
