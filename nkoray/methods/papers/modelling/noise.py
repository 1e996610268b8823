"""Where the noise of the observations comes from: the user, the simulator, replicates or the likelihood."""

import numpy as np

from nkoray.methods.papers.kriging.likelihood import Sample
from nkoray.methods.papers.kriging.noise_field import NoiseField, choose_sharpness
from nkoray.methods.papers.modelling.refitting import Memory
from nkoray.study import Merged, Study
from nkoray.surrogate.scaling import FEWEST_REPORTS, scatter_of, tempered

_REPORT_DOF = 10.0  # what one reported variance is taken to be worth
_MOST_EVIDENCE = 300  # points used in choosing bandwidths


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
