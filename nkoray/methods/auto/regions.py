"""Keeping the search's models fitted: of the whole space, of a trust region, and of where the simulator works."""

import numpy as np

from nkoray.gp.metric import metric_for
from nkoray.methods.auto.state import RegionRecord, State, SuccessRecord
from nkoray.methods.auto.tuning import TUNING
from nkoray.study import Study
from nkoray.surrogate.dataset import Dataset
from nkoray.surrogate.model import OutputModel
from nkoray.surrogate.region import REACH, Region
from nkoray.surrogate.success import SuccessModel
from nkoray.surrogate.trust_region import RegionFitter


class Regions:
    """Between refits, a model keeps its hyperparameters and takes in the new results."""

    def __init__(self, study: Study, state: State, dataset: Dataset) -> None:
        self._study, self._state, self._dataset = study, state, dataset
        self.fitter = RegionFitter(dataset.outputs)

    def whole(self, *, fresh: bool = False) -> Region:
        state, count = self._state, len(self.fitter.x)
        record, last = state.global_region, self._restored(state.global_region)
        growth = TUNING.refit_growth * (2 if state.trust_region else 1)
        if record and last and not fresh and not self._is_stale(record, last, growth):
            return last
        # A warm start can sit on a poor local maximum, so look afresh as points multiply.
        cold = record is not None and count >= TUNING.cold_growth * record.cold
        region = self._finished(self.fitter.fit(last, self._centre(last), count, cold))
        state.global_region = self._record(region, record.cold if record and not cold else count)
        return region

    def local(self, *, fresh: bool = False) -> Region:
        """The trust region, which may be the whole space."""
        state, fitter = self._state, self.fitter
        if state.trust_region is None:
            whole = self.whole(fresh=fresh)
            if state.global_region is None or state.sized_at == state.global_region.results:
                return whole
            state.sized_at = state.global_region.results
            if (region := fitter.resized(whole, self._centre(whole))) is whole:
                return whole
        else:
            last = self._restored(state.trust_region)
            if last and not fresh and not self._is_stale(state.trust_region, last, TUNING.refit_growth):
                return last
            centre = self._centre(last)
            region = fitter.resized(
                fitter.fit(last, centre, last.size if last else fitter.fewest_points), centre
            )
            if region.radius is None:
                state.trust_region = None
                return self.whole(fresh=fresh)
        region = self._finished(region)
        state.trust_region = self._record(region, region.size)
        return region

    def last_local(self) -> Region | None:
        """The trust region as it was last fitted, with the results since; None if it is the whole space."""
        return self._restored(self._state.trust_region)

    def latest(self) -> tuple[Region, ...]:
        """The trust region if there is one, and the whole space, without a refit where there has been a fit."""
        whole, local = self._restored(self._state.global_region) or self.whole(), self.last_local()
        return (local, whole) if local else (whole,)

    def success(self) -> SuccessModel | None:
        """None if the simulator has never failed. Results at points that are avoided count as failures."""
        study, record = self._study, self._state.success_model
        avoided = np.append(self._dataset.avoided, self._dataset.valueless)
        observations = study.observations
        if not (observations.failures.any() or len(avoided)):
            return None
        is_due = record is None or observations.version > (1 + TUNING.refit_growth) * record.results
        model = SuccessModel.of(study, avoided, start=record.parameters if record else None, refit=is_due)
        if is_due:
            self._state.success_model = SuccessRecord(model.process.parameters.tolist(), observations.version)
        return model

    def _centre(self, region: Region | None) -> np.ndarray:
        if self._state.incumbent:
            return np.array(self._state.incumbent)
        if region:
            return region.x[np.argmin(region.first.process.fitted)]
        return self.fitter.x[np.argmin(self._dataset.first.merged.mean)]

    def _finished(self, region: Region) -> Region:
        return self.fitter.with_likelier_kernels(region) if TUNING.rival_kernel else region

    def _record(self, region: Region, cold: int) -> RegionRecord:
        return RegionRecord(
            {name: model.record() for name, model in region.models.items()},
            region.carried,
            region.centre.tolist(),
            region.radius,
            region.size,
            region.first.merged.points.tolist(),
            int(self._dataset.arrival.max()) + 1,
            self._study.observations.version,
            _peak(region),
            cold,
        )

    def _restored(self, record: RegionRecord | None) -> Region | None:
        dataset, metric = self._dataset, metric_for(self._study.space.categories)
        if record is None or record.models.keys() != dataset.outputs.keys():
            return None
        centre, chosen = np.array(record.centre), np.zeros(len(self._study.points), dtype=bool)
        chosen[record.points] = True
        new = np.flatnonzero(dataset.arrival >= record.arrived)
        try:
            if record.radius is not None:
                entries = np.array(record.models[self._study.goal.first].metric)
                distances = np.linalg.norm(metric.stretched(self.fitter.x[new] - centre, entries), axis=1)
                new = new[distances < REACH * record.radius]
            rows = np.append(
                np.flatnonzero(chosen[dataset.first.merged.points]), new[-self.fitter.most_points // 2 :]
            )
            if not len(rows):
                return None
            models = {
                name: OutputModel.restore(
                    record.carried[name].added_to(data.select(rows)), record.models[name]
                )
                for name, data in dataset.outputs.items()
            }
        except ValueError:  # The model has changed since this was stored.
            return None
        return Region(models, centre, record.radius, record.size + len(new), record.carried)

    def _is_stale(self, record: RegionRecord, region: Region, growth: float) -> bool:
        """Whether its points or the study's results have grown, or a result lies far beyond all it was fitted to."""
        return (
            abs(len(region.x) - len(record.points)) > growth * len(record.points) + TUNING.refit_slack
            or self._study.observations.version > (1 + 2 * growth) * record.results + TUNING.refit_slack
            or _peak(region) > TUNING.refit_peak * record.peak
        )


def _peak(region: Region) -> float:
    return max(float(np.abs(model.process.data.y).max()) for model in region.models.values())
