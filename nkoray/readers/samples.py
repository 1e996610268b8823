"""Many values from one increment, and the bounded digest that is kept of them."""

import zlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from nkoray.errors import InputError

MAX_SAMPLES = 10_000_000
_STRATA = 32  # across the middle, and as many again into each tail
MOST_KEPT = 3 * _STRATA


class Samples:
    """One output's many values from one increment, such as the wait of each caller.

    Statistics pool them over increments, so an increment with more of them counts for more. They may be
    correlated. From a chain, give only the values that are new.

    Args:
        values: Up to ten million numbers, or none.
    """

    def __init__(self, values: Iterable[float]) -> None:
        try:
            if isinstance(values, str | bytes | Mapping):
                raise TypeError(f"it got a {type(values).__name__}")
            self.values = np.array(values if hasattr(values, "__array__") else list(values), dtype=float)
        except (TypeError, ValueError) as error:
            raise InputError(f"Samples takes a sequence of numbers: {error}.") from None
        if self.values.ndim != 1 or len(self.values) > MAX_SAMPLES:
            raise InputError(
                f"Samples takes one row of at most {MAX_SAMPLES:,} numbers, not the shape {self.values.shape}. "
                "Flatten them, or make the increment shorter."
            )

    def __repr__(self) -> str:
        return f"Samples({len(self.values):,} values)"


class Digest(NamedTuple):
    """The exact count and mean of some samples, and `values` that each stand for `counts` of them.

    The order of the fields is part of the journal's format.
    """

    size: int
    mean: float
    values: Sequence[float] = ()
    counts: Sequence[int] = ()

    @classmethod
    def of(cls, samples: Any, levels: Sequence[float] | None) -> "Digest":
        """One value at random from each stratum of ranks, so that no share is biased. With no `levels`, none.

        Strata narrow to single values in the tails and end at each level, where counts are therefore exact.
        """
        size = len(samples)
        mean = float(samples[0] + np.mean(samples - samples[0])) if size else 0.0
        if levels is None or not size:
            return cls(size, mean)
        ordered, edges = np.sort(samples), np.arange(size + 1)
        if size > MOST_KEPT:
            tail = np.geomspace(1, size / 2, _STRATA)
            at_levels = [np.searchsorted(ordered, levels, side) for side in ("left", "right")]  # type: ignore[call-overload]
            ranks = np.concatenate([np.linspace(0, size, _STRATA + 1), tail, size - tail, *at_levels])
            edges = np.unique(ranks.round().astype(int))
        kept = np.random.default_rng(zlib.crc32(ordered.tobytes())).integers(edges[:-1], edges[1:])
        return cls(size, mean, ordered[kept].tolist(), np.diff(edges).tolist())
