"""What a region's results say of the noise at one place in it, for an interval there."""

import math

import numpy as np

from nkoray.gp.process import NOISE
from nkoray.inference.intervals import NoiseNearby
from nkoray.study import Observations
from nkoray.surrogate.response import Response
from nkoray.surrogate.response_fitting import nearer_half

_MOST_BORROWED = 15.0  # degrees of freedom that the noise elsewhere may lend: here it could differ
_DOMINANT = 6.0  # SDs of the ordinary results, beyond which a few of them move the mean on their own


def noise_nearby(
    response: Response, observations: Observations, sign: float, place: np.ndarray
) -> tuple[NoiseNearby, bool]:
    """The noise in the output's own sign, of which the response has `sign`; and whether a few results dominate."""
    surface, merged, warp = response.surface, response.merged, response.warp
    if has_no_noise(observations):
        return NoiseNearby(0.0, _MOST_BORROWED), False
    level = warp.inverse(surface.at(place[None]).mean)
    stretch = 1 / float(warp.slope(level)[0])
    # Without replicates, what the model calls a nugget may as well be noise.
    variance = float(response.noise_at(place[None], common=True)[0]) + response.nugget * 2 / (
        2 + merged.dof.sum()
    )
    residual_dof = (
        surface.variances[NOISE] * surface.data.shape @ surface.precision_diagonal + merged.dof.sum()
    )
    dof = max(min(float(residual_dof), _MOST_BORROWED) / math.sqrt(response.scaling.dispersion), 2.0)
    deviations = sign * stretch * _deviations(response, observations, sign, place)
    skewness, rare, dominated = _tails(deviations)
    support = support_of(observations)
    if support[0] == 0:
        # Events that are seldom counted may be missed altogether.
        few = support[1] == 1 or sign * level[0] < 1
        rare, dominated = (max(rare[0], float(few)), max(rare[1], float(few))), dominated and rare[1] > 10
    return NoiseNearby(variance * stretch**2, dof, skewness, rare, support), dominated


def has_no_noise(observations: Observations) -> bool:
    """Whether an output varies over the space but has never differed between replicates, as a price does."""
    merged = observations.merged(np.inf)
    return merged.dof.sum() >= 5 and not merged.squares.any() and len(np.unique(merged.mean)) > 2


def support_of(observations: Observations) -> tuple[float, float]:
    """The least and the most that the mean can be: results that have all been counts, or 0 and 1, stay so."""
    merged = observations.merged(np.inf)
    if not observations.whole_numbers or merged.lowest.min() < 0:
        return -math.inf, math.inf
    return 0.0, 1.0 if merged.highest.max() <= 1 else math.inf


def _deviations(response: Response, observations: Observations, sign: float, place: np.ndarray) -> np.ndarray:
    """Single results less their means, on the warped scale, as they would be with the noise at `place`.

    A point with one result is compared with the model, and only nearby, since the model may miss elsewhere.
    On common streams it is left out, since the model has taken most of its noise away.
    """
    surface, merged = response.surface, response.merged
    loudness = np.sqrt(
        response.scaling.relative_noise(place[None]) / response.scaling.relative_noise(surface.data.x)
    )
    near = nearer_half(
        merged.weight, np.linalg.norm(surface.embedded - surface.features(place[None])[0], axis=1)
    )
    single = near[(merged.weight[near] == 1) & (not surface.data.common)]
    misses, variances = surface.leave_one_out()
    share = np.sqrt(np.minimum(surface.errors / variances, 1.0))
    parts = [(misses * share * loudness)[single]]
    factors = response.warp.slope(merged.lowest) * loudness
    for row in np.flatnonzero(merged.dof > 0):
        values = sign * np.array(observations.values(merged.points[row]))
        values = values[(merged.lowest[row] <= values) & (values <= merged.highest[row])]  # without glitches
        if len(values) > 1:
            parts.append(
                (values - values.mean()) * (factors[row] * math.sqrt(len(values) / (len(values) - 1)))
            )
    return np.concatenate(parts)


def _tails(deviations: np.ndarray) -> tuple[float, tuple[float, float], bool]:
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
