"""Judge the study's answer by fresh days: python verify.py [DAYS]"""

import itertools
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import yaml
from clinic import day, wages
from scipy.stats import sem

import nkoray

LIMIT = 15
DAYS = int(sys.argv[1]) if sys.argv[1:] else 400
study = yaml.safe_load(Path("study.yaml").read_text())
answer = nkoray.load("runs/clinic").params
rng = np.random.default_rng(2718)


def wait(staff, until_clear=False):
    """The mean wait, and the half-width of its 95% interval."""
    waits = []
    while len(waits) < DAYS:
        waits.append(day(staff, rng)["wait"])
        if until_clear and len(waits) % 5 == 0 and np.mean(waits) - 4 * sem(waits) > LIMIT:
            break
    return np.mean(waits), 1.96 * sem(waits)


# More staff never lengthen the wait. So it is enough to try the cheaper plans that have no room for one more person.
ranges = [range(each["low"], each["high"] + 1) for each in study["space"].values()]
plans = [dict(zip(study["space"], numbers, strict=True)) for numbers in itertools.product(*ranges)]
cheaper = [plan for plan in plans if wages(plan) < wages(answer)]
rivals = [plan for plan in cheaper if all(plan | {role: plan[role] + 1} not in cheaper for role in plan)]

mean, error = wait(answer)
print(f"The answer {tuple(answer.values())} costs {wages(answer)}, and its wait is {mean:.2f} ± {error:.2f}.")
print(f"{len(cheaper)} plans are cheaper. Of the {len(rivals)} best staffed, these have the shortest waits:")
waits = [wait(plan, until_clear=True) for plan in rivals]
for (minutes, half_width), plan in sorted(zip(waits, rivals, strict=True), key=lambda pair: pair[0])[:3]:
    print(f"  {tuple(plan.values())} costs {wages(plan)}, and its wait is {minutes:.2f} ± {half_width:.2f}.")

figure, axes = plt.subplots(figsize=(6, 3.2), layout="constrained")
axes.errorbar([*map(wages, rivals)], *np.transpose(waits), fmt="o", ms=4, color="gray", label="cheaper plans")
axes.errorbar(wages(answer), mean, error, fmt="o", label="the answer")
axes.axhline(LIMIT, color="black", linestyle="--", linewidth=1, label="the limit")
axes.set(xlabel="wages for a day", ylabel="mean wait (minutes)", yscale="log")
axes.set_yticks([10, 15, 30, 60, 120, 240], [10, 15, 30, 60, 120, 240])
axes.minorticks_off()
figure.legend(loc="outside upper center", ncols=3, frameon=False)
figure.savefig("verified.png")
