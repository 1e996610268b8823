"""Measuring the answer after it is fixed.

The place where a model is lowest is, more often than not, a place where it is too low. Results that come after
the choice had no part in it, so values, intervals and verdicts rest on those alone.
"""

from dataclasses import asdict, dataclass, field

import numpy as np

from nkoray.inference.intervals import Results
from nkoray.study import Study


@dataclass(frozen=True)
class Mark:
    """A point, and what had been measured there at some moment: each output's weight, mean and number of values."""

    point: int
    tries: float
    outputs: dict[str, list[float]] = field(default_factory=dict)

    @classmethod
    def now(cls, study: Study, point: int) -> "Mark":
        if point >= len(study.points):
            return cls(point, 0.0)
        outputs = {}
        for name, observations in study.outputs.items():
            merged = observations.merged(np.inf)
            for row in np.flatnonzero(merged.points == point):
                outputs[name] = [
                    float(merged.weight[row]),
                    float(merged.mean[row]),
                    len(observations.values(point)),
                ]
        return cls(point, float(study.observations.time[point] + study.observations.failures[point]), outputs)

    def tries_since(self, study: Study) -> float:
        return (
            float(study.observations.time[self.point] + study.observations.failures[self.point]) - self.tries
        )

    def results_since(self, study: Study, output: str) -> Results | None:
        observations = study.observations_of(output)
        merged, (weight, mean, count) = observations.merged(np.inf), self.outputs.get(output, (0.0, 0.0, 0))
        rows = np.flatnonzero(merged.points == self.point)
        if not len(rows) or (total := float(merged.weight[rows[0]])) <= weight:
            return None
        values = np.array(observations.values(self.point)[int(count) :])
        if len(values) == total - weight:
            return Results.of(values)
        # A chain's estimate holds its earlier time too, so what is new is a difference.
        row, fresh = rows[0], total - weight
        value = mean + (float(merged.mean[row]) - mean) * (total / fresh)
        return Results(value, fresh, float(merged.squares[row]), float(merged.dof[row]))

    def by_stream(self, study: Study, output: str) -> dict[int | None, float]:
        observations, count = study.observations_of(output), int(self.outputs.get(output, (0, 0, 0))[2])
        return dict(
            zip(
                observations.streams(self.point)[count:], observations.values(self.point)[count:], strict=True
            )
        )


@dataclass(frozen=True)
class Confirmation:
    """The fixed answer, and the baseline beside it."""

    answer: Mark
    baseline: Mark | None
    ceilings: dict[str, float]
    """For outputs turned so that low is good: a value above which the models have misled."""
    others: list[list[float]]
    """The other trade-offs of a front."""
    budget: int
    """The budget whose shares it takes: less than the study's, if that stops early."""
    began: int
    """How many increments had been planned."""

    @classmethod
    def of(cls, study: Study) -> "Confirmation | None":
        if record := study.memory.get("confirmation"):
            baseline = record["baseline"] and Mark(**record["baseline"])
            return cls(**record | {"answer": Mark(**record["answer"]), "baseline": baseline})
        if record := study.memory.get("answer"):  # as journals of format 1 have it
            before = {study.goal.first: [record["weight"], study.sign * record["mean"], record["weight"]]}
            mark = Mark(record["point"], record["weight"] + record["failures"], before)
            return cls(mark, None, {study.goal.first: record["ceiling"]}, [], study.budget, 0)
        return None

    def keep(self, study: Study) -> None:
        forget(study)
        study.memory["confirmation"] = asdict(self)


def forget(study: Study) -> None:
    study.memory.update({key: None for key in ("confirmation", "answer") if study.memory.get(key)})
