"""The default method's answer: its place, its outputs, its gain over the baseline, and what to beware of."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from nkoray.methods.auto.answer.confirmation import Confirmation, Mark
from nkoray.methods.auto.answer.estimates import Estimator, difference, of_one_result, signed
from nkoray.methods.auto.search.decision import Search
from nkoray.methods.auto.search.front import Hypervolume, nondominated, trades_off
from nkoray.methods.auto.search.losses import Calibration
from nkoray.study import Answer, Estimate, Study, TradeOff

Outputs = Mapping[str, Estimate]

_DOMINATED = (
    "A few large results dominate the mean of {output}. They are part of it, so its interval is wide, and only a "
    "larger budget can narrow it. If they are glitches and not real, set `outliers: drop`."
)
_PENALTIES = (
    "{count:,} of the points gave results far above all the others. The search took them for penalties and kept "
    "away from them. If they are glitches and not real, set `outliers: drop`."
)
_EXACT = (
    "Repeating a point gave the same result, so the simulator was taken to have no noise and no budget went to "
    "repeats. If it is meant to be random, it is ignoring its seed."
)
_SEED_IGNORED = (
    "Repeating a point gave the same result although it is said to be noisy: the simulator is ignoring its seed. "
    "Repeats are not independent, so no budget went to them, and the interval is that of one increment."
)
_UNCONFIRMED = (
    "No result confirms this answer, so its interval is the model's and may be too narrow. A larger budget would "
    "confirm it."
)


def conclude(search: Search) -> Answer:
    study, evidence = search.study, search.evidence
    if evidence.is_exact:
        return _exact(search)
    estimator, confirmation = Estimator(study, evidence, search.regions.latest()), Confirmation.of(study)
    outputs = confirmation and confirmed_outputs(estimator, confirmation)
    if confirmation and outputs and not is_refuted(estimator, confirmation):
        places, notes = np.array([study.points.units[confirmation.answer.point], *confirmation.others]), []
    else:
        judge = search.trusted()
        # If the model has misled once, or has few points to go by, the answer is one that was seen to be good.
        wary = confirmation is not None or len(evidence.arrival) < 2 * study.space.dimension + 3
        places, confirmation = search.best_places(judge, measured=wary), None
        estimator, notes = replace(estimator, region=judge.region), [_UNCONFIRMED] * (study.remaining == 0)
        outputs = {name: estimator.modelled(name, places[:1])[0] for name in evidence.signs}
    front = _front(estimator, places) if search.has_front else []
    if evidence.repeats_itself:
        notes.append(_SEED_IGNORED)
    else:
        dominated = [name for name in outputs if estimator.nearby(name, places[0])[1]]
        notes += [
            _DOMINATED.format(output="the objective" if name == "value" else name) for name in dominated
        ]
    answer = _answer(search, places[0], outputs, notes, front)
    answer = replace(answer, gain=_gain(search, estimator, confirmation, answer))
    if study.goal.limits and confirmation is None and not _is_violated(study, outputs):
        return replace(answer, feasibility="undecided")
    return answer


def _front(estimator: Estimator, places: np.ndarray) -> list[TradeOff]:
    """By the models as they are now, which may no longer find every row a trade-off. The answer's stays."""
    columns = {name: estimator.modelled(name, places) for name in estimator.evidence.signs}
    objectives = estimator.study.goal.objectives
    values = np.array([[sign * each.value for each in columns[name]] for name, sign in objectives.items()]).T
    others = np.flatnonzero(trades_off(values, values[0]))
    rows = [0, *others[nondominated(values[others])]]
    return [TradeOff(places[row], {name: each[row] for name, each in columns.items()}) for row in rows]


def confirmed_outputs(estimator: Estimator, confirmation: Confirmation) -> Outputs | None:
    estimates = {name: estimator.measured(name, confirmation.answer) for name in estimator.evidence.signs}
    return {name: each for name, each in estimates.items() if each} if all(estimates.values()) else None


def is_refuted(estimator: Estimator, confirmation: Confirmation) -> bool:
    """Whether the place has turned out to fail, or to be far worse than the models thought."""
    study = estimator.study
    if (outputs := confirmed_outputs(estimator, confirmation)) is None:
        return confirmation.answer.tries_since(study) >= (2 if study.remaining > 1 else 1)
    return any(
        estimator.evidence.signs[name] * outputs[name].value - 3 * outputs[name].sd > ceiling
        and signed(outputs[name], estimator.evidence.signs[name]).interval[0] > ceiling
        for name, ceiling in confirmation.ceilings.items()
    )


def loss_of(study: Study, outputs: Outputs) -> Estimate:
    """The first objective in minimised sign, or the targets' squared misses over the outputs' intervals."""
    if not study.goal.targets:
        return signed(outputs[study.goal.first], study.sign)
    value = low = high = 0.0
    for name, (target, tolerance) in Calibration(study.goal.targets).targets.items():
        at, below, above = ((x - target) / tolerance for x in (outputs[name].value, *outputs[name].interval))
        value, high = value + at * at, high + max(below * below, above * above)
        low += 0.0 if below <= 0 <= above else min(below * below, above * above)
    return Estimate(value, (high - low) / 4, (low, high))


def _answer(
    search: Search, place: np.ndarray, outputs: Outputs, notes: list[str], front: list[TradeOff]
) -> Answer:
    study, evidence = search.study, search.evidence
    if len(evidence.avoided) and not evidence.dropped:
        notes = [*notes, _PENALTIES.format(count=len(evidence.avoided))]
    loss = loss_of(study, outputs)
    return Answer(
        place,
        loss.value,
        loss.sd,
        loss.interval,
        outputs,
        front=tuple(front),
        notes=tuple(notes),
        dropped=evidence.dropped,
    )


def _is_violated(study: Study, outputs: Outputs) -> bool:
    return any(
        signed(outputs[limit.output], limit.sign).interval[0] > limit.sign * limit.bound
        for limit in study.goal.limits
    )


def _gain(
    search: Search, estimator: Estimator, confirmation: Confirmation | None, answer: Answer
) -> Estimate | None:
    study, names = search.study, search.evidence.signs
    if study.baseline is None or study.points.find(answer.unit) == study.baseline:
        return None
    mark = confirmation and confirmation.baseline
    paired = (
        confirmation and mark and estimator.paired_difference(study.goal.first, mark, confirmation.answer)
    )
    if paired and not study.goal.targets:
        return signed(paired, study.sign)
    # The baseline was not picked for looking good, so all of its results count.
    whole, everything = (
        replace(estimator, region=search.regions.latest(whole=True)),
        Mark(study.baseline, 0.0),
    )
    at_baseline = {name: whole.measured(name, everything, far=True) for name in names}
    if not all(at_baseline.values()):
        return None
    return difference(loss_of(study, {k: each for k, each in at_baseline.items() if each}), answer.estimate())


def _exact(search: Search) -> Answer:
    """Without noise, the answer is the best point measured."""
    study, evidence = search.study, search.evidence
    goal, points = study.goal, evidence.first.points
    values = {name: merged.mean for name, merged in evidence.merged.items()}
    shortfall = np.zeros(len(points))
    for limit in goal.limits:
        excess = limit.sign * (evidence.signs[limit.output] * values[limit.output] - limit.bound)
        shortfall += np.maximum(excess, 0.0) / (excess.std() or 1.0)
    rows = np.flatnonzero(shortfall <= shortfall.min())
    losses = Calibration(goal.targets).of_values(values) if goal.targets else values[goal.first]
    if search.has_front:
        table = np.column_stack([values[name] for name in goal.objectives])
        rows = rows[nondominated(table[rows])]
        losses = Hypervolume(tuple(goal.objectives), table[rows]).of_values(values)
    rows = rows[np.argsort(losses[rows], kind="stable")]

    def at(point: int) -> Outputs:
        return {name: of_one_result(study, name, point) for name in values}

    front = (
        [TradeOff(study.points.units[point], at(point)) for point in points[rows]] if search.has_front else []
    )
    best, notes = points[rows[0]], [_EXACT] * (study.noise_variance != 0)
    answer = _answer(search, study.points.units[best], at(best), notes, front)
    if study.baseline is None or study.baseline == best or not study.observations.time[study.baseline]:
        return answer
    return replace(answer, gain=difference(loss_of(study, at(study.baseline)), answer.estimate()))
