"""What the models expect at a batch of places, and how that would change with each further result."""

from collections.abc import Mapping

import numpy as np
from scipy.linalg import eigh

from nkoray.gp.process import Surface
from nkoray.methods.auto.modelling.region import Region
from nkoray.study import Study
from nkoray.surrogate.response import Response

_MOST_AWAITED = 200


class OutputOutlook:
    """One output's mean and variance on its warped scale."""

    def __init__(self, response: Response, surface: Surface, places: np.ndarray, relative: bool) -> None:
        self.response, self.places = response, places
        self._forecast = surface.at(places, relative=relative)
        self.mean, self.variance = self._forecast.mean, self._forecast.variance
        self._updates: list[np.ndarray] = []

    @property
    def sd(self) -> np.ndarray:
        return np.sqrt(self.variance)

    @property
    def unwarped_sd(self) -> np.ndarray:
        return self.sd / self.response.warp.slope(self.unwarped())

    def unwarped(self, deviates: np.ndarray | float = 0.0) -> np.ndarray:
        """The output at so many SDs from its mean: a column for each, or a vector for one number."""
        if isinstance(deviates, np.ndarray):
            return self.response.warp.inverse(self.mean[:, None] + self.sd[:, None] * deviates)
        return self.response.warp.inverse(self.mean + self.sd * deviates)

    def covariance(self, rows: np.ndarray | list[int]) -> np.ndarray:
        covariance = self._forecast.covariance(rows)
        for update in self._updates:
            covariance -= np.outer(update, update[rows])
        return covariance

    def draws(self, count: int, rng: np.random.Generator, inflation: float = 1.0) -> np.ndarray:
        """A column for each joint draw at all the places, on the warped scale, with SDs times `inflation`."""
        values, vectors = eigh(self.covariance(np.arange(len(self.places))))
        root = vectors * (np.sqrt(np.maximum(values, 0.0)) * inflation)
        return self.mean[:, None] + root @ rng.standard_normal((len(self.places), count))

    def expect(self, row: int, error: float) -> np.ndarray:
        """Suppose a result at one place, with this error variance. Returns how far it would move each mean."""
        update = self.covariance([row])[:, 0] / np.sqrt(self.variance[row] + error)
        self._updates.append(update)
        self.variance = np.maximum(self.variance - update**2, 0.1 * self.response.surface.floor)
        return update


Outlook = Mapping[str, OutputOutlook]


def outlook_at(region: Region, places: np.ndarray) -> Outlook:
    return {
        name: OutputOutlook(each, each.surface, places, name in region.compared)
        for name, each in region.responses.items()
    }


def outlook_awaiting(study: Study, region: Region, places: np.ndarray) -> Outlook:
    """The outlook once the increments still out are in: their effect on a variance does not depend on their values."""
    if not study.outstanding:
        return outlook_at(region, places)
    observations = study.observations
    points = np.flatnonzero(observations.pending)[-_MOST_AWAITED:]
    x = study.points.units[points]
    gain = np.maximum(study.law.gain(observations.time[points], observations.pending[points]), 1e-12)
    return {
        name: OutputOutlook(
            each,
            each.surface.expecting(x, each.scaling.relative_noise(x) / gain),
            places,
            name in region.compared,
        )
        for name, each in region.responses.items()
    }
