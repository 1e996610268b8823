"""Compressing high responses, so that many decades do not drown the differences near the minimum."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Warp:
    """Linear up to `low`, and above it a logarithm that stays nearly linear for another `knee`.

    The knee is kept far above the noise, so noise is averaged as it is and the least mean stays where it is.
    Without a knee the warp is linear throughout. `offset` and `scale` standardize the outcome.
    """

    low: float
    knee: float | None = None
    offset: float = 0.0
    scale: float = 1.0

    @classmethod
    def standardizing(cls, y: np.ndarray, low: float, knee: float | None, least_scale: float) -> "Warp":
        warped = cls(low, knee)(y)
        scale = max(float(warped.std()), least_scale, 1e-12 * abs(float(y[0]))) or 1.0
        return cls(low, knee, float(warped.mean()), max(scale, 1e-100))

    def __call__(self, y: np.ndarray) -> np.ndarray:
        height = y - self.low
        if self.knee is not None:
            height = np.minimum(height, 0.0) + self.knee * np.log1p(np.maximum(height, 0.0) / self.knee)
        return (height - self.offset) / self.scale

    def inverse(self, warped: np.ndarray) -> np.ndarray:
        height = warped * self.scale + self.offset
        if self.knee is not None:
            height = np.minimum(height, 0.0) + self.knee * np.expm1(np.clip(height / self.knee, 0.0, 250.0))
        return height + self.low

    def slope(self, y: np.ndarray) -> np.ndarray:
        if self.knee is None:
            return np.full(np.shape(y), 1 / self.scale)
        return 1 / (self.scale * (1 + np.maximum(y - self.low, 0.0) / self.knee))
