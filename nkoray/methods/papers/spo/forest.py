"""A random forest, set as R's randomForest is for regression (Breiman 2001)."""

import numpy as np
from sklearn.ensemble import RandomForestRegressor

_TREES = 100
_MOST_COPIES = 10


class Forest:
    """Predicts a mean only: the spread of its trees is not the uncertainty that kriging gives."""

    def __init__(self, x: np.ndarray, y: np.ndarray, counts: np.ndarray, rng: np.random.Generator) -> None:
        """`y` holds means of `counts` results each. The bootstrap draws results, not points."""
        rows = np.repeat(np.arange(len(y)), np.clip(counts, 1, _MOST_COPIES).astype(int))
        # scikit-learn takes a node whose variance is below 2e-16 for pure, whatever the responses' scale.
        self._centre, self._scale = float(y.mean()), float(y.std()) or 1.0
        self._trees = RandomForestRegressor(
            n_estimators=_TREES,
            max_features=1 / 3,
            min_samples_split=4,  # R splits nodes of over five draws, which hold about four distinct rows
            random_state=int(rng.integers(2**32)),
        ).fit(x[rows], (y[rows] - self._centre) / self._scale)

    def mean(self, at: np.ndarray) -> np.ndarray:
        return self._centre + self._scale * self._trees.predict(at)
