"""What a reader should know before trusting the claims. A note is given only where the results show it to be true."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
from scipy.special import stdtrit

from nkoray.inference.estimator import Estimator
from nkoray.inference.holdout import Holdout
from nkoray.inference.proofs import beyond_the_budget
from nkoray.phrases import counted
from nkoray.study import UNNAMED, Estimate, Study
from nkoray.study.measures.statistics import Cvar
from nkoray.surrogate.memory import Memory

_BY_CHANCE = 1e-3
_MOST_COMPARED = 20
_SHOWS_A_WARM_UP = 20  # increments that continued a chain
_MOSTLY_FIRST = 0.3


def notes_on(estimator: Estimator, holdout: Holdout, outputs: Mapping[str, Estimate]) -> Iterator[str]:
    study, goal = estimator.study, estimator.study.goal
    for name in () if estimator.dataset.repeats_itself else goal.needed:
        if not study.measure_of(name) and estimator.nearby(name, holdout.point).dominated:
            yield (
                f"A few large results dominate the mean of {_named(name)}. They are part of it, so its interval is "
                "wide, and only a larger budget can narrow it. If they are glitches and not real, set "
                "`outliers: drop`."
            )
    if failures := int(holdout.failures(study)):
        runs = counted(int(holdout.tries_since(study)), "run")
        opening = f"{failures:,} of the {runs} that measured the answer failed."
        if goal.counts_failures:
            yield f"{opening} Since the study counts failures, all its other figures are of the runs that work."
        elif any(estimator.is_censored(name, holdout) for name in goal.needed):
            yield (
                f"{opening} Failures seem to depend on the setting or on the result, so the missing results may be "
                "any amount worse, and that side of an interval is open. Have the simulator return a value in "
                "those runs."
            )
        else:
            yield f"{opening} The estimates are of the others, and the intervals allow for the worst having failed."
    yield from _notes_on_chains(estimator, holdout)
    for name, found in outputs.items():
        bounds = {limit.sign: limit.bound for limit in goal.limits if limit.output == name}
        width = found.interval[1] - found.interval[0]
        if len(bounds) == 2 and 0 <= bounds[1.0] - bounds[-1.0] < width < math.inf:
            yield (
                f"The band that {name} must lie in is too narrow to prove with this budget: it is "
                f"{bounds[1.0] - bounds[-1.0]:.2g} wide, and the interval is {width:.2g}."
            )


def _notes_on_chains(estimator: Estimator, holdout: Holdout) -> Iterator[str]:
    study, goal = estimator.study, estimator.study.goal
    memories = {
        name: Memory.of(study, name) for name in (*goal.needed, *goal.variables) if name not in goal.measures
    }
    if not (memories and study.observations.has_chains) or estimator.dataset.is_exact:
        return
    name = max(memories, key=lambda each: len(memories[each].bias))
    lengths = [len(steps) for steps in study.observations.steps.values()]
    if len(bias := memories[name].bias):
        is_warm = estimator.settled(name, holdout)[1]
        yield (
            f"Chains take about {counted(len(bias), 'increment')} to warm up: {_named(name)} starts "
            f"{abs(bias[0]):.2g} too {'high' if bias[0] > 0 else 'low'}. "
            + (
                "The answer's figures leave that out."
                if is_warm
                else "No chain at the answer ran longer, so its interval is open."
            )
            + " Have the simulator discard its warm-up, or make increments longer."
        )
    elif (
        sum(lengths) - len(lengths) < _SHOWS_A_WARM_UP
        and np.mean(holdout.results(study, name).age == 1) > _MOSTLY_FIRST
    ):
        yield (
            "Too few chains went on for a warm-up to show, and the answer's figures rest on chains' first "
            "increments. They hold only if the simulator discards its own warm-up."
        )
    name = max(memories, key=lambda each: memories[each].correlation)
    if correlation := memories[name].correlation:
        yield (
            f"Increments are too short for {_named(name)} to forget: successive ones correlate at about "
            f"{correlation:.1f}. The intervals are widened for that. Longer increments would make them surer."
        )


def notes_on_measures(study: Study, outputs: Mapping[str, Estimate]) -> Iterator[str]:
    """What can be said before any result, too. A limit that was proved after all needs no word."""
    goal = study.goal
    if not all(
        limit.output in outputs and limit.margin(outputs[limit.output]).interval[0] >= 0
        for limit in goal.limits
    ):
        yield from beyond_the_budget(study)
    for name, measure in goal.measures.items():
        for each in measure.statistics:
            if isinstance(each, Cvar) and each.side * (each.p - 0.5) < 0:
                yield (
                    f"In {name}, {'less' if each.side > 0 else 'more'} is better, so cvar is the mean "
                    f"{'above' if each.side > 0 else 'below'} the {each.p:g} quantile, which is most of the results. "
                    f"For the worst {min(each.p, 1 - each.p):.0%}, write {1 - each.p:.6g}."
                )
    if any(each.earlier and each.digests for each in map(study.observations_of, goal.variables)):
        yield "Earlier results that hold one number in place of an increment's samples were left out of the search."


def notes_on_earlier_results(estimator: Estimator) -> Iterator[str]:
    study = estimator.study
    if count := len(estimator.dataset.disowned):
        yield (
            f"The earlier results at {counted(count, 'setting')} lie where the simulator now fails, or repeat a value "
            "from there. They may be markers of failure, so the search left them out."
        )
    both = [point for point in study.observations.earlier if study.own_successes[point]]
    both = sorted(both, key=lambda point: -study.own_successes[point])[:_MOST_COMPARED]
    for name in [name for name in study.goal.needed if not study.measure_of(name)]:
        gaps = [
            _gap(estimator, name, point, _BY_CHANCE / len(both) / len(study.goal.needed)) for point in both
        ]
        if gap := max(gaps, key=abs, default=0.0):
            yield (
                f"Earlier results of {_named(name)} are {abs(gap):.2g} {'higher' if gap > 0 else 'lower'} than the "
                "simulator gives now at the same setting, so they may be of another version of it. They guided the "
                "search, and no claim rests on them."
            )


def _gap(estimator: Estimator, output: str, point: int, chance: float) -> float:
    """The earlier mean at a point less the study's own, or 0 if noise could explain it."""
    study = estimator.study
    results = study.observations_of(output).results(point)
    is_own = results.tries >= study.observations.earlier[point]
    groups = [results.select(~is_own), results.select(is_own)]
    means = [float(np.average(each.value, weights=each.weight)) for each in groups]
    squares = sum(each.weight @ (each.value - mean) ** 2 for each, mean in zip(groups, means, strict=True))
    nearby, gap = estimator.nearby(output, point), means[0] - means[1]
    borrowed = nearby.dof * (len(results) < 10)  # The model has taken the gap itself for noise.
    if not (dof := len(results) - 2 + borrowed):
        return 0.0
    inverse_weight = sum(1 / each.weight.sum() for each in groups)
    sd = math.sqrt((squares + borrowed * nearby.variance) / dof * inverse_weight)
    reach = (
        float(stdtrit(dof, 1 - chance / 2)) * sd
        + study.observations_of(output).whole_numbers * inverse_weight
    )
    return gap if abs(gap) > reach + 1e-9 * abs(means[0]) else 0.0


def _named(output: str) -> str:
    return "the objective" if output == UNNAMED else output
