"""The features that say what a study is after. Each keeps `World.optimum` true."""

from benchmarks.goals.drawn.responses import Normal, ZeroOne, plateau, smooth
from benchmarks.goals.drawn.world import Limit, Output

_MOST_STEP = 0.15  # three orthogonal steps from the centre stay in the box


def one_objective(world, rng, direction):
    _add_objective(world, rng, "cost", world.geometry.centre, direction)
    world.optimum = world.geometry.params(world.geometry.centre)


def two_objectives(world, rng):
    one_objective(world, rng, "minimize")
    other = (world.geometry.centre + 0.5) % 1
    _add_objective(world, rng, "quality", other, str(rng.choice(["minimize", "maximize"])))


def targets(world, rng, with_tolerance):
    geometry = world.geometry
    count = min(rng.integers(1, 3), len(geometry.reals))
    in_reach = count > 1 or rng.random() < 0.5
    world.optimum = geometry.params(geometry.centre if in_reach else geometry.directions[0] > 0)
    for axis in range(count):
        output = _add_sloping(world, rng, f"t{axis}", axis)
        unit = output.noise.sd(output.level(world.optimum), world.optimum)
        level = output.level(world.optimum) - (0 if in_reach else unit * rng.uniform(0.1, 2))
        tolerance = float(abs(output.scale) * unit * rng.uniform(0.3, 2)) if with_tolerance else None
        world.targets[f"t{axis}"] = output.reported(level), tolerance


def limits(world, rng, first):
    """One to three, of which the first is of the given kind. Only one in each direction may bind."""
    reals = len(world.geometry.reals)
    for index in range(rng.integers(1, 4)):
        may_bind = index < reals and first is not slack and rng.random() < 0.6
        kind = first if index == 0 else binding if may_bind else slack
        _add_sloping(world, rng, f"g{index}", index % reals)
        kind(world, rng, f"g{index}", index % reals)


def binding(world, rng, name, axis):
    world.optimum = _moved(world, axis, rng.uniform(0.04, _MOST_STEP))
    _add_limit(world, name, world.outputs[name].level(world.optimum))


def slack(world, rng, name, axis):
    _add_limit(world, name, world.outputs[name].level(_moved(world, axis, -rng.uniform(0.1, 0.25))))


def band(world, rng, name, axis):
    binding(world, rng, name, axis)
    far_side = _moved(world, axis, rng.uniform(0.005, 0.05))
    _add_limit(world, name, world.outputs[name].level(far_side), from_above=False)


def impossible(world, rng, name, axis):
    nearest = world.geometry.params(world.geometry.directions[axis] > 0)
    _add_limit(world, name, world.outputs[name].level(nearest) * rng.uniform(0.1, 0.9))
    world.can_be_met = False


def other_output(world, rng):
    """One that the goal does not need."""
    _add_sloping(world, rng, "other", len(world.geometry.reals) - 1)


def tolerance(world, rng):
    some = [abs(world.gain(world.optimum, world.geometry.anywhere(rng))) for _ in range(20)]
    world.options["tolerance"] = float(rng.uniform(0.03, 0.3) * sum(some) / len(some)) or 0.01


def baseline(world, rng, is_optimal):
    world.options["baseline"] = world.optimum if is_optimal else world.geometry.anywhere(rng)


def _add_objective(world, rng, name, centre, direction):
    noise = Normal(0.0) if world.exact_cost and name == "cost" else world.noise
    world.outputs[name] = _output(
        lambda params: world.shape(world.geometry.distance(params, centre)),
        noise,
        direction == "maximize",
        rng,
    )
    world.objectives[name] = direction


def _add_sloping(world, rng, name, axis):
    # On flat ground, a bound would not fix a place.
    shape, geometry = smooth if world.shape is plateau else world.shape, world.geometry
    world.outputs[name] = _output(
        lambda params: shape(geometry.along(geometry.place(params), axis)),
        world.noise,
        rng.random() < 0.5,
        rng,
    )
    return world.outputs[name]


def _output(level, noise, more_is_better, rng):
    sign = -1.0 if more_is_better else 1.0
    if isinstance(noise, ZeroOne):
        return Output(level, noise, float(more_is_better), sign)
    size = 10 ** rng.uniform(-2, 3)
    return Output(level, noise, size * rng.choice([0, 0, 2]), sign * size)


def _add_limit(world, name, level, from_above=True):
    output = world.outputs[name]
    relation = "<=" if (output.scale > 0) == from_above else ">="
    world.limits.append(Limit(name, relation, output.reported(level)))


def _moved(world, axis, step):
    geometry = world.geometry
    return geometry.params(geometry.place(world.optimum) + step * geometry.directions[axis])
