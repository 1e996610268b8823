"""Inverse Cholesky factors, with recovery from an ill-conditioned matrix."""

import numpy as np
from scipy.linalg import LinAlgError
from scipy.linalg.lapack import dpotrf, dtrtri

NUGGET = 1e-10  # the least noise, as a share of the process variance: it keeps coincident points apart


def inverse_factor(matrix: np.ndarray, diagonal: np.ndarray | float, scale: float = 1.0) -> np.ndarray:
    """The lower triangle W with W (matrix + diag) Wᵀ = I.

    If the sum is not positive definite in floating point, more is added to its diagonal, by factors of ten
    from `NUGGET * scale`. A matrix that even this cannot mend raises: a failure never turns into NaN.
    """
    size, jitter = len(matrix), 0.0
    while jitter <= scale:
        padded = matrix.copy()
        padded.reshape(-1)[:: size + 1] += diagonal + jitter
        lower, failed = dpotrf(padded.T, lower=1, overwrite_a=1)
        if not failed and lower[-1, -1] > 0:  # NaN spreads to the last entry, and fails the comparison
            return dtrtri(lower, lower=1, overwrite_c=1)[0]
        jitter = 10 * jitter or NUGGET * scale or np.inf
    raise LinAlgError("the covariance matrix cannot be factorized; it may hold NaN or infinity")


def extend(known: np.ndarray, cross: np.ndarray, block: np.ndarray, diagonal: np.ndarray) -> np.ndarray:
    """The inverse factor after adding k rows, from that of the first n, in O(n²k) rather than O(n³)."""
    size = len(known)
    projected = cross @ known.T
    tail = inverse_factor(block - projected @ projected.T, diagonal)
    whole = np.zeros((size + len(tail),) * 2, order="F")
    whole[:size, :size] = known
    whole[size:, :size] = -(tail @ projected) @ known
    whole[size:, size:] = tail
    return whole
