"""What each rule of the default method is worth: the regret with it switched off, over that with it on.

    python -m benchmarks rules [RULE ...] [--studies 96] [--jobs N]

Each rule is tried on the suites in which it acts, on the same seeds. A ratio above 1 means that the rule pays.
Regrets are kept in runs/benchmarks/rules.csv, so a run resumes; delete that file after changing the method.
"""

import argparse
import math
from pkgutil import resolve_name
from unittest.mock import patch

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from benchmarks.performance.suites import SUITES
from benchmarks.recorded import OWN_ROWS

FLOOR = 1e-4
METHOD = "methods.auto.tuning:TUNING"
ALL_ON = "all on"
# For each rule: where its constants are, the values that switch it off, and the suites in which it acts.
RULES = {
    "trust region": ("surrogate.trust_region", {"_MARGIN": math.inf}, "coco"),
    "warp": ("surrogate.fitting", {"_PLAIN_MARGIN": math.inf}, "ample steep"),
    "later exploring": (METHOD, {"exploring_share": 0.0}, "ample coco"),
    "surveying": (METHOD, {"surveying_share": 0.0}, "ample coco"),
    "improving": (METHOD, {"improving_share": 0.0}, "ample coco lopsided"),
    "moving basin": (METHOD, {"move_basin": False}, "coco basins"),
    "replicating": (METHOD, {"replicated_share": 0.0}, "rough"),
    "following": (METHOD, {"following_share": 0.0}, "small coco wide"),
    "rival kernel": (METHOD, {"rival_kernel": False}, "small coco"),
    "first turning": ("surrogate.fitting", {"_POINTS_TO_TURN": 0}, "small"),
    "drawing in": (METHOD, {"least_way": 1.0}, "ample lopsided coco"),
    "cold refits": (METHOD, {"cold_growth": math.inf}, "small"),
    "refit at a peak": (METHOD, {"refit_peak": math.inf}, "small steep"),
    "gap at bounds": (METHOD, {"bound_gap": 0.0}, "steep corner"),
    "groping": (METHOD, {"groping_share": 0.0}, "yields"),
    "rough best": (METHOD, {"rough_best": False}, "rough"),
    "polling": (METHOD, {"polling_share": 0.0}, "rough"),
    "going on": (METHOD, {"going_on": 1.0}, "chains"),
    "sparse steps": (METHOD, {"sparse_share": 0.0}, "wide"),
    "room at bounds": (METHOD, {"bound_room": 1e6}, "steep corner"),
}


def run(rule, suite, seed):
    owner, values, _ = RULES.get(rule, (METHOD, {}, ""))
    with patch.dict(vars(resolve_name(f"nkoray.{owner}")), values):
        return {"rule": rule, "suite": suite, "seed": seed, "regret": SUITES[suite](seed)}


def measure(wanted, jobs):
    path = OWN_ROWS / "rules.csv"
    path.parent.mkdir(parents=True, exist_ok=True)
    done = set(pd.read_csv(path).iloc[:, :3].itertuples(index=False)) if path.exists() else set()
    missing = (delayed(run)(*case) for case in wanted if case not in done)
    for row in Parallel(jobs, return_as="generator_unordered")(missing):
        pd.DataFrame([row]).to_csv(path, mode="a", header=not path.exists(), index=False)
    return np.log(pd.read_csv(path, index_col=["rule", "suite", "seed"]).regret.clip(lower=FLOOR))


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("rules", nargs="*", default=list(RULES))
    parser.add_argument("--studies", type=int, default=96)
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    tried = [(rule, suite) for rule in options.rules for suite in RULES[rule][2].split()]
    arms = dict.fromkeys([*((ALL_ON, suite) for _, suite in tried), *tried])
    logs = measure(
        [(*arm, seed) for arm in arms for seed in range(options.studies)], options.jobs
    ).sort_index()
    for rule, suite in tried:
        changes = (logs[rule, suite] - logs[ALL_ON, suite]).dropna()
        ratio, low, high = np.exp(changes.mean() + np.array([0, -1.96, 1.96]) * changes.sem())
        differing = f"{np.count_nonzero(changes)} of {len(changes)} studies differ"
        print(f"{rule:18} {suite:8} {ratio:5.2f} ({low:.2f} to {high:.2f}); {differing}")


if __name__ == "__main__":
    main()
