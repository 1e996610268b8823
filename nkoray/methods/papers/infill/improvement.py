"""Methods of one criterion each: plug-in and augmented improvement, lowest quantile, knowledge gradient."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from nkoray.errors import check_number, check_word
from nkoray.inference.answer import Answer
from nkoray.methods.observed import observed_answer
from nkoray.methods.papers.acquisition.knowledge import log_akg
from nkoray.methods.papers.acquisition.rules import AEI, EI, LOW_QUANTILE, Rule
from nkoray.methods.papers.infill.loop import Criterion, Infill
from nkoray.methods.papers.modelling.pooling import modelled_observations
from nkoray.methods.papers.modelling.posterior import FittedKriging
from nkoray.study import Study


@dataclass(frozen=True, kw_only=True)
class Quantile(Infill):
    beta: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("beta", check_number("beta", self.beta, 0, 1, strict=True))

    @property
    def level(self) -> float:
        return float(ndtri(self.beta))

    @property
    def answer_level(self) -> float:
        """A low quantile is for exploring; as a rule for the answer it would reward ignorance."""
        return max(self.level, 0.0)


@dataclass(frozen=True, kw_only=True)
class PluginEi(Quantile):
    """Expected improvement below the lowest kriging quantile or observation (Picheny et al. 2012, 3.2)."""

    plugin: str = "quantile"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("plugin", check_word("plugin", self.plugin, ["quantile", "observed"]))

    def criterion(self, study: Study, posterior: FittedKriging) -> Criterion:
        mean, variance = posterior.process.at_observations
        levels = posterior.process.y if self.plugin == "observed" else mean + self.level * np.sqrt(variance)
        return Rule(EI, float(levels.min()))

    def answer(self, study: Study) -> Answer:
        if self.plugin == "quantile":
            return super().answer(study)
        if (posterior := self._cached_posterior(study)) is None:
            merged = modelled_observations(study, dict(study.memory))
            return observed_answer(study, int(merged.points[np.argmin(merged.mean)]))
        process = posterior.process
        best = int(np.argmin(process.y))
        return Answer(process.x[best], process.y[best], math.sqrt(process.noise[best]))


@dataclass(frozen=True, kw_only=True)
class Aei(Infill):
    """Augmented expected improvement (Huang et al. 2006, 2.7)."""

    c: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("c", check_number("c", self.c, 0))

    @property
    def answer_level(self) -> float:
        return self.c

    def criterion(self, study: Study, posterior: FittedKriging) -> Criterion:
        return Rule(AEI, self.best(posterior).value)


@dataclass(frozen=True, kw_only=True)
class MinimumQuantile(Quantile):
    """Measure where the kriging quantile is lowest (Picheny et al. 2012, 3.6; Maia and Lopez, 2.1)."""

    def criterion(self, study: Study, posterior: FittedKriging) -> Criterion:
        target, level = float(posterior.process.at_observations[0].min()), self.level
        # On this scale a hundredth of the process's SD weighs as much as a factor e in the chance of success.
        scale = 0.01 * math.sqrt(posterior.process.prior.variance)
        return Rule(LOW_QUANTILE, target, level, scale)


@dataclass(frozen=True, kw_only=True)
class Akg(Infill):
    """Approximate knowledge gradient (Scott et al. 2011). The last decision measures the lowest kriging mean."""

    def criterion(self, study: Study, posterior: FittedKriging) -> Criterion:
        if study.remaining > self.step_size(study):
            return log_akg
        # The criterion is zero where the model is sure of a gain, yet only a measured point can be the answer.
        return MinimumQuantile(beta=0.5).criterion(study, posterior)
