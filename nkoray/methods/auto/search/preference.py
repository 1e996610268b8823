"""What a result is worth beyond what the criteria see, which take every increment to be independent and alike."""

import math

import numpy as np

from nkoray.methods.auto.state import State
from nkoray.methods.auto.streams import companions
from nkoray.methods.auto.tuning import TUNING
from nkoray.study import Study
from nkoray.surrogate.region import Region


class Preference:
    """For a chain that goes on; and against a place beside one on the same streams, which would only echo it."""

    def __init__(self, study: Study, state: State, region: Region, places: np.ndarray) -> None:
        self._study, self._state, self._region, self._places = study, state, region, places
        self._taken: list[np.ndarray] = []
        self._for_chains = np.zeros(len(places))
        if study.observations.has_chains:
            self._for_chains[[study.points.find(each) is not None for each in places]] = math.log(
                TUNING.going_on
            )

    def logarithm(self) -> np.ndarray:
        if not (TUNING.apart_on_streams and (others := companions(self._study, self._state, self._taken))):
            return self._for_chains
        novelty = [each.novelty(self._places, np.array(others)) for each in self._region.models.values()]
        return self._for_chains + np.log(np.min(novelty, axis=0))

    def take(self, row: int) -> None:
        self._taken.append(self._places[row])
