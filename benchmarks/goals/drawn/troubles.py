"""The features that make runs fail, or give a study misleading earlier results. None changes the truth."""

from benchmarks.goals.drawn.responses import ZeroOne

_EARLIER_ROWS = 30


def censored(world, rng):
    """Bad results are lost: those over a fixed level of the first limit, or else those well over their own mean."""
    name = world.limits[0].output if world.limits else world.first
    output, reach = world.outputs[name], rng.uniform(0.25, 1.5)
    chance = 0.5 if isinstance(output.noise, ZeroOne) else 1.0

    def fails(params, levels, run_rng):
        at = world.optimum if world.limits else params
        most = output.level(at) + reach * output.noise.sd(output.level(at), at)
        return run_rng.random() < chance and levels[name] > min(most, 0.99)

    world.faults.append(fails)


def at_random(world, rng):
    share = rng.uniform(0.05, 0.3)
    world.faults.append(lambda params, levels, run_rng: run_rng.random() < share)


def failing_region(world, rng):
    """It begins near the optimum, on the side with less room. Gives a test of whether a setting lies in it."""
    best = world.optimum["x0"]
    side = 1 if (best > 0.5) == (0 < best < 1) else -1
    gap = rng.uniform(0.02, 0.15) if 0 < best < 1 else 0.7

    def is_inside(params):
        return side * (params["x0"] - best) > gap

    world.faults.append(lambda params, levels, run_rng: is_inside(params))
    return is_inside


def stale(world, rng):
    """From a simulator that has changed since: the baseline looks worse than it is, or all else looks better."""
    baseline, size = world.options.get("baseline"), rng.uniform(1, 3)
    for _ in range(_EARLIER_ROWS):
        params = baseline or world.geometry.anywhere(rng)
        levels = world.measure(params, rng, shift=size if baseline else -size)
        world.earlier.append((params, world.report(params, levels, rng)))


def markers(world, rng):
    """Where runs fail, the earlier rows hold a number that looks better than any real one."""
    is_inside = failing_region(world, rng)
    for _ in range(_EARLIER_ROWS):
        params = world.geometry.anywhere(rng)
        levels = dict.fromkeys(world.outputs, -1.0) if is_inside(params) else world.measure(params, rng)
        world.earlier.append((params, world.report(params, levels, rng)))
