from nkoray import Samples


def call_centre(params, rng):
    if rng.random() < 0.05:
        raise ArithmeticError("diverged")
    waits = rng.exponential(params["demand"] * (1.2 - params["x"]), rng.poisson(params["callers"]))
    cost = params["x"] + 1 / params["cells"] + rng.normal(0, 0.02)
    ran = {"ran_demand": params["demand"], "ran_cells": params["cells"]}
    return {"cost": cost, "wait": Samples(waits), "late": (waits > 1).sum(), "calls": len(waits)} | ran
