"""The revised simplex search (Humphrey and Wilson 2000), a baseline of Huang et al. 2006."""

from collections.abc import Generator
from dataclasses import dataclass
from typing import Any

import numpy as np

from nkoray.errors import check_number
from nkoray.methods.papers.baselines.local_search import Script, Scripted, kept_inside, loaded, stored
from nkoray.study import Study

_SHRINK_BY_PHASE = (0.5, 0.7, 0.9)
_REFLECT, _EXPAND, _CONTRACT = 1.0, 2.0, 0.5


@dataclass(frozen=True, kw_only=True)
class RevisedSimplex(Scripted):
    """Three phases of Nelder and Mead's search, and the best of their three ends.

    Each phase starts where the last ended, with half its first `step` and a gentler shrink, so that noise is
    slower to collapse the simplex. A phase ends when the simplex is smaller than `tolerance`. Both lengths
    are shares of each range.
    """

    step: float = 0.25
    tolerance: float = 1e-8

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("step", "tolerance"):
            self._set(name, check_number(name, getattr(self, name), 0, 1, strict=True))

    @property
    def max_workers(self) -> int:
        return self.increments

    def _iterate(self, study: Study) -> Script:
        memory = study.memory
        ends = memory.get("ends", [])
        phase = len(ends)
        if phase == len(_SHRINK_BY_PHASE):
            study.stop_reason = "converged"
            return
        if memory.get("phase") == phase:
            vertices, values = _load(study)
            yield from _improve(vertices, values, _SHRINK_BY_PHASE[phase])
        else:
            vertices = self._first_simplex(study, ends[-1]["place"] if ends else memory["place"], phase)
            values = yield vertices

        _store(study, vertices, values)
        lowest = int(values.argmin())
        reached: dict[str, Any] = {
            "place": kept_inside(study, vertices[lowest]),
            "value": float(values[lowest]),
        }
        settings = study.space.repair(vertices)
        if np.linalg.norm(settings - settings[lowest], axis=1).max() < self.tolerance:
            memory["ends"] = [*ends, reached]
        memory.update(min([*ends, reached], key=lambda end: end["value"]), phase=phase)

    def _first_simplex(self, study: Study, start: list[float], phase: int) -> np.ndarray:
        """A step along each axis, towards the side that has more room."""
        place = np.array(start)
        steps = np.maximum(self.step / 2**phase, 1 / study.space.counts) * np.where(place > 0.5, -1, 1)
        return np.clip(np.vstack([place, place + np.diag(steps)]), 0, 1)


def _improve(vertices: np.ndarray, values: np.ndarray, shrink: float) -> Script:
    """One iteration of Nelder and Mead 1965, in place."""
    order = np.argsort(values, kind="stable")
    best, next_worst, worst = order[0], order[-2], order[-1]
    centroid = vertices[order[:-1]].mean(axis=0)

    reflected = yield from _try(centroid + _REFLECT * (centroid - vertices[worst]))
    if reflected[1] < values[best]:
        expanded = yield from _try(centroid + _EXPAND * (reflected[0] - centroid))
        vertices[worst], values[worst] = expanded if expanded[1] < values[best] else reflected
        return
    # Strict comparisons shrink the simplex on a plateau, where it would otherwise flip for ever.
    if reflected[1] < values[worst]:
        vertices[worst], values[worst] = reflected
        if reflected[1] < values[next_worst]:
            return
    contracted = yield from _try(centroid + _CONTRACT * (vertices[worst] - centroid))
    if contracted[1] < values[worst]:
        vertices[worst], values[worst] = contracted
        return
    vertices[order[1:]] = vertices[best] + shrink * (vertices[order[1:]] - vertices[best])
    values[order[1:]] = yield vertices[order[1:]]


def _try(place: np.ndarray) -> Generator[np.ndarray, np.ndarray, tuple[np.ndarray, float]]:
    """Measure the nearest place in the cube, as Huang et al. 2006 (section 4) do."""
    inside = np.clip(place, 0, 1)
    (value,) = yield inside[None]
    return inside, value


def _store(study: Study, vertices: np.ndarray, values: np.ndarray) -> None:
    """A key for each vertex, so that a plan journals only the one that moved."""
    study.memory.update({f"vertex {index}": vertex for index, vertex in enumerate(vertices.tolist())})
    study.memory["vertex values"] = stored(values)


def _load(study: Study) -> tuple[np.ndarray, np.ndarray]:
    values = loaded(study.memory["vertex values"])
    return np.array([study.memory[f"vertex {index}"] for index in range(len(values))]), values
