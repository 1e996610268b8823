"""How many runs a proof by counts takes at the least, which is known before any has run (Wilks 1941)."""

import math
from collections.abc import Iterator

from nkoray.inference.holdout import spent_tail
from nkoray.study import Limit, Study
from nkoray.study.measures.statistics import Prob


def least_runs(study: Study, limit: Limit, attempt: int = 1) -> float:
    """At the answer, if each gives one result and none misses the limit. 0 if its proof needs no counts."""
    if (measure := study.goal.measures.get(limit.output)) is None:
        return 0
    chances = [1 - each.p if each.side > 0 else each.p for each in measure.statistics if each.p > 0]
    if isinstance(measure.sole_statistic, Prob):
        chances = [limit.bound if limit.sign > 0 else 1 - limit.bound]
    if not 0 < (missing := min(chances, default=1)) < 1:
        return math.inf if missing <= 0 else 0
    each = math.ceil(math.log(spent_tail(attempt)) / math.log1p(-missing))
    return each * (len(study.scenarios) if measure.has("worst") else 1)


def is_sampled(study: Study, limit: Limit) -> bool:
    """Whether its increments give many values each, so that fewer of them may do."""
    measure = study.goal.measures.get(limit.output)
    return bool(measure and any(study.observations_of(each.key).has_samples for each in measure.statistics))


def beyond_the_budget(study: Study) -> Iterator[str]:
    """Under half of the budget goes to measuring the answer."""
    for limit in study.goal.limits:
        runs, most = least_runs(study, limit), min((study.budget - 1) // 2, study.max_time)
        if math.isinf(runs):
            yield f"No number of runs can prove {limit.text}. Allow some small share, such as 0.001."
        elif runs > most and not is_sampled(study, limit):
            yield (
                f"This budget cannot prove {limit.text}, unless each increment gives many Samples. That takes "
                f"{runs:,} fresh runs at the answer with none that misses, and it allows {most:,.0f}. Give a budget "
                f"of at least {2 * runs + 1:,}, and better {4 * runs:,}."
            )
