"""The results on which a claim may rest.

The place where a model is lowest is, more often than not, a place where it is too low. Results that come after
the choice had no part in it, so values, intervals and verdicts rest on those alone.
"""

from dataclasses import dataclass

from nkoray.study import Results, Study


@dataclass(frozen=True)
class Holdout:
    """What a point gives after its first `tries`, which count failures too."""

    point: int
    tries: float = 0.0

    @classmethod
    def from_now(cls, study: Study, point: int) -> "Holdout":
        return cls(point, study.tries(point) if point < len(study.points) else 0.0)

    def tries_since(self, study: Study) -> float:
        return study.tries(self.point) - self.tries

    def results(self, study: Study, output: str) -> Results:
        results = study.observations_of(output).results(self.point)
        return results.select(results.tries >= self.tries)
