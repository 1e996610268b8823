"""The answer in each scenario, and what each fidelity cost and was worth: a record for each."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from nkoray.inference.estimator import Estimator
from nkoray.inference.holdout import Holdout
from nkoray.inference.measures import Measuring
from nkoray.phrases import counted, free_name
from nkoray.study.measures.measure import Measure

Records = list[dict[str, Any]]


def by_scenario(estimator: Estimator, holdout: Holdout | None) -> Records:
    """Each interval holds by itself. What the results at the answer cannot support is NaN."""
    study, records = estimator.study, []
    had = holdout.results(study, study.goal.first).scenario.astype(int) if holdout else np.empty(0, dtype=int)
    for at, count in enumerate(np.bincount(had[had >= 0], minlength=len(study.scenarios)).tolist()):
        record = {
            "scenario": study.scenarios.names[at],
            "weight": study.scenarios.weights[at],
            "increments": count,
        }
        for name in study.goal.needed:
            measure = study.measure_of(name) or Measure.mean_of(name)
            found = (
                Measuring(estimator, holdout, scenario=at).estimate(measure) if holdout and count else None
            )
            figures = (found.value, *found.interval) if found else (math.nan,) * 3
            columns = [free_name(name, record) + end for end in ("", "_low", "_high")]
            record |= {
                column: each if math.isfinite(each) else math.nan
                for column, each in zip(columns, figures, strict=True)
            }
        records.append(record)
    return records


def by_fidelity(estimator: Estimator) -> Records:
    """The roughest first. `agreement` is the correlation with the truth, less the noise, at `pairs` of points."""
    study, agreements = estimator.study, {each.level: each for each in estimator.dataset.agreements}
    records = []
    for level, cost in enumerate(study.costs if study.fidelities.are_named else ()):
        count = study.planned_by_fidelity[level] - int(study.by_fidelity[level].pending.sum())
        found = agreements.get(level)
        records.append(
            {
                "fidelity": study.fidelities.names[level],
                "relative_cost": cost,
                "increments": count,
                "spent": count * cost,
            }
            | {"pairs": found.pairs if found else 0, "agreement": found.correlation if found else math.nan}
            | {"trusted": found.is_trusted if found else not level}
        )
    return records[::-1]


def notes_on_levels(estimator: Estimator) -> Iterator[str]:
    for each in estimator.dataset.agreements:
        if not each.is_trusted and not (math.isnan(each.correlation) and estimator.study.remaining):
            name = estimator.study.fidelities.names[each.level]
            seen = "too few" if math.isnan(each.correlation) else f"correlation {each.correlation:.2f}"
            yield (
                f"The level {name!r} was not seen to agree with the truth ({counted(each.pairs, 'setting')} in "
                f"common: {seen}), or failed too often, so the search left it out."
            )
