"""A kernel that expects parameters to act mostly alone or in pairs, and so sees further from few points."""

import numpy as np

from nkoray.methods.papers.kriging.kernels import Kernel

ANOVA = {"anova": 0.3, "nearly additive": 0.05}
"""By name, about how much weaker each further parameter makes an interaction."""
MOST_COLUMNS = 10  # Its cost grows with them, where that of a radial kernel does not.


class AnovaKernel(Kernel):
    """The product over coordinates of a constant plus a Gaussian kernel (Stitson et al. 1999)."""

    def evaluate(self, a: np.ndarray, b: np.ndarray, slopes: bool = False) -> tuple[np.ndarray, np.ndarray]:
        k, share = np.ones((len(a), len(b))), ANOVA[self.name]
        ratios = np.empty((a.shape[1] if slopes else 0, *k.shape))
        for axis, (left, right) in enumerate(zip(a.T, b.T, strict=True)):
            distinct, rows = np.unique(left, return_inverse=True)  # Slices and maps repeat most coordinates.
            varying = share * np.exp(-0.5 * np.minimum((distinct[:, None] - right) ** 2, 200.0))
            factor = varying + (1 - share)
            k *= factor[rows]
            if slopes:
                ratios[axis] = (varying / factor)[rows]
        return k, ratios * k
