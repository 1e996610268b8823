"""Choosing among candidates, one after another, each allowing for those chosen before it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from nkoray.gp.normal import log_excess
from nkoray.methods.auto.modelling.outlook import Outlook, OutputOutlook
from nkoray.methods.auto.search.judge import LIKELY, Judge
from nkoray.methods.auto.search.limits import violation
from nkoray.methods.auto.search.losses import Objective
from nkoray.study import VarianceLaw

_RIVALS = 48
_UNLIKELY = -2.0
_SAFE_SDS = 2.0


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


class Infill:
    """Ranks the places of an outlook for `step` more increments each."""

    def __init__(self, judge: Judge, outlook: Outlook, law: VarianceLaw, step: int) -> None:
        self._judge, self._outlook, self._law, self._step = judge, outlook, law, step
        self._places = next(iter(outlook.values())).places
        self._chance = judge.log_chance(self._places)
        self._noise = {name: each.response.noise_at(self._places) for name, each in outlook.items()}
        self._scores = judge.limits.scores(outlook)
        self._feasible = violation(judge.limits.slack(outlook, LIKELY)) == 0
        self._questions: list[_Question] = []

    def ranked(self, log_preference: Callable[[], np.ndarray], *, refining: bool) -> Iterator[int]:
        """Rows, best first. Call `take` for each one that is used, before asking for the next."""
        if refining and self._feasible.any():
            self._questions = self._open_questions()
        passed = np.zeros(len(self._places))
        for _ in passed:
            score = self._information() if self._questions else self._improvement()
            row = int(np.argmax(score + log_preference() + passed))
            passed[row] = -np.inf
            yield row

    def enough(self, row: int) -> int:
        """The increments beyond which precision here is better spent on another place, up to the step."""
        worth = max(
            self._noise[name][row] / (0.1 * each.variance[row] + each.response.nugget)
            for name, each in self._outlook.items()
        )
        return int(min(self._step, 1 + worth))

    def take(self, row: int, count: int) -> None:
        updates = {
            name: each.expect(row, self._error(name, count)[row]) for name, each in self._outlook.items()
        }
        for question in self._questions:
            update = updates[question.output]
            base = 0.0 if question.base is None else update[question.base]
            question.shifts -= np.outer(update, update[question.rows] - base)

    def _error(self, output: str, count: int) -> np.ndarray:
        return self._noise[output] / self._law.weight(count) + self._outlook[output].response.nugget

    def _improvement(self) -> np.ndarray:
        """For exploring: expected improvement times the chance of being feasible, less what noise would hide.

        The discount is that of Huang et al. 2006, for the output that has most to tell. Until some point is
        feasible, the chance alone leads.
        """
        judge, discounts = self._judge, []
        for name, each in self._outlook.items():
            total = each.variance + (error := self._error(name, self._step))
            discounts.append(each.variance / (total + np.sqrt(error * total)))
        score = np.log(np.max(discounts, axis=0)) + log_ndtr(self._scores).sum(axis=1) + self._chance
        if judge.found_feasible:
            score += judge.loss.log_improvement(self._outlook, judge.best[0], self._feasible)
        return score

    def _information(self) -> np.ndarray:
        """For refining: the log of the expected loss that a result would remove by settling the open questions."""
        top = max(question.log_rates.max() for question in self._questions)
        removed = sum(
            each.shifts**2
            @ np.exp(each.log_rates - top)
            / (self._outlook[each.output].variance + self._error(each.output, self._step))
            for each in self._questions
        )
        return np.log(removed + 1e-300) + self._chance

    def _open_questions(self) -> list[_Question]:
        """Whether the likeliest rivals beat the leading place, and whether they and it are feasible."""
        judge, outlook = self._judge, self._outlook
        mean = judge.loss.moments(outlook)[0]
        # Only a place that is safely within the limits can be the answer, so only such a one ends the doubt.
        safe = self._feasible & (self._scores >= _SAFE_SDS).all(axis=1)
        safe = safe if safe.any() else self._feasible
        open_to = safe & (self._chance >= min(self._chance[safe].max(), _UNLIKELY))
        leader = int(np.argmin(np.where(open_to, mean, np.inf)))
        within = log_ndtr(self._scores)
        chance = self._chance + within.sum(axis=1)
        if isinstance(judge.loss, Objective):
            gain, questions = _rivalry(judge.loss.outputs[0], outlook[judge.loss.outputs[0]], leader, chance)
        else:
            gain = judge.loss.log_improvement(outlook, mean[leader], self._feasible)
            rows = np.argsort(-(gain + chance))[:_RIVALS]
            # Each output answers for the gain by its share of the loss's variance.
            questions = [
                _question(name, outlook[name], rows, (gain + chance + np.log(share + 1e-300))[rows])
                for name, share in judge.loss.shares(outlook).items()
            ]
        for column, name in enumerate(judge.limits.outputs):
            doubt = gain + chance - within[:, column] - 0.5 * self._scores[:, column] ** 2
            rows = np.argsort(-doubt)[:_RIVALS]
            questions.append(_question(name, outlook[name], rows, doubt[rows]))
        return questions


def _question(name: str, output: OutputOutlook, rows: np.ndarray, log_stakes: np.ndarray) -> _Question:
    """The output at `rows`, where knowing it exactly would be worth the stakes."""
    return _Question(name, rows, None, log_stakes - np.log(output.variance[rows]), output.covariance(rows))


def _rivalry(
    name: str, output: OutputOutlook, leader: int, chance: np.ndarray
) -> tuple[np.ndarray, list[_Question]]:
    """Each place's log expected gain over the leader, and the question of the differences from it.

    That gain rises with the variance of the difference at the rate φ(z) / 2s, where s is the difference's SD and
    z its mean over s. On a bowl this favours the slopes, which say where the bottom is.
    """
    floor, with_leader = output.response.surface.floor, output.covariance([leader])
    variance = output.variance + output.variance[leader] - 2 * with_leader[:, 0]
    sd = np.sqrt(np.maximum(variance, floor))
    z = (output.mean[leader] - output.mean) / sd
    gain = np.log(sd) + log_excess(z)[0]
    stakes = chance + np.log(sd) + log_excess(-np.abs(z))[0]
    rows = np.argsort(-stakes)[:_RIVALS]
    log_rates = np.where(variance > floor, chance - 0.5 * z**2 - np.log(sd), -1e9)[rows]
    return gain, [_Question(name, rows, leader, log_rates, output.covariance(rows) - with_leader)]
