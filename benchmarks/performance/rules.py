"""What each rule of the default method is worth: the regret with it switched off, over that with it on.

    python -m benchmarks rules [RULE ...] [--studies 96] [--jobs N]

Each rule is tried on the suites in which it acts, on the same seeds. A ratio above 1 means that the rule pays.
Regrets are kept in runs/benchmarks/rules.csv, so a run resumes; delete that file after changing the method.
"""

import argparse
import math
from unittest.mock import patch

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from benchmarks.performance.suites import SUITES
from benchmarks.recorded import OWN_ROWS
from nkoray.methods.auto.tuning import TUNING
from nkoray.surrogate import fitting, trust_region

FLOOR = 1e-4
ALL_ON = "all on"
# For each rule: where its constants are, the values that switch it off, and the suites in which it acts.
RULES = {
    "trust region": (trust_region, {"_MARGIN": math.inf}, "coco"),
    "warp": (fitting, {"_PLAIN_MARGIN": math.inf}, "ample steep"),
    "later exploring": (TUNING, {"exploring_share": 0.0}, "ample coco"),
    "surveying": (TUNING, {"surveying_share": 0.0}, "ample coco"),
    "improving": (TUNING, {"improving_share": 0.0}, "ample coco"),
    "drawing in": (TUNING, {"least_way": 1.0}, "ample lopsided coco"),
    "moving basin": (TUNING, {"move_basin": False}, "coco"),
    "replicating": (TUNING, {"replicated_share": 0.0}, "rough"),
    "following": (TUNING, {"leader_steps": 0}, "small coco wide"),
    "rival kernel": (TUNING, {"rival_kernel": False}, "small coco"),
    "cold refits": (TUNING, {"cold_growth": math.inf}, "small"),
    "refit at a peak": (TUNING, {"refit_peak": math.inf}, "small steep"),
    "first turning": (fitting, {"_FIRST_TURNING": fitting._TURNING}, "small"),
    "rough best": (TUNING, {"rough_best": False}, "rough"),
    "polling": (TUNING, {"polling_share": 0.0}, "rough"),
    "going on": (TUNING, {"going_on": 1.0}, "chains"),
    "apart on streams": (TUNING, {"apart_on_streams": False}, "streams"),
    "echoes": (TUNING, {"echoes": False}, "streams"),
    "echo": (trust_region, {"_ECHO": 0.0}, "streams"),
    "many never": (TUNING, {"few_parameters": 1000}, "wide steep"),
    "many always": (TUNING, {"few_parameters": 0}, "small steep"),
}


def run(rule, suite, seed):
    owner, values, _ = RULES.get(rule, (TUNING, {}, ""))
    with patch.dict(vars(owner), values):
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
        print(f"{rule:18} {suite:8} {ratio:5.2f} ({low:.2f} to {high:.2f}), {len(changes)} studies")


if __name__ == "__main__":
    main()
