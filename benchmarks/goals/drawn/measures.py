"""The features that restate a goal as a statistic, or run it under conditions. No plain mean changes."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import ndtri

from benchmarks.goals.drawn.world import Limit

_NORMALS = ndtri((np.arange(3000) + 0.5) / 3000)


@dataclass
class Measured:
    """Stands where an `Output` does when a claim is scored. It has no one run's SD."""

    mean: object
    scale: float

    def sd(self, params):
        return 0.0


def scenarios(world, rng, count):
    """Each moves every output by so many SDs, and by none on average."""
    weights = rng.choice([1.0, 1.0, 4.0], count)
    shifts = rng.normal(0, rng.choice([0.5, 2.0]), count)
    shifts -= np.average(shifts, weights=weights)
    world.options["scenarios"] = [
        {"shift": s, "scenario_weight": w} for s, w in zip(shifts, weights, strict=True)
    ]
    world.budget *= 2


def fidelities(world, rng, misleads):
    rough = {"bias": float(rng.uniform(0.02, 0.2)), "mirrored": misleads, "relative_cost": 0.2}
    world.options["fidelities"] = {"rough": rough, "full": {"bias": 0.0, "mirrored": False}}


def samples(world, rng):
    world.samples = int(rng.choice([4, 40, 200])), float(rng.choice([0, 0.3, 0.9]))


def memory(world, rng):
    world.chains, world.memory = True, (float(rng.uniform(0.3, 0.7)), float(rng.choice([0, -3, 3])))


def restate(world, rng, form):
    """The first limit if there is one, as loose at the optimum as it was, and else the first objective."""
    name = world.limits[0].output if world.limits else world.first
    output, optimum = world.outputs[name], world.optimum
    side = np.sign(output.scale) if not world.limits else 1 if world.limits[0].relation == "<=" else -1
    text, truth = form(world, rng, name, side)
    world.measures[text] = Measured(truth, output.scale)
    if not world.limits:
        world.objectives = {text if each == name else each: aim for each, aim in world.objectives.items()}
        return
    room = world.limits[0].margin(output.mean(optimum)) / (output.sd(optimum) or abs(output.scale))
    unit = 0.1 if text.startswith(("prob", f"{name} /")) else output.sd(optimum)
    bound = truth(optimum) + side * room * unit
    bound = np.clip(bound, 0.02, 0.98) if text.startswith("prob") else bound
    world.limits[0] = Limit(text, world.limits[0].relation, float(bound))
    world.budget *= 2


def _distribution(world, name, params, only=None):
    """The output's values in ascending order, with their weights."""
    output, rows = (
        world.outputs[name],
        world.options.get("scenarios", [{"shift": 0.0, "scenario_weight": 1.0}]),
    )
    level = output.level(params)
    unit, rows = output.noise.sd(level, params), rows if only is None else [rows[only]]
    draws = np.array([output.noise.draw(level, params, each) for each in _NORMALS])
    values = output.offset + output.scale * np.concatenate([draws + row["shift"] * unit for row in rows])
    weights = np.repeat([row["scenario_weight"] for row in rows], len(draws))
    order = np.argsort(values)
    return values[order], weights[order] / weights.sum()


def _quantile(world, name, level, params):
    values, weights = _distribution(world, name, params)
    return values[np.searchsorted(np.cumsum(weights), level)]


def quantile(world, rng, name, side):
    level = float(rng.choice([0.5, 0.8, 0.9]))
    level = level if side > 0 else round(1 - level, 2)
    return f"quantile({name}, {level})", partial(_quantile, world, name, level)


def cvar(world, rng, name, side):
    def truth(params):
        values, weights = (each[:: int(side)] for each in _distribution(world, name, params))
        return values @ np.diff(np.maximum(np.cumsum(weights), 0.8), prepend=0.8) / 0.2

    return f"cvar({name}, {0.8 if side > 0 else 0.2})", truth


def sd(world, rng, name, side):
    def truth(params):
        values, weights = _distribution(world, name, params)
        return weights @ values + side * np.sqrt(weights @ (values - weights @ values) ** 2)

    return f"{name} {'+' if side > 0 else '-'} sd({name})", truth


def prob(world, rng, name, side):
    edge = float(_quantile(world, name, 0.85 if side > 0 else 0.15, world.optimum) + 1e-9 * side)

    def truth(params):
        values, weights = _distribution(world, name, params)
        return weights @ (values > edge)

    return f"prob({name} > {edge!r})", truth


def ratio(world, rng, name, side):
    """Over an output that is 1 on average."""
    world.counted = True
    return f"{name} / calls", world.outputs[name].mean


def from_the_baseline(world, rng, name, side):
    mean = world.outputs[name].mean
    return f"{name} - baseline({name})", lambda params: mean(params) - mean(world.options["baseline"])


def worst(world, rng, name, side):
    output, shifts = world.outputs[name], np.array([row["shift"] for row in world.options["scenarios"]])
    return (
        f"worst({name})",
        lambda params: (
            side * np.max(side * (output.mean(params) + np.sign(output.scale) * shifts * output.sd(params)))
        ),
    )
