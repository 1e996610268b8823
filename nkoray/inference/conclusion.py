"""From a method's answer to all that is claimed of it."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from nkoray.inference.answer import Answer
from nkoray.inference.breakdown import Records, by_fidelity, by_scenario, notes_on_levels
from nkoray.inference.estimator import Estimator
from nkoray.inference.holdout import Holdout
from nkoray.inference.intervals import UNKNOWN, normal
from nkoray.inference.noise_check import noise_warnings
from nkoray.inference.notes import notes_on, notes_on_earlier_results, notes_on_measures
from nkoray.inference.verdicts import Requirement, Test, verdicts, with_needs
from nkoray.study import Estimate, Study, signed

Outputs = dict[str, Estimate]

_ONE_STREAM = (
    "No point was simulated on two streams, so the noise that the points share is unknown and there is "
    "no interval. Use the method auto, or turn common_random_numbers off."
)
_FRONT_ALLOWANCE = 1.3  # on a model's band at places that were picked for looking good by that model


@dataclass(frozen=True)
class Conclusion:
    """In the user's sign."""

    unit: np.ndarray
    value: Estimate
    outputs: Outputs
    requirements: tuple[Requirement, ...]
    targets: tuple[Requirement, ...]
    gain: Estimate | None
    front: list[tuple[np.ndarray, Outputs]] | None
    notes: tuple[str, ...]
    dropped: int
    by_scenario: Records
    by_fidelity: Records


def conclude(study: Study, answer: Answer, names: Collection[str]) -> Conclusion:
    """`names` are those of the outputs that the simulator has given."""
    estimator, goal, point = Estimator(study, answer.regions), study.goal, study.points.find(answer.unit)
    if study.common_random_numbers and not (answer.regions or answer.holdout):
        # A method's own estimate takes all results to be independent. Only those at one point are.
        answer = Answer(answer.unit, holdout=None if point is None else Holdout(point), notes=answer.notes)
    given, holdout = dict.fromkeys([*goal.needed, *names]), answer.holdout
    measured = [name for name in given if name in study.outputs and study.outputs[name].time.any()]
    outputs = {name: _at_the_answer(estimator, answer, name) for name in measured}
    value, fresh = goal.value(outputs), None if holdout is None or holdout.picked else holdout

    def judged(tests: Collection[Test]) -> tuple[Requirement, ...]:
        return with_needs(verdicts(tests, outputs, fresh=fresh is not None), tests, estimator, fresh)

    notes = [*(notes_on(estimator, holdout, outputs) if holdout else ()), *answer.notes]
    if study.common_random_numbers and study.next_stream == 1 and value.interval == UNKNOWN:
        notes.append(_ONE_STREAM)
    notes += [*(notes_on_earlier_results(estimator) if answer.regions else ()), *noise_warnings(study)]
    notes += [*(notes_on_levels(estimator) if answer.regions else ()), *notes_on_measures(study, outputs)]
    if empty := [name for name in names if name not in outputs]:
        notes.append(f"These outputs never had a number, and are not estimated: {', '.join(empty)}.")
    return Conclusion(
        answer.unit,
        signed(value, goal.sign),
        outputs,
        judged(goal.limits),
        judged(goal.targets.items()),
        _gain(estimator, answer, fresh, value),
        _front(estimator, answer, outputs) if goal.dimension > 1 else None,
        tuple(notes),
        estimator.dataset.dropped,
        by_scenario(estimator, holdout),
        by_fidelity(estimator),
    )


def _at_the_answer(estimator: Estimator, answer: Answer, output: str) -> Estimate:
    goal = estimator.study.goal
    if answer.holdout and (measured := estimator.measured(output, answer.holdout)):
        return measured
    if output == goal.value_output and not math.isnan(answer.sd) and not estimator.study.measure_of(output):
        own = normal(answer.value, answer.sd)
        return signed(replace(own, interval=answer.interval or own.interval), goal.sign)
    return estimator.modelled(output, answer.unit[None])[0]


def _gain(estimator: Estimator, answer: Answer, fresh: Holdout | None, value: Estimate) -> Estimate | None:
    """Without fresh results at both places it has no interval."""
    study = estimator.study
    if study.baseline is None:
        return None
    if study.points.find(answer.unit) == study.baseline:
        return Estimate(0.0, 0.0, (0.0, 0.0))
    today = Holdout.own(study, study.baseline)
    if fresh and (gain := estimator.gain(answer.baseline or today, fresh)):
        return gain
    before = estimator.all_measured(today)
    return Estimate(study.goal.value(before).value - value.value if before else math.nan, math.nan, UNKNOWN)


def _front(estimator: Estimator, answer: Answer, outputs: Outputs) -> list[tuple[np.ndarray, Outputs]]:
    """The answer's own row holds the answer's own figures."""
    places = answer.unit[None] if answer.front is None else answer.front
    columns = {name: _along(estimator, name, places) for name in outputs}
    return [
        (place, outputs if (place == answer.unit).all() else {name: columns[name][row] for name in outputs})
        for row, place in enumerate(places)
    ]


def _along(estimator: Estimator, output: str, places: np.ndarray) -> list[Estimate]:
    if estimator.dataset.is_exact and output in estimator.dataset.outputs:
        return [estimator.unmodelled(output, place) for place in places]
    return estimator.modelled(output, places, _FRONT_ALLOWANCE)
