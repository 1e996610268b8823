"""The results on which a claim may rest.

The place where a model is lowest is, more often than not, a place where it is too low. Results that come after
the choice had no part in it, so values, intervals and verdicts rest on those alone.
"""

from dataclasses import dataclass

import numpy as np

from nkoray.study import Results, Study

TAIL = 0.025
_EARLY_SHARE = 0.2  # of a candidate's chance of a wrong verdict, for all the looks before its last


@dataclass(frozen=True)
class Holdout:
    """What a point gives after its first `tries`, which count failures too.

    `tail` is the chance that a bound on a requirement may be wrong. A point that was `picked` for these very
    results has that for all its bounds, and confirms nothing.
    """

    point: int
    tries: float = 0.0
    tail: float = TAIL
    picked: bool = False

    @classmethod
    def from_now(cls, study: Study, point: int) -> "Holdout":
        return cls(point, study.tries(point) if point < len(study.points) else 0.0)

    @classmethod
    def own(cls, study: Study, point: int) -> "Holdout":
        """All that the study has measured there itself. Earlier results may be of another simulator."""
        return cls(point, study.observations.earlier.get(point, 0))

    def tries_since(self, study: Study) -> float:
        return study.tries(self.point) - self.tries

    def results(self, study: Study, output: str) -> Results:
        results = study.observations_of(output).results(self.point)
        return results.select(results.tries >= self.tries)

    def failures(self, study: Study) -> float:
        missing = self.tries_since(study) - np.count_nonzero(
            study.observations.results(self.point).tries >= self.tries
        )
        return min(float(missing), float(study.observations.failures[self.point]))


def spent_tail(attempt: int, look: int | None = None) -> float:
    """The tail of a study's `attempt`-th candidate at its `look`-th early look, or else at its last.

    A candidate's tails sum to 2.5% or less however often one looks, and all candidates' to under 5%.
    """
    share = 1 - _EARLY_SHARE if look is None else _EARLY_SHARE / (look * (look + 1))
    return share * 2 * TAIL / (attempt * (attempt + 1))
