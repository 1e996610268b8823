"""Keeping the default method's two regions fitted: the whole space, and a trust region around the incumbent.

Successes and failures cannot size a trust region, since noise fakes both. Here it is whichever set of nearest
points foretells the results near the incumbent best. On a tidy response that is all of them, and there is one model.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from nkoray.gp.metric import metric_for
from nkoray.methods.auto.modelling.evidence import Evidence
from nkoray.methods.auto.modelling.pooling import NOTHING, Carried, carry, thinned
from nkoray.methods.auto.modelling.region import REACH, Region, advantage, has_signal
from nkoray.methods.papers.modelling.refitting import Memory
from nkoray.study import Study
from nkoray.surrogate.response import Response
from nkoray.surrogate.response_fitting import fit_response, nearer_half, with_likelier_kernel

_SHRINK = 0.55  # the share of a region's points in the next smaller one
_MARGIN = 2.0  # the log density that a smaller region must gain
_GROWTH = 0.13  # of a model's points, between refits

Record = dict[str, Any]


class Regions:
    """`memory` is the study's own when deciding, and a copy when only looking."""

    def __init__(self, study: Study, memory: Memory, evidence: Evidence) -> None:
        self._study, self._memory, self._evidence = study, memory, evidence
        self._x = study.points.units[evidence.first.points]
        self._metric = metric_for(study.space.categories)
        self._compared = frozenset(
            name for name, each in evidence.known.items() if math.isinf(each.linear_to)
        )
        self.most_points = min(120 + 22 * study.space.dimension, 500)
        self._fewest_points = 10 + 4 * study.space.dimension

    def whole(self, *, fresh: bool = False) -> Region:
        record = self._memory.get("whole")
        last = self._restored(record)
        growth = 2 * _GROWTH if self._memory.get("local") else _GROWTH
        if record and last and not fresh and not self._is_stale(record, last, growth):
            return last
        # A warm start can sit on a poor local maximum, so look afresh as points multiply.
        cold = record is not None and len(self._x) >= 1.6 * record["cold"]
        region = self._fit(last, self._centre(last), len(self._x), cold)
        return self._keep("whole", region, cold=record["cold"] if record and not cold else len(self._x))

    def local(self, *, fresh: bool = False) -> Region:
        """The trust region, which may be the whole space."""
        if not (record := self._memory.get("local")):
            whole = self.whole(fresh=fresh)
            if self._memory.get("compared") == self._memory["whole"]["results"]:
                return whole
            self._memory["compared"] = self._memory["whole"]["results"]
            region = self._resized(whole, self._centre(whole))
            return whole if region is whole else self._keep("local", region)
        last = self._restored(record)
        if last and not fresh and not self._is_stale(record, last, _GROWTH):
            return last
        centre = self._centre(last)
        region = self._resized(self._fit(last, centre, last.size if last else self._fewest_points), centre)
        if region.radius is not None:
            return self._keep("local", region)
        self._memory["local"] = None
        return self.whole(fresh=fresh)

    def latest(self, *, whole: bool = False) -> Region:
        """The trust region or else the whole space, without a refit where there has been a fit."""
        return (
            (None if whole else self.last_local())
            or self._restored(self._memory.get("whole"))
            or self.whole()
        )

    def last_local(self) -> Region | None:
        """The trust region as it was last fitted, with the results since; None if it is the whole space."""
        return self._restored(self._memory.get("local"))

    def _centre(self, region: Region | None) -> np.ndarray:
        if self._memory.get("incumbent"):
            return np.array(self._memory["incumbent"])
        if region:
            return region.x[np.argmin(region.first.surface.fitted)]
        return self._x[np.argmin(self._evidence.first.mean)]

    def _resized(self, region: Region, centre: np.ndarray) -> Region:
        start, results = region, self._evidence.merged
        while (size := int(_SHRINK * region.size)) >= self._fewest_points and self._metric.ordered.any():
            smaller = self._fit(region, centre, size)
            if not (has_signal(smaller, region) and advantage(smaller, region, results) > _MARGIN):
                break
            region = smaller
        if region is not start:
            return region
        while region.radius is not None:
            larger = self._fit(region, centre, math.ceil(region.size / _SHRINK))
            if has_signal(region, larger):
                return region if advantage(region, larger, results) > 0 else larger
            region = larger
        return region

    def _fit(self, last: Region | None, centre: np.ndarray, size: int, cold: bool = False) -> Region:
        evidence = self._evidence
        offsets = last.stretched(self._x - centre) if last else self._x - centre
        distances = np.linalg.norm(offsets, axis=1)
        rows = np.sort(np.argsort(distances, kind="stable")[:size])
        carried = dict.fromkeys(evidence.merged, NOTHING)
        if len(rows) > self.most_points:
            kept = thinned(offsets[rows], evidence.first.weight[rows], self.most_points)
            rows, others, units = rows[kept], np.delete(rows, kept), self._study.points.units
            for name, response in last.responses.items() if last else ():
                merged = evidence.merged[name]
                carried[name] = carry(response, units, merged.select(others), merged.select(rows))
        near = nearer_half(evidence.first.weight[rows], distances[rows])
        responses = {
            name: fit_response(
                self._study,
                carried[name].added_to(merged.select(rows)),
                near,
                evidence.known[name],
                last.responses[name] if last else None,
                cold=cold,
            )
            for name, merged in evidence.merged.items()
        }
        region = Region(responses, centre, None, min(size, len(self._x)), self._compared, carried)
        return region if size >= len(self._x) else _with_radius(region)

    def _keep(self, key: str, region: Region, **more: Any) -> Region:
        responses = {name: with_likelier_kernel(self._study, each) for name, each in region.responses.items()}
        region = replace(region, responses=responses)
        region = region if region.radius is None else _with_radius(region)
        self._memory[key] = {
            "responses": [response.record() for response in responses.values()],
            "carried": [vars(each) for each in region.carried.values()],
            "centre": region.centre.tolist(),
            "radius": region.radius,
            "size": region.size,
            "points": region.first.merged.points.tolist(),
            "arrived": int(self._evidence.arrival.max()) + 1,
            "results": self._study.observations.version,
            "peak": _peak(region),
            **more,
        }
        return region

    def _restored(self, record: Record | None) -> Region | None:
        if not record:
            return None
        evidence, centre, radius = self._evidence, np.array(record["centre"]), record["radius"]
        chosen = np.zeros(len(self._study.points), dtype=bool)
        chosen[record["points"]] = True
        new = np.flatnonzero(evidence.arrival >= record["arrived"])
        if radius is not None:
            entries = np.array(record["responses"][0]["parameters"][: self._metric.size])
            distances = np.linalg.norm(self._metric.stretched(self._x[new] - centre, entries), axis=1)
            new = new[distances < REACH * radius]
        rows = np.append(np.flatnonzero(chosen[evidence.first.points]), new[-self.most_points // 2 :])
        if not len(rows):
            return None
        carried = {
            name: Carried(**each) for name, each in zip(evidence.merged, record["carried"], strict=True)
        }
        responses = {
            name: Response.restore(self._study, carried[name].added_to(merged.select(rows)), kept)
            for (name, merged), kept in zip(evidence.merged.items(), record["responses"], strict=True)
        }
        return Region(responses, centre, radius, record["size"] + len(new), self._compared, carried)

    def _is_stale(self, record: Record, region: Region, growth: float) -> bool:
        """Whether its points or the study's results have grown, or a result lies far beyond all it was fitted to."""
        return (
            abs(len(region.x) - len(record["points"])) > growth * len(record["points"]) + 2
            or self._study.observations.version > (1 + 2 * growth) * record["results"] + 2
            or _peak(region) > 3 * record["peak"]
        )


def _with_radius(region: Region) -> Region:
    return replace(region, radius=max(float(np.quantile(region.distances(region.x), 0.8)), 1e-12))


def _peak(region: Region) -> float:
    return max(float(np.abs(response.surface.data.y).max()) for response in region.responses.values())
