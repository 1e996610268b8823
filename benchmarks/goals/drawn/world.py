"""A drawn study's simulator, whose means and best value are known in closed form.

Each output has a level from 0 to 1, of which less is better, and reports `offset + scale * level`. An objective's
level never falls with the distance from a centre. A limit's or target's level follows one of a set of orthogonal
directions. So the best setting is the centre, moved along each direction as far as a limit demands.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

import nkoray

COUNTS = 7
CHOICES = {"plain": 0.3, "best": 0.0, "poor": 0.5}


class Geometry:
    """The space, the centre and the directions. A place is an array of the reals, each from 0 to 1."""

    def __init__(self, reals, discrete, rng):
        self.reals = [f"x{axis}" for axis in range(reals)]
        self.space = dict.fromkeys(self.reals, (0.0, 1.0))
        self.space |= list({"kind": nkoray.Choice(list(CHOICES)), "count": nkoray.Int(1, COUNTS)}.items())[
            :discrete
        ]
        self.centre = rng.uniform(0.28, 0.72, reals)
        self.directions = np.linalg.qr(rng.normal(size=(reals, reals)))[0].T
        self._best = {"kind": "best", "count": int(rng.integers(2, COUNTS))}

    def params(self, reals, discrete=None):
        given = dict(zip(self.reals, map(float, reals), strict=True)) | (discrete or self._best)
        return {name: given[name] for name in self.space}

    def anywhere(self, rng):
        discrete = {"kind": str(rng.choice(list(CHOICES))), "count": int(rng.integers(1, COUNTS + 1))}
        return self.params(rng.random(len(self.reals)), discrete)

    def place(self, params):
        return np.array([params[name] for name in self.reals])

    def distance(self, params, centre):
        """From 0 at the centre, to at most 1."""
        squares, most = (
            np.sum((self.place(params) - centre) ** 2),
            np.sum(np.maximum(centre, 1 - centre) ** 2),
        )
        if "kind" in self.space:
            squares, most = squares + CHOICES[params["kind"]] ** 2, most + max(CHOICES.values()) ** 2
        if "count" in self.space:
            squares, most = (
                squares + ((params["count"] - self._best["count"]) / (2 * COUNTS)) ** 2,
                most + 0.25,
            )
        return float(np.sqrt(squares / most))

    def along(self, place, axis):
        """From 1 to 0 over the box, as the place moves in that direction."""
        direction = self.directions[axis]
        return float((np.maximum(direction, 0).sum() - direction @ place) / np.abs(direction).sum())


@dataclass
class Output:
    level: Callable
    """Of the parameters."""
    noise: object
    offset: float
    scale: float

    def reported(self, level):
        return float(self.offset + self.scale * level)

    def mean(self, params):
        return self.reported(self.level(params))

    def sd(self, params):
        return abs(self.scale) * self.noise.sd(self.level(params), params)


class Limit(NamedTuple):
    output: str
    relation: str
    bound: float

    @property
    def text(self):
        return f"{self.output} {self.relation} {self.bound!r}"

    def margin(self, mean):
        return self.bound - mean if self.relation == "<=" else mean - self.bound


@dataclass
class World:
    """The features fill it in, each in its turn."""

    seed: int
    features: dict = field(default_factory=dict)
    budget: int = 0
    dimension: int = 0
    geometry: Geometry = None
    shape: Callable = None
    noise: object = None
    exact_cost: bool = False
    outputs: dict = field(default_factory=dict)
    objectives: dict = field(default_factory=dict)
    targets: dict = field(default_factory=dict)
    """For each output, its target and its tolerance or None."""
    limits: list = field(default_factory=list)
    optimum: dict = None
    """The best setting in the first objective. Where the limits cannot be met, it is the best without them."""
    can_be_met: bool = True
    options: dict = field(default_factory=dict)
    """Further arguments of `Optimizer`."""
    faults: list = field(default_factory=list)
    """Functions of the parameters, a run's levels and its generator, which say whether it fails."""
    earlier: list = field(default_factory=list)
    twist: float = 0.0
    """How fast the noise of one stream changes over the space."""
    chains: bool = False
    memory: tuple = (0.0, 0.0)
    """The correlation of a chain's successive runs, and how many SDs off it starts."""
    workers: int = 1
    measures: dict = field(default_factory=dict)
    """By its text, the truth of each statistic that the goal names."""
    samples: tuple = None
    """How many values a run gives of each output on average, and their correlation."""
    counted: bool = False
    """Whether there is an output `calls`, whose mean is 1."""

    @property
    def truths(self):
        return self.outputs | self.measures

    @property
    def first(self):
        return next(iter(self.objectives or self.targets))

    @property
    def needed(self):
        return {*self.objectives, *self.targets, *(limit.output for limit in self.limits)}

    def arguments(self):
        goal = {"targets": self.targets} if self.targets else {"objective": self.objectives}
        constraints = [limit.text for limit in self.limits] or None
        basics = {"space": self.geometry.space, "budget": self.budget, "seed": self.seed}
        return basics | goal | {"constraints": constraints} | self.options

    def value(self, params):
        """What `Result.value` estimates."""
        if not self.targets:
            return self.truths[self.first].mean(params)
        return sum(
            ((self.outputs[name].mean(params) - target) / (tolerance or abs(target) or 1)) ** 2
            for name, (target, tolerance) in self.targets.items()
        )

    def gain(self, params, over):
        sign = -1 if self.objectives.get(self.first) == "maximize" else 1
        return sign * (self.value(over) - self.value(params))

    def margins(self, params):
        return {limit.text: limit.margin(self.truths[limit.output].mean(params)) for limit in self.limits}

    def measure(self, params, rng, shift=0.0, last=None):
        """One run's levels, whether it fails or not. `shift` moves each mean by that many SDs.

        A chain keeps its `last` normal numbers there. A cheap level is tilted, and may be mirrored.
        """
        correlation, start = self.memory
        if params.get("mirrored"):
            params = params | {name: 1 - params[name] for name in self.geometry.reals}
        angle, levels = self.twist * self.geometry.place(params).mean(), {}
        for name, output in self.outputs.items():
            level, normal = output.level(params), rng.normal(size=2) @ [np.cos(angle), np.sin(angle)]
            if correlation and last is not None:
                before = last[name] if name in last else rng.normal() + start / correlation
                last[name] = normal = correlation * before + np.sqrt(1 - correlation**2) * normal
            moved = (
                params.get("shift", 0.0) * output.noise.sd(level, params)
                + params.get("bias", 0.0) * params["x0"]
            )
            level += shift * output.noise.sd(level, params)
            levels[name] = output.noise.draw(level, params, normal) + moved
            if self.samples:
                size, alike = rng.poisson(self.samples[0]), self.samples[1]
                normals = np.sqrt(alike) * normal + np.sqrt(1 - alike) * rng.normal(size=size)
                levels[name] = np.array([output.noise.draw(level, params, each) for each in normals]) + moved
        return levels

    def report(self, params, levels, rng):
        """For each output, its value and the variance that comes with it, or None."""
        calls = {"calls": (rng.gamma(16) / 16, None)} if self.counted else {}
        return calls | {
            name: (nkoray.Samples(output.offset + output.scale * levels[name]), None)
            if self.samples
            else (output.reported(levels[name]), output.noise.reported_variance(output.sd(params), rng))
            for name, output in self.outputs.items()
        }

    def simulate(self, params, rng, last=None):
        """None if the run fails."""
        levels = self.measure(params, rng, last=last)
        report = self.report(params, levels, rng)
        return None if any(fails(params, levels, rng) for fails in self.faults) else report
