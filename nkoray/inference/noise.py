"""What a region's results say of the noise at one place in it, for an interval there."""

import math

import numpy as np

from nkoray.inference.intervals import NoiseNearby
from nkoray.inference.spikes import spikes_near, standing_alone
from nkoray.study import Observations
from nkoray.surrogate.data import OutputData
from nkoray.surrogate.fitting import nearer_half
from nkoray.surrogate.model import OutputModel

_MOST_BORROWED = 15.0  # degrees of freedom that the noise elsewhere may lend: here it could differ
_DOMINANT = 6.0  # SDs of the ordinary results, beyond which a few of them move the mean on their own
_LOUDEST = 3.0  # the most that a deviation is scaled up: the variance function is not that sure
_ORDINARY, _ALIKE = 2.5, 10.0  # in SDs
_PRECISE_REPORTS = 0.15  # the scatter of variances that were estimated from forty samples or so


def noise_nearby(
    model: OutputModel, data: OutputData, observations: Observations, place: np.ndarray
) -> NoiseNearby:
    """In the user's sign. `data` holds all of the output's points, and `model` those near the place."""
    process, merged, sign, support = model.process, model.merged, data.sign, data.support
    if observations.has_no_noise:
        return NoiseNearby(0.0, _MOST_BORROWED)
    level = model.warp.inverse(process.mean(place[None]))
    stretch = 1 / float(model.warp.slope(level)[0])
    # Without replicates, what the model calls a nugget may as well be noise.
    warped = float(model.noise_at(place[None], common=True)[0]) + process.nugget * 2 / (2 + merged.dof.sum())
    variance = warped * stretch**2
    residual_dof = (
        process.variances["noise"] * process.data.shape @ process.precision_diagonal + merged.dof.sum()
    )
    dof = max(min(float(residual_dof), _MOST_BORROWED) / math.sqrt(model.scaling.dispersion), 2.0)
    skewness, rare, dominated = tails(sign * stretch * _deviations(model, observations, place))
    # Scaled from a quieter place, a deviation may reach beyond every result that the study has had.
    seen = [float(level[0] - data.merged.lowest.min()), float(data.merged.highest.max() - level[0])][
        :: int(sign)
    ]
    rare = min(rare[0], max(seen[0], 0.0)), min(rare[1], max(seen[1], 0.0))
    if support[0] == 0:
        # Events that are seldom counted may be missed altogether.
        few = support[1] == 1 or sign * level[0] < 1
        rare, dominated = (max(rare[0], float(few)), max(rare[1], float(few))), dominated and rare[1] > 10
    if variance and math.isinf(support[1]):
        below, above = spikes_near(place, data.x, data.merged, math.sqrt(variance))[:: int(sign)]
        rare, dominated = (max(rare[0], below), max(rare[1], above)), dominated or bool(below or above)
    return NoiseNearby(variance, dof, skewness, rare, support, dominated)


def pooled_noise(observations: Observations, point: int) -> NoiseNearby:
    """Where there are too few points for a model: by the other points' replicates."""
    merged, support = observations.merged(np.inf), observations.support
    others = merged.select(merged.points != point)
    dof, few = float(others.dof.sum()), float(support[1] == 1 or (support[0] == 0 and merged.mean.max() < 1))
    return NoiseNearby(
        float(others.squares.sum()) / max(dof, 1.0), min(dof, _MOST_BORROWED), 0.0, (few, few), support
    )


def reports_are_precise(model: OutputModel) -> bool:
    """Whether the simulator's own variances agree with each other, and with the noise that the model has learned."""
    scaling = model.scaling
    if not scaling.reported or scaling.scatter >= _PRECISE_REPORTS:
        return False
    return 0.4 < model.process.noise * scaling.warp.scale**2 / scaling.reported < 1.6


def _deviations(model: OutputModel, observations: Observations, place: np.ndarray) -> np.ndarray:
    """Single results less their means, on the warped scale, as they would be with the noise at `place`.

    A point with one result is compared with the model, and only nearby, since the model may miss elsewhere.
    On common streams it is left out, since the model has taken most of its noise away.
    """
    process, merged = model.process, model.merged
    loudness = np.sqrt(
        model.scaling.relative_noise(place[None]) / model.scaling.relative_noise(process.data.x)
    )
    loudness = np.minimum(loudness, _LOUDEST)
    near = nearer_half(
        merged.weight, np.linalg.norm(process.embedded - process.features(place[None])[0], axis=1)
    )
    single = near[(merged.weight[near] == 1) & (not process.data.shared)]
    misses, variances = process.leave_one_out()
    share = np.sqrt(np.minimum(process.errors / variances, 1.0))
    # A large miss is the model's own, unless that result stands out from all around it.
    most = _ORDINARY * np.sqrt(process.errors) + standing_alone(model.x, process.data.y)
    parts = [(np.clip(misses * share, -most, most) * loudness)[single]]
    # Noise often follows the level, so only points that have given a result near this place's speak for it.
    level, noise = process.mean(place[None]), model.noise_at(place[None], common=True) + process.nugget
    gaps = np.minimum(*(np.abs(model.warp(end) - level) for end in (merged.lowest, merged.highest)))
    alike = gaps < _ALIKE * np.sqrt(noise)
    factors = model.warp.slope(merged.lowest) * loudness
    for row in np.flatnonzero(alike & (merged.dof > 0)):
        values = model.data.sign * observations.results(merged.points[row]).value
        values = values[(merged.lowest[row] <= values) & (values <= merged.highest[row])]  # without glitches
        if len(values) > 1:
            parts.append(
                (values - values.mean()) * (factors[row] * math.sqrt(len(values) / (len(values) - 1)))
            )
    return np.concatenate(parts)


def tails(deviations: np.ndarray) -> tuple[float, tuple[float, float], bool]:
    """The skewness; the farthest result on each side, if normal noise would not reach it; whether those dominate."""
    if len(deviations) < 8 or not (sd := deviations.std()) > 0:
        return 0.0, (0.0, 0.0), False
    sizes = np.sort(np.abs(deviations))
    ordinary = float(np.sqrt(np.mean(sizes[: -max(len(sizes) // 50, 1)] ** 2)))
    reach = (math.sqrt(2 * math.log(len(deviations))) + 1.0) * ordinary
    below, above = (float(end) if end > reach else 0.0 for end in (-deviations.min(), deviations.max()))
    typical = 1.4826 * sizes[len(sizes) // 2]
    dominated = sizes[-1] > _DOMINANT * typical and sd > 2.5 * typical
    return float(np.mean((deviations / sd) ** 3)), (below, above), bool(dominated)
