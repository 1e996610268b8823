"""Choosing among candidates, one after another, each allowing for those chosen before it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import log_ndtr

from nkoray.gp.normal import log_excess
from nkoray.methods.auto.search.limits import LIKELY, violation
from nkoray.methods.auto.search.merit import Merit
from nkoray.methods.auto.tuning import TUNING
from nkoray.study import Study
from nkoray.surrogate.model import Posterior
from nkoray.surrogate.region import Region


@dataclass
class _Question:
    """Quantities whose variances matter, with the rate at which each one's variance costs expected loss.

    They are an output at the places `rows`, less its value at the place `base` if there is one.
    """

    output: str
    rows: np.ndarray
    base: int | None
    log_rates: np.ndarray
    shifts: np.ndarray  # each candidate's covariance with each quantity


class BatchChooser:
    """Ranks places for `step` more increments each, given those that are still out."""

    def __init__(
        self, study: Study, merit: Merit, places: np.ndarray, step: int, preference: np.ndarray | float = 0.0
    ) -> None:
        """`preference` is added to the logarithm of each place's score."""
        self._merit, self._places, self._law, self._step = merit, places, study.law, step
        self._posteriors = posteriors = _awaiting(study, merit.region).posteriors(places)
        self._chance = merit.log_chance(places)
        self._noise = {name: each.model.noise_at(places) for name, each in posteriors.items()}
        self._scores = merit.limits.scores(posteriors)
        self._feasible = violation(merit.limits.slack(posteriors, LIKELY)) == 0
        self._preference = preference + np.zeros(len(places))
        if study.observations.has_chains:
            self._preference[[study.points.find(each) is not None for each in places]] += np.log(
                TUNING.going_on
            )
        self._questions: list[_Question] = []

    def ranked(self, *, refining: bool) -> Iterator[int]:
        """Rows, best first. Call `take` for each one that is used, before asking for the next."""
        if refining and self._feasible.any():
            self._questions = self._open_questions()
        passed = np.zeros(len(self._places))
        for _ in passed:
            score = self._information() if self._questions else self._improvement()
            row = int(np.argmax(score + self._preference + passed))
            passed[row] = -np.inf
            yield row

    def enough(self, row: int) -> int:
        """The increments beyond which precision here is better spent on another place, up to the step."""
        worth = max(
            self._noise[name][row] / (TUNING.enough_precision * each.variance[row] + each.process.nugget)
            for name, each in self._posteriors.items()
        )
        return int(min(self._step, 1 + worth))

    def take(self, row: int, count: int) -> None:
        updates = {
            name: each.condition(row, self._error(name, count)[row])
            for name, each in self._posteriors.items()
        }
        for question in self._questions:
            update = updates[question.output]
            base = 0.0 if question.base is None else update[question.base]
            question.shifts -= np.outer(update, update[question.rows] - base)

    def _error(self, output: str, count: int) -> np.ndarray:
        return self._noise[output] / self._law.weight(count) + self._posteriors[output].process.nugget

    def _improvement(self) -> np.ndarray:
        """For exploring: expected improvement times the chance of being feasible, less what noise would hide.

        The discount is that of Huang et al. 2006, for the output that has most to tell. Until some point is
        feasible, the chance alone leads.
        """
        merit, discounts = self._merit, []
        for name, each in self._posteriors.items():
            total = each.variance + (error := self._error(name, self._step))
            discounts.append(each.variance / (total + np.sqrt(error * total)))
        score = np.log(np.max(discounts, axis=0)) + log_ndtr(self._scores).sum(axis=1) + self._chance
        if merit.found_feasible:
            score += merit.loss.log_improvement(self._posteriors, merit.best[0], self._feasible)
        return score

    def _information(self) -> np.ndarray:
        """For refining: the log of the expected loss that a result would remove by settling the open questions."""
        top = max(question.log_rates.max() for question in self._questions)
        removed = sum(
            each.shifts**2
            @ np.exp(each.log_rates - top)
            / (self._posteriors[each.output].variance + self._error(each.output, self._step))
            for each in self._questions
        )
        return np.log(removed + 1e-300) + self._chance

    def _open_questions(self) -> list[_Question]:
        """Whether the likeliest rivals beat the leading place, and whether they and it are feasible."""
        merit, posteriors = self._merit, self._posteriors
        mean = merit.loss.moments(posteriors)[0]
        # Only a place that is safely within the limits can be the answer, so only such a one ends the doubt.
        safe = self._feasible & (self._scores >= TUNING.safe_sds).all(axis=1)
        safe = safe if safe.any() else self._feasible
        open_to = safe & (self._chance >= min(self._chance[safe].max(), TUNING.doubtful_chance))
        leader = int(np.argmin(np.where(open_to, mean, np.inf)))
        within = log_ndtr(self._scores)
        chance = self._chance + within.sum(axis=1)
        if name := merit.goal.sole_output:
            gain, questions = _rivalry(name, posteriors[name], leader, chance)
        else:
            gain = merit.loss.log_improvement(posteriors, mean[leader], self._feasible)
            rows = np.argsort(-(gain + chance))[: TUNING.rivals]
            # Each output answers for the gain by its share of the loss's variance.
            questions = [
                _question(name, posteriors[name], rows, (gain + chance + np.log(share + 1e-300))[rows])
                for name, share in merit.loss.shares(posteriors).items()
            ]
        for column, name in enumerate(merit.limits.outputs):
            doubt = gain + chance - within[:, column] - 0.5 * self._scores[:, column] ** 2
            rows = np.argsort(-doubt)[: TUNING.rivals]
            questions.append(_question(name, posteriors[name], rows, doubt[rows]))
        return questions


def _awaiting(study: Study, region: Region) -> Region:
    if not study.outstanding:
        return region
    observations, pending = study.observations, sum(each.pending for each in study.by_fidelity)
    points = np.flatnonzero(pending)[-TUNING.most_awaited :]
    x = study.points.units[points]
    gain = np.maximum(study.law.gain(observations.time[points], np.asarray(pending)[points]), 1e-12)
    return replace(region, models={name: each.awaiting(x, gain) for name, each in region.models.items()})


def _question(name: str, output: Posterior, rows: np.ndarray, log_stakes: np.ndarray) -> _Question:
    """The output at `rows`, where knowing it exactly would be worth the stakes."""
    return _Question(name, rows, None, log_stakes - np.log(output.variance[rows]), output.covariance(rows))


def _rivalry(
    name: str, output: Posterior, leader: int, chance: np.ndarray
) -> tuple[np.ndarray, list[_Question]]:
    """Each place's log expected gain over the leader, and the question of the differences from it.

    That gain rises with the variance of the difference at the rate φ(z) / 2s, where s is the difference's SD and
    z its mean over s. On a bowl this favours the slopes, which say where the bottom is.
    """
    floor, with_leader = output.process.floor, output.covariance([leader])
    variance = output.variance + output.variance[leader] - 2 * with_leader[:, 0]
    sd = np.sqrt(np.maximum(variance, floor))
    z = (output.mean[leader] - output.mean) / sd
    gain = np.log(sd) + log_excess(z)[0]
    stakes = chance + np.log(sd) + log_excess(-np.abs(z))[0]
    rows = np.argsort(-stakes)[: TUNING.rivals]
    log_rates = np.where(variance > floor, chance - 0.5 * z**2 - np.log(sd), -1e9)[rows]
    return gain, [_Question(name, rows, leader, log_rates, output.covariance(rows) - with_leader)]
