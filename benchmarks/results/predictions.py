"""How well `predict` and `importance` do: bands near the answer, and Ishigami's Sobol indices.

python -m benchmarks predictions [seeds]
"""

import math
import sys
import warnings

import numpy as np
import pandas as pd

from benchmarks.common import drive
from nkoray import Optimizer
from nkoray.problems import get_problem

CENTRE = np.array([0.3, 0.65, 0.45])
NEAR = 0.05  # of each parameter's range
# Of sin x + 7 sin² y + 0.1 z⁴ sin x on [-π, π]³: the variances due to x, to y, and to x with z.
PARTS = 0.5 * (1 + 0.1 * math.pi**4 / 5) ** 2, 49 / 8, 0.01 * math.pi**8 * 8 / 225
TOTAL_EFFECTS = np.array([PARTS[0] + PARTS[2], PARTS[1], PARTS[2]])


def bowl(x):
    return float(np.sum((x - CENTRE[: len(x)]) ** 2))


def fading_bowl(x):
    return float(np.sum((x - 0.3) ** 2 / np.arange(1, len(x) + 1) ** 1.5))


def hartman(x):
    problem = get_problem("hartman6")
    return problem.truth(dict(zip(problem.space, x, strict=True)))


def added(sd):
    return lambda mean, x, rng: mean + rng.normal(0, sd)


CASES = {  # dimension, budget, the mean, and a result given it
    "bowl": (3, 150, bowl, added(0.02)),
    "very noisy bowl": (2, 2000, bowl, added(0.5)),
    "seven decades": (3, 150, lambda x: 10 ** (7 * bowl(x)), lambda m, x, r: m * r.lognormal(-0.00125, 0.05)),
    "kink": (2, 150, lambda x: math.sqrt(bowl(x)), added(0.01)),
    "penalty of 1e10": (2, 120, lambda x: 1e10 if x.sum() > 1.1 else 1 + bowl(x), added(0.02)),
    "uneven noise": (2, 300, bowl, lambda m, x, r: m + r.normal(0, 0.005 * 100 ** x[0])),
    "exponential": (2, 400, lambda x: 1 + 20 * bowl(x), lambda m, x, r: r.exponential(m)),
    "0 or 1": (2, 600, lambda x: 0.1 + bowl(x), lambda m, x, r: float(r.random() < m)),
    "Hartman 6": (6, 240, hartman, added(0.1)),
    "twenty parameters": (20, 300, fading_bowl, added(0.02)),
}


def bands(case, seed):
    """The share of true means near the answer that lie within the bands, and the typical error."""
    dimension, budget, mean, noisy = CASES[case]
    names = [f"x{number}" for number in range(dimension)]

    def simulate(params, rng):
        x = np.array(list(params.values()))
        return noisy(mean(x), x, rng)

    result = drive(Optimizer(dict.fromkeys(names, (0, 1)), budget, seed=seed), simulate, seed).result()
    offsets = np.random.default_rng(seed).uniform(-NEAR, NEAR, (40, dimension))
    places = np.clip(np.array(list(result.params.values())) + offsets, 0, 1)
    predicted = result.predict(pd.DataFrame(places, columns=names))
    errors = np.abs(predicted["mean"] - [mean(x) for x in places])
    return {
        "held": np.mean(errors <= 1.96 * predicted.sd),
        "error": errors.median(),
        "sd": predicted.sd.median(),
    }


def ishigami(params, rng):
    x, y, z = params.values()
    return math.sin(x) * (1 + 0.1 * z**4) + 7 * math.sin(y) ** 2 + rng.normal(0, 0.1)


def importance_error(method, budget, seed):
    optimizer = Optimizer(dict.fromkeys("xyz", (-math.pi, math.pi)), budget, method=method, seed=seed)
    shares = drive(optimizer, ishigami, seed).result().importance()
    return np.abs(shares[list("xyz")] - TOTAL_EFFECTS / TOTAL_EFFECTS.sum()).max()


def main(seeds):
    warnings.simplefilter("ignore")
    rows = [{"case": case, **bands(case, seed)} for case in CASES for seed in range(seeds)]
    table = (
        pd.DataFrame(rows)
        .groupby("case", sort=False)
        .agg({"held": "mean", "error": "median", "sd": "median"})
    )
    print(table.round(4).to_string())
    for method, budget in (("random", 200), ("auto", 200), ("auto", 400)):
        errors = [importance_error(method, budget, seed) for seed in range(seeds)]
        print(
            f"Ishigami, {method}, {budget}: largest error {np.median(errors):.3f}, at worst {max(errors):.3f}; "
            f"within 0.07 in {np.sum(np.array(errors) <= 0.07)} of {seeds}"
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 10)
