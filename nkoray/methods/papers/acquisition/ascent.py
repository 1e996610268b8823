"""Gradient ascent from many places at once."""

import math
from dataclasses import dataclass

import numpy as np

from nkoray.compiling import compiled
from nkoray.methods.papers.acquisition.rules import Rule, scores
from nkoray.methods.papers.acquisition.scores import Acquisition
from nkoray.methods.papers.kriging.probe import Probe, differentiate, packed, predict
from nkoray.methods.papers.kriging.process import Process
from nkoray.space import Space

_REACH, _RATE, _STRIDE = range(
    3
)  # of each place: its longest step, its step for a unit slope, and its last step


@dataclass(frozen=True, eq=False)
class PlainCriterion:
    """An acquisition that is a rule on an ordinary kriging model and no more, so its ascent needs no interpreter."""

    process: Process
    rule: Rule
    noise: np.ndarray

    def __call__(self, places: np.ndarray, gradients: bool) -> tuple[np.ndarray, np.ndarray]:
        probe = Probe(self.process, places)
        score = self.rule(probe, self.noise)
        return score.value, probe.gradient(*score[1:]) if gradients else np.empty(0)


def ascend(
    objective: Acquisition, places: np.ndarray, scale: np.ndarray, steps: int, space: Space | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Projected gradient ascent from every place, with the step lengths of Barzilai and Borwein (1988).

    Coordinates are measured in units of `scale`, and one whose scale is 0 stays put. Given a `space` with
    constraints, allowed places stay allowed.
    """
    region = space if space is not None and space.constrained else None
    if region and scale.any():
        # Projecting a step keeps it uphill only if all axes are measured alike.
        scale = np.median(scale[scale > 0]) * (scale > 0)
        objective = _along_equalities(objective, region)
    places, values = places.copy(), np.empty(len(places))
    trial, gradients, paces = places.copy(), np.empty(places.shape), np.empty((len(places), 3))
    state = places, values, gradients, trial, scale, paces
    if isinstance(objective, PlainCriterion) and not region:
        process, rule, noise = objective.process, objective.rule, objective.noise
        _ascend_plainly(state, steps, packed(process), process.prior.kernel.ranges, rule.numbers, noise)
        return places, values
    for step in range(steps + 1):
        is_last = step == steps  # No step follows it, so none needs its gradients.
        trial_values, trial_gradients = objective(trial, not is_last)
        _keep_better(state, trial_values, gradients if is_last else trial_gradients, step == 0)
        if is_last or not _step(state):
            break
        if region:
            trial[:] = region.repair(trial, places)
    return places, values


@compiled
def _ascend_plainly(
    state: tuple, steps: int, model: tuple, ranges: np.ndarray, rule: tuple, noise: np.ndarray
) -> None:
    _, _, gradients, trial, _, _ = state
    embedded, basis, nothing = np.empty(trial.shape), np.empty((len(trial), 1)), np.empty((0, 0))
    for step in range(steps + 1):
        for i in range(len(trial)):
            basis[i, 0] = 1.0
            for axis in range(len(ranges)):
                embedded[i, axis] = trial[i, axis] / ranges[axis]
        means, variances, workings = predict(model, embedded, basis)
        values, by_means, by_variances = scores(rule, means, variances, noise)
        slopes = gradients
        if step < steps:
            slopes = differentiate(model, embedded, workings, by_means, by_variances, nothing)
            for i in range(len(trial)):
                for axis in range(len(ranges)):
                    slopes[i, axis] /= ranges[axis]
        _keep_better(state, values, slopes, step == 0)
        if step == steps or not _step(state):
            break


@compiled
def _step(state: tuple) -> bool:
    """Fill in `trial`, and say whether any step promises a rise that is worth taking."""
    places, _, gradients, trial, scale, paces = state
    promising = False
    for i in range(len(places)):
        length = 0.0
        for axis in range(len(scale)):
            slope = gradients[i, axis]
            is_free = places[i, axis] < 1.0 if slope > 0 else places[i, axis] > 0.0
            scaled = slope * scale[axis] if is_free else 0.0
            trial[i, axis] = scaled * scale[axis]
            length += scaled * scaled
        length = math.sqrt(length) + 1e-100
        stride = paces[i, _STRIDE] = min(paces[i, _REACH], paces[i, _RATE] * length)
        promising |= stride * length > 1e-4
        for axis in range(len(scale)):
            moved = places[i, axis] + stride / length * trial[i, axis]
            trial[i, axis] = min(moved, 1.0) if moved > 0.0 else 0.0
    return promising


@compiled
def _keep_better(state: tuple, trial_values: np.ndarray, trial_gradients: np.ndarray, is_start: bool) -> None:
    """Move to each trial that is higher, and learn from them all how long the next steps should be."""
    places, values, gradients, trial, scale, paces = state
    for i in range(len(places)):
        is_better = is_start or trial_values[i] > values[i]
        squared = bend = 0.0
        for axis in range(len(scale)):
            moved = trial[i, axis] - places[i, axis]
            squared += (moved / scale[axis] if scale[axis] > 0 else moved) ** 2
            bend += moved * (gradients[i, axis] - trial_gradients[i, axis])
            if is_better:
                places[i, axis], gradients[i, axis] = trial[i, axis], trial_gradients[i, axis]
        paces[i, _RATE] = max(squared, 1e-30) / max(bend, 1e-100)
        if is_start:
            values[i], paces[i, _REACH], paces[i, _RATE] = trial_values[i], 0.1, 1e100
        elif is_better:
            values[i] = trial_values[i]
            paces[i, _REACH] = min(max(paces[i, _REACH], 2.5 * paces[i, _STRIDE]), 0.6)
        else:
            paces[i, _REACH] = 0.5 * paces[i, _STRIDE]


def _along_equalities(objective: Acquisition, space: Space) -> Acquisition:
    normals = space.linear[2]
    if not len(normals):
        return objective
    tangent = np.eye(space.dimension) - np.linalg.pinv(normals) @ normals

    def evaluate(places: np.ndarray, gradients: bool) -> tuple[np.ndarray, np.ndarray]:
        values, slopes = objective(places, True)
        return values, slopes @ tangent

    return evaluate
