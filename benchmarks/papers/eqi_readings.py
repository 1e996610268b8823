"""EQI against AEI on Ackley's function at τ = 0.05, under each reading of what the paper leaves unsaid.

Section 7.2 of Picheny et al. 2011 has EQI.50 ahead, and gives neither the domain, the kernel nor the bounds of its
ranges. The first reading is that of `precision-table-3`, and each other changes one thing. About two minutes.

    python -m benchmarks eqi_readings [--repeats 40] [--jobs 1]

No reading puts EQI.50 clearly ahead. In 40 repeats, with other seeds than the grid's:

    Reading                       Wins, EQI.50 : AEI    Distinct points (paper, 76 : 45)
    The grid's, ranges from 0.1   20 : 20               57 : 50
    Gaussian kernel               19 : 21               62 : 50
    Ranges from 0.001             24 : 16               73 : 50
    Ranges from 0.5               10 : 30               49 : 50
    Domain ±32.768                22 : 18               63 : 50
    Domain ±1                     17 : 23               54 : 50
    Domain ±0.5                   15 : 25               50 : 50

Short ranges give the paper's number of points, but the two are still level: 103 : 97 in 200 repeats.

Three readings are left out. On [0, 1]^5 the minimum is a corner, which both methods reach and stay at, and the
paper's counts rule that out. With a refit after every result EQI.50 wins 9 of 20 repeats, and with a search of
only 100 candidates, 5 of 20.
"""

import argparse
import math

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.stats import binomtest, qmc

import nkoray
from benchmarks.common import drive
from nkoray.problems.formulas import ackley

SPACE = {f"x{axis}": (0.0, 1.0) for axis in range(1, 6)}
NOISE_SD = 0.05 * math.sqrt(10)
METHODS = {
    "EQI.50": {"name": "eqi", "beta": 0.5, "initial_increments": 10},
    "AEI": {"name": "aei", "increments": 10},
}
MODEL = {"initial_points": 25, "kernel": "matern52", "range_bounds": (0.1, 2), "refit": "never"}
READINGS = {
    "as in the grid": ((-2, 2), {}),
    "Gaussian kernel": ((-2, 2), {"kernel": "gaussian"}),
    "ranges from 0.001": ((-2, 2), {"range_bounds": (0.001, 2)}),
    "ranges from 0.5": ((-2, 2), {"range_bounds": (0.5, 2)}),
    "domain ±32.768": ((-32.768, 32.768), {}),
    "domain ±1": ((-1, 1), {}),
    "domain ±0.5": ((-0.5, 0.5), {}),
    "domain 0 to 1": ((0, 1), {}),
}


def standardised(low, high):
    """Ackley's function on that domain, from the unit cube, with an SD of one."""
    sample = low + (high - low) * qmc.Sobol(len(SPACE), seed=0).random(4096)
    sd = np.std([ackley(point) for point in sample])
    return lambda params: ackley([low + (high - low) * params[name] for name in SPACE]) / sd


def study(truth, method, seed):
    optimizer = nkoray.Optimizer(SPACE, 500, method=method, noise_variance=NOISE_SD**2, seed=seed)
    result = drive(optimizer, lambda params, rng: rng.normal(truth(params), NOISE_SD), seed).result()
    places = result.history[list(SPACE)]
    return {
        "regret": truth(result.params),
        "points": len(places.drop_duplicates()),
        "at_answer": (places == pd.Series(result.params)).all(axis=1).sum(),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--repeats", type=int, default=40)
    parser.add_argument("--jobs", type=int, default=1)
    arguments = parser.parse_args()

    print("EQI.50 : AEI. The paper has 76 : 45 points, and 6 : 43 increments at the answer.")
    for reading, (domain, change) in READINGS.items():
        truth, seeds = standardised(*domain), range(arguments.repeats)
        eqi, aei = (
            pd.DataFrame(
                Parallel(arguments.jobs)(delayed(study)(truth, method | MODEL | change, s) for s in seeds)
            )
            for method in METHODS.values()
        )
        wins, defeats = (eqi.regret < aei.regret).sum(), (eqi.regret > aei.regret).sum()
        p_value = binomtest(wins, wins + defeats).pvalue if wins + defeats else 1.0
        print(
            f"{reading}: wins {wins} : {defeats} (p = {p_value:.2g}); "
            f"median regret {eqi.regret.median():.2f} : {aei.regret.median():.2f}; "
            f"points {eqi.points.mean():.0f} : {aei.points.mean():.0f}; "
            f"increments at the answer {eqi.at_answer.mean():.0f} : {aei.at_answer.mean():.0f}",
            flush=True,
        )


if __name__ == "__main__":
    main()
