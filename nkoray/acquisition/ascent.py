"""Gradient ascent from many places at once."""

import math

import numpy as np

from nkoray.compiling import compiled
from nkoray.criteria.scores import Acquisition
from nkoray.space import Space

_REACH, _RATE, _STRIDE = range(
    3
)  # of each place: its longest step, its step for a unit slope, and its last step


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
    places, trial, paces = places.copy(), np.empty(places.shape), np.empty((len(places), 3))
    paces[:] = 0.1, math.inf, 0.0
    values, gradients = objective(places, True)
    for left in reversed(range(steps)):
        if not _step(places, gradients, scale, paces, trial):
            break
        if region:
            trial[:] = region.repair(trial, places)
        trial_values, trial_gradients = objective(trial, left > 0)
        slopes = (
            trial_gradients if left else gradients
        )  # No step follows the last, so none needs its gradients.
        _keep_better(places, values, gradients, trial, trial_values, slopes, scale, paces)
    return places, values


@compiled
def _step(
    places: np.ndarray, gradients: np.ndarray, scale: np.ndarray, paces: np.ndarray, trial: np.ndarray
) -> bool:
    """Fill in `trial`, and say whether any step promises a rise that is worth taking."""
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
def _keep_better(
    places: np.ndarray,
    values: np.ndarray,
    gradients: np.ndarray,
    trial: np.ndarray,
    trial_values: np.ndarray,
    trial_gradients: np.ndarray,
    scale: np.ndarray,
    paces: np.ndarray,
) -> None:
    """Move to each trial that is higher, and learn from them all how long the next steps should be."""
    for i in range(len(places)):
        is_better = trial_values[i] > values[i]
        squared = bend = 0.0
        for axis in range(len(scale)):
            moved = trial[i, axis] - places[i, axis]
            squared += (moved / scale[axis] if scale[axis] > 0 else moved) ** 2
            bend += moved * (gradients[i, axis] - trial_gradients[i, axis])
            if is_better:
                places[i, axis], gradients[i, axis] = trial[i, axis], trial_gradients[i, axis]
        paces[i, _RATE] = max(squared, 1e-30) / max(bend, 1e-100)
        if is_better:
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
