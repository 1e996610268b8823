"""The knowledge gradient: how far one more observation is expected to lower the smallest kriging mean."""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtr

from nkoray.gp.normal import LOG_ROOT_TWO_PI, log_excess
from nkoray.methods.papers.acquisition.scores import Moments, Noise, Score

_FLOOR = -1e6  # the logarithm given where no observation could change the choice


def log_akg(prediction: Moments, noise: Noise, derivatives: bool = False) -> Score:
    """The approximate knowledge gradient, over the measured points and the place itself (Scott et al. 2011).

    Each of those means is a line in the standardised observation z, so the expectation of their minimum is a
    sum over the corners of the lines' lower envelope.
    """
    count, total = len(prediction.mean), prediction.variance + noise
    root = np.sqrt(total)
    measured = prediction.process.at_observations[0]
    heights = np.column_stack([np.broadcast_to(measured, (count, len(measured))), prediction.mean])
    slopes = np.column_stack([prediction.covariance_with_observations(), prediction.variance]) / root[:, None]
    lowest = heights.argmin(axis=1)
    corners = list(_corners(heights, slopes, lowest))
    value = np.full(count, _FLOOR)
    for rows, left, right, z in corners:
        bend = np.abs(slopes[rows, left] - slopes[rows, right])
        value[rows] = np.logaddexp(value[rows], np.log(bend) + log_excess(-z)[0])
    if not derivatives:
        return Score(value, np.empty(0), np.empty(0))
    by_height, by_slope = np.zeros_like(heights), np.zeros_like(slopes)
    for rows, left, right, z in corners:
        density = np.exp(np.minimum(-0.5 * z * z - LOG_ROOT_TWO_PI - value[rows], 600))
        tail = density * ndtr(-np.minimum(z, 30)) / np.exp(-0.5 * np.minimum(z, 30) ** 2 - LOG_ROOT_TWO_PI)
        density *= np.sign(slopes[rows, left] - slopes[rows, right])
        for line, sign in ((left, 1), (right, -1)):
            by_height[rows, line] += sign * tail
            by_slope[rows, line] += sign * density
    by_variance = by_slope[:, -1] / root - 0.5 * (by_slope * slopes).sum(axis=1) / total
    return Score(value, by_height[:, -1], by_variance, by_slope[:, :-1] / root[:, None])


def _corners(heights: np.ndarray, slopes: np.ndarray, lowest: np.ndarray) -> Iterator[tuple[np.ndarray, ...]]:
    """Walk every row's envelope outwards from z = 0, giving (rows, line left, line met, |z|) at each corner."""
    for side in (slopes, -slopes):
        rows, line = np.arange(len(heights)), lowest
        while len(rows):
            closing = side[rows, line][:, None] - side[rows]
            gaps = heights[rows] - heights[rows, line][:, None]
            meeting = np.divide(gaps, closing, out=np.full_like(gaps, np.inf), where=closing > 1e-300)
            met = meeting.argmin(axis=1)
            z = np.maximum(meeting[np.arange(len(rows)), met], 0.0)
            found = z < 1e3
            if found.any():
                yield rows[found], line[found], met[found], z[found]
            # Corners further out than this add less than rounding does.
            onward = z < 40
            rows, line = rows[onward], met[onward]
