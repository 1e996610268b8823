"""Models of one parameter whose hyperparameters are set by hand."""

import math

import numpy as np

from nkoray.optimizer import StudyOptimizer
from nkoray.surrogate.data import OutputData
from nkoray.surrogate.model import ModelRecord, OutputModel
from nkoray.surrogate.region import Region
from nkoray.surrogate.warp import Warp


def known(places, means, *, sd=0.1, length=0.2, centre=0.5, radius=None, **goal):
    """A study that has seen the exact `means` at `places`, and models that take each to have noise of this SD."""
    optimizer = StudyOptimizer({"x": (0, 1)}, 100, **goal)
    for x in places:
        optimizer.add_result({"x": x}, means(x))
    variances = {"smooth": 0.0, "polynomial": -20.0, "nugget": -20.0, "noise": 2 * math.log(sd)}
    record = ModelRecord(
        "gaussian", [-math.log(length)], variances, Warp(0.0), [0.5], [0.3], [0.0] * 3, None, 1.0, None, 0.0
    )
    study = optimizer.study
    models = {name: OutputModel.restore(OutputData.of(study, name), record) for name in study.goal.needed}
    return study, Region(models, np.array([centre]), radius and radius / length, len(places), {})
