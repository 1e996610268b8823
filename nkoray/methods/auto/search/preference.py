"""What a result is worth beyond what the criteria see, which take every increment to be independent and alike."""

import math

import numpy as np

from nkoray.methods.auto.modelling.region import Region
from nkoray.methods.auto.streams import companions
from nkoray.study import Study

_GOING_ON = 2.0  # how much more a new chain must tell than one that goes on, since it has to warm up


class Preference:
    """For a chain that goes on; and against a place beside one on the same streams, which would only echo it."""

    def __init__(self, study: Study, region: Region, places: np.ndarray) -> None:
        self._study, self._region, self._places = study, region, places
        self._taken: list[np.ndarray] = []
        self._for_chains = np.zeros(len(places))
        if study.observations.has_chains:
            self._for_chains[[study.points.find(each) is not None for each in places]] = math.log(_GOING_ON)

    def logarithm(self) -> np.ndarray:
        if not (others := companions(self._study, self._taken)):
            return self._for_chains
        novelty = [each.novelty(self._places, np.array(others)) for each in self._region.responses.values()]
        return self._for_chains + np.log(np.min(novelty, axis=0))

    def take(self, row: int) -> None:
        self._taken.append(self._places[row])
