"""Results that are repeated to learn what kind of simulator this is."""

import numpy as np
from scipy.stats import median_abs_deviation

from nkoray.methods.auto.search.decision import Search
from nkoray.methods.auto.state import State
from nkoray.methods.auto.tuning import TUNING
from nkoray.study import NO_SCENARIO, Proposal, Study


def due_repeats(search: Search) -> list[Proposal]:
    """One more increment at a point whose one result is doubtful, or that tests whether there is any noise."""
    study, observations = search.study, search.study.observations
    points = search.dataset.doubtful or _noise_probe(search) or _unverified_best(search) or _dip(search)
    return _completing(search) or [
        Proposal(point, search.pacing.visit)
        for point in points[:1]
        if study.room(point) > 0
        and observations.pending[point] == 0
        and observations.failures[point] < TUNING.probe_failures
    ]


def going_on(study: Study, state: State) -> list[Proposal]:
    """With many workers every chain would end at its first increment, and no warm-up would ever show.

    So a few go on as they come in, when the worker that holds them is the one that asks.
    """
    observations, most = (
        study.observations,
        min(TUNING.chain_probes, int(TUNING.chain_probe_share * study.budget)),
    )
    if (latest := observations.latest_chain) is None or not study.outstanding or study.scenarios.drawn:
        return []
    point, is_short = latest[0], len(observations.steps[latest]) < TUNING.probed_length
    if state.chain_probes >= most or not is_short or study.room(point) <= 0 or observations.pending[point]:
        return []
    state.chain_probes += 1
    return [Proposal(point, scenario=int(observations.results(point).scenario[-1]))]


def _completing(search: Search) -> list[Proposal]:
    """A point that lost part of its visit to failures has no value yet, and a few more increments may give it one."""
    study, visit = search.study, search.pacing.visit
    for point in search.dataset.valueless.tolist():
        failures = study.observations.failures[point]
        if (
            0 < failures <= TUNING.probe_failures + visit // 4
            and study.tries(point) < 2 * visit
            and study.room(point) > 0
        ):
            had = study.observations.results(point).scenario
            counts = [
                np.count_nonzero(had == each) for each in range(len(study.scenarios) * study.scenarios.swept)
            ]
            return [Proposal(point, scenario=int(np.argmin(counts)) if counts else NO_SCENARIO)]
    return []


def _noise_probe(search: Search) -> list[int]:
    """Until some replicates differ: the best point, and then now and again the one that is most surprisingly bad.

    A noisy simulator may often give the same result, as a shop does whenever it sells out. Its other results stand
    out from their neighbours, and those do not repeat.
    """
    study, dataset, state = search.study, search.dataset, search.state
    if study.budget < TUNING.probing_budget or study.noise_variance == 0:
        return []
    # Scenarios differ whether there is any noise or not.
    spreads = [
        (data.merged.highest > data.merged.lowest).any()
        if study.scenarios.swept
        else study.observations_of(name).has_spread
        for name, data in dataset.outputs.items()
    ]
    if any(spreads) or study.scenarios.drawn:
        return []
    asked, planned = state.probes
    # Each waits for the last, which nearly always settles the question.
    if asked > dataset.first.merged.dof.sum() + study.observations.failures.sum():
        return []
    if asked >= TUNING.first_probes and study.planned < TUNING.probe_growth * planned:
        return []
    state.probes = [asked + 1, study.planned]
    if not asked:
        return [int(dataset.first.merged.points[np.argmin(dataset.first.merged.mean)])]
    models = search.regions.latest()[0].models.values()
    surprise = np.max(
        [each.process.weights / np.sqrt(each.process.precision_diagonal) for each in models], axis=0
    )
    merged = next(iter(models)).merged
    return [int(merged.points[np.lexsort((-surprise, merged.dof))[0]])]


def _unverified_best(search: Search) -> list[int]:
    """Without noise the best point is the answer, so if it is an earlier one, the simulator must give it again."""
    study, dataset = search.study, search.dataset
    if not (dataset.is_exact and study.observations.earlier):
        return []
    means = {name: data.means for name, data in dataset.outputs.items()}
    point = int(dataset.first.merged.points[study.goal.ranking(means)[0]])
    return [] if study.own_successes[point] else [point]


def _dip(search: Search) -> list[int]:
    """On flat ground, the points far better than the rest. Until they repeat, a model takes them for noise."""
    merged = search.dataset.first.merged
    if not search.state.stopping.flat or search.dataset.repeats_itself:
        return []
    loss = search.study.goal.drawn_values({name: data.means for name, data in search.dataset.outputs.items()})
    is_low = loss < np.median(loss) - TUNING.dip_sds * median_abs_deviation(loss, scale="normal")
    return merged.points[is_low & (merged.dof < TUNING.dip_repeats)].tolist()
