"""Where the noise of the observations comes from: the user, the simulator, replicates or the likelihood."""

import math

import numpy as np

from nkoray.methods.papers.kriging.likelihood import Sample
from nkoray.methods.papers.kriging.noise_field import NoiseField, choose_sharpness
from nkoray.methods.papers.modelling.refitting import Memory
from nkoray.study import Merged, Study

_REPORT_DOF = 10.0  # what one reported variance is taken to be worth
_WORTHWHILE = 4.0  # by how much weighting a point's results by their reports must divide its variance
FEWEST_REPORTS = 6  # among which to tell how rough reports are
_ROUGHEST = 1.1  # the scatter of variances from two samples: any more is real
_MOST_EVIDENCE = 300  # points used in choosing bandwidths


def merged_observations(study: Study) -> Merged:
    """A noise level given by the user overrides what the simulator reports."""
    return study.observations.merged(_WORTHWHILE if study.noise_variance is None else math.inf)


def scatter_of(reported: np.ndarray, smoothed: np.ndarray) -> float:
    """How far a typical reported variance lies from the smoothed one, as a logarithm."""
    return min(float(np.median(np.abs(np.log(reported / smoothed)))), _ROUGHEST)


def tempered(reported: np.ndarray, smoothed: np.ndarray, scatter: float) -> np.ndarray:
    """The smoothed variances, but for reports that stand out from the usual `scatter`.

    A variance from a few samples is often far too small, and seldom far too large. Taken at its word, it would
    pin a model to the luckiest results. Reports that agree with each other are kept nearly as they are.
    """
    return np.clip(smoothed, reported * math.exp(-2.5 * scatter), reported * math.exp(7 * scatter))


def noisy_sample(
    study: Study, memory: Memory, merged: Merged, *, local: bool = False
) -> tuple[Sample, NoiseField | None]:
    """The observations with their noise, and a model of the noise unless it is one constant, given or learned.

    With `local`, each point's replicates give its own noise: stochastic kriging (Ankenman et al. 2010).
    """
    x, none = study.points.units[merged.points], np.zeros(len(merged.points))
    if study.noise_variance is not None:
        return Sample(x, merged.mean, study.noise_variance / merged.weight, none), None
    own = merged.reported * merged.weight
    dof = np.where(np.isnan(own), 0.0, _REPORT_DOF)
    if local:
        replicated = np.isnan(own) & (merged.dof > 0)
        own[replicated] = merged.squares[replicated] / merged.dof[replicated]
        dof[replicated] = merged.dof[replicated]
    stated = dof > 0
    if 2 * stated.sum() < len(stated):
        known = np.where(stated, own / merged.weight, 0.0)
        spread = float(merged.squares[~stated].sum()), float(merged.dof[~stated].sum())
        return Sample(x, merged.mean, known, ~stated / merged.weight, *spread), None
    field = noise_field(memory, x[stated], own[stated] * dof[stated], dof[stated], margin=0.0)
    if np.count_nonzero(told := ~np.isnan(merged.reported)) >= FEWEST_REPORTS:
        smoothed = field(x[told])
        own[told] = tempered(own[told], smoothed, scatter_of(own[told], field.left_out()[told[stated]]))
    # A sample variance from a handful of replicates is too rough to stand alone.
    rough = dof < 5
    if rough.any():
        own[rough] = field(x[rough])
    return Sample(x, merged.mean, own / merged.weight, none), field


def noise_field(
    memory: Memory, x: np.ndarray, squares: np.ndarray, dof: np.ndarray, margin: float
) -> NoiseField:
    """The field of this evidence, with bandwidths chosen anew whenever the evidence has grown by a third."""
    state, total = memory.get("noise_field"), float(dof.sum())
    if state is None or total > 4 / 3 * state["dof"]:
        some = slice(None, None, 1 + len(x) // _MOST_EVIDENCE)
        sharpness = choose_sharpness(x[some], squares[some], dof[some], margin)
        state = memory["noise_field"] = {"sharpness": sharpness.tolist(), "dof": total}
    return NoiseField(x, squares, dof, np.array(state["sharpness"]))
