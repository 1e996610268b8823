"""How many runs a proof by counts takes at the least, which is known before any has run (Wilks 1941)."""

import math
from collections.abc import Iterator

from nkoray.inference.holdout import spent_tail
from nkoray.study import Limit, Study
from nkoray.study.measures.statistics import Prob


def least_runs(study: Study, limit: Limit) -> float:
    """At the answer, if each gives one result and none misses the limit. 0 if its proof is not by counts."""
    measure = study.goal.measures.get(limit.output)
    if not (measure and (statistic := measure.sole_statistic) and statistic.by_counts):
        return 0
    if isinstance(statistic, Prob):
        missing = limit.bound if limit.sign > 0 else 1 - limit.bound
    else:
        missing = 1 - statistic.p if limit.sign > 0 else statistic.p
    if not 0 < missing < 1:
        return math.inf if missing <= 0 else 0
    each = math.ceil(math.log(spent_tail(1)) / math.log1p(-missing))
    return each * (len(study.scenarios) if measure.has("worst") else 1)


def beyond_the_budget(study: Study) -> Iterator[str]:
    """Under half of the budget goes to measuring the answer."""
    for limit in study.goal.limits:
        runs, most = least_runs(study, limit), min((study.budget - 1) // 2, study.max_time)
        if math.isinf(runs):
            yield f"No number of runs can prove {limit.text}. Allow some small share, such as 0.001."
        elif (
            runs > most
            and not study.observations_of(study.goal.measures[limit.output].statistics[0].key).has_samples
        ):
            yield (
                f"This budget cannot prove {limit.text}, unless each increment gives many Samples. That takes "
                f"{runs:,} fresh runs at the answer with none that misses, and it allows {most:,.0f}. Give a budget "
                f"of at least {2 * runs + 1:,}, and better {4 * runs:,}."
            )
