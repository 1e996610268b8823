"""Estimates at the answer that the method leaves to the optimizer."""

import copy
import dataclasses
import math
from collections.abc import Iterable

import numpy as np
from scipy.special import stdtrit

from nkoray.methods.papers.modelling.global_model import global_model
from nkoray.methods.papers.sample_means import estimate_at
from nkoray.study import Z95, Answer, Estimate, Merged, Study, TradeOff

_ENOUGH_REPLICATES = 10
_KRIGING_DOF = 8  # Its SD takes the fitted ranges and noise for known, and few points are near the answer.
_UNBOUNDED = (-math.inf, math.inf)


def with_outputs(study: Study, answer: Answer, names: Iterable[str]) -> Answer:
    """The answer, and each place on its front, with an estimate of every output that has had a number."""
    measured = [name for name in names if name in study.outputs and study.outputs[name].time.any()]
    known = {} if study.goal.targets else {study.goal.first: answer.estimate(study.sign)}
    known |= answer.outputs
    outputs = {name: known.get(name) or _output_at(study, name, answer.unit) for name in measured}
    front = [dict(each.outputs) for each in answer.front]
    for name in measured:
        if any(name not in row for row in front):
            model = global_model(_seen_through(study, name))[0]
            means, sds = model.predict(np.array([each.unit for each in answer.front]))
            for row, each, mean, sd in zip(front, answer.front, means, sds, strict=True):
                is_answer = np.array_equal(each.unit, answer.unit)
                row.setdefault(name, outputs[name] if is_answer else Answer(each.unit, mean, sd).estimate())
    trade_offs = tuple(TradeOff(each.unit, row) for each, row in zip(answer.front, front, strict=True))
    return dataclasses.replace(answer, outputs=outputs, front=trade_offs)


def on_shared_streams(study: Study, answer: Answer) -> Answer:
    """The answer's value by its own results, for a method that takes all results to be independent.

    Where points share streams they share their luck, which no number of points averages out. Only the
    increments at one point are independent of each other.
    """
    merged = study.observations.merged(math.inf)
    rows = np.flatnonzero(merged.points == study.points.find(answer.unit))
    value, weight = (merged.mean[rows[0]], merged.weight[rows[0]]) if len(rows) else (answer.value, 1.0)
    noise, dof = _noise_of_one(study, merged, rows)
    if math.isnan(noise):
        note = (
            "No point was simulated on two streams, so the noise that the points share is unknown and there is "
            "no interval. Use the method auto, or turn common_random_numbers off."
        )
        return Answer(answer.unit, value, math.nan, _UNBOUNDED, notes=(*answer.notes, note))
    sd = math.sqrt(noise / weight + (0.0 if len(rows) else answer.sd**2))
    reach = float(stdtrit(dof, 0.975)) * sd
    return dataclasses.replace(answer, value=value, sd=sd, interval=(value - reach, value + reach))


def _noise_of_one(study: Study, merged: Merged, rows: np.ndarray) -> tuple[float, float]:
    """The variance of one increment with its degrees of freedom, which shared streams do not add up."""
    if study.noise_variance is not None:
        return study.noise_variance, 1e6
    if len(rows) and not math.isnan(merged.reported[rows[0]]):
        return merged.reported[rows[0]] * merged.weight[rows[0]], 30.0
    row = rows[0] if len(rows) and merged.dof[rows[0]] >= min(merged.dof.max(), 3) else np.argmax(merged.dof)
    return (merged.squares[row] / merged.dof[row], merged.dof[row]) if merged.dof[row] else (math.nan, 0.0)


def _output_at(study: Study, name: str, unit: np.ndarray) -> Estimate:
    """By the point's own results where they are enough, and otherwise by kriging around it."""
    view, point = _seen_through(study, name), study.points.find(unit)
    merged = view.observations.merged(math.inf)
    rows = np.flatnonzero(merged.points == point)
    results = [view.observations.values(each) or [math.nan] for each in merged.points]  # A chain has none.
    if all(value in (0, 1) for values in results for value in values):
        return _chance_at(study, merged, results, unit)
    # No spread at one point among noisy others may be chance, as it is with a rare event.
    has_enough = len(rows) and (
        (merged.dof[rows[0]] >= _ENOUGH_REPLICATES - 1 and merged.squares[rows[0]] > 0)
        or (merged.dof.sum() >= 3 and not merged.squares.any())
    )
    if len(merged.points) < 3 and not len(rows):
        return Estimate(float(np.mean(merged.mean)), math.nan, _UNBOUNDED)
    if has_enough or len(merged.points) < 3:
        return on_shared_streams(view, Answer(unit, math.nan, math.nan)).estimate()
    answer = estimate_at(view, unit)
    if study.common_random_numbers:
        return on_shared_streams(view, answer).estimate()
    reach = float(stdtrit(min(len(merged.points) - 1, _KRIGING_DOF), 0.975)) * answer.sd
    return Estimate(answer.value, answer.sd, (answer.value - reach, answer.value + reach))


def _chance_at(study: Study, merged: Merged, results: list[list[float]], unit: np.ndarray) -> Estimate:
    """Of an output that is 0 or 1, from the nearest results. Kriging would pass through every one of them."""
    # Neighbours add nothing if they share streams, or if the output follows from the parameters alone.
    stands_alone = study.common_random_numbers or (merged.dof.sum() >= 3 and not merged.squares.any())
    nearest: list[float] = []
    for row in np.argsort(np.linalg.norm(study.points.units[merged.points] - unit, axis=1), kind="stable"):
        nearest += results[row]
        if stands_alone or len(nearest) >= _ENOUGH_REPLICATES:
            break
    return _proportion(float(np.mean(nearest)), len(nearest))


def _proportion(share: float, count: int) -> Estimate:
    """Wilson's (1927) interval, which keeps its width when every result is the same."""
    pull = Z95**2 / count
    centre = (share + pull / 2) / (1 + pull)
    reach = Z95 * math.sqrt((share * (1 - share) + pull / 4) / count) / (1 + pull)
    return Estimate(share, reach / Z95, (max(centre - reach, 0.0), min(centre + reach, 1.0)))


def _seen_through(study: Study, output: str) -> Study:
    """The study as if this output, in the user's sign, were its objective."""
    view = copy.copy(study)
    view.observations, view.memory, view.cache = study.observations_of(output), {}, {}
    if output != study.goal.first:
        view.noise_variance = None
    return view
