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

MINUTES, LIMIT = 45, 10  # At most 10% of patients may wait over 45 minutes.
DAYS = int(sys.argv[1]) if sys.argv[1:] else 400
study = yaml.safe_load(Path("study.yaml").read_text())
answer = nkoray.load("runs/clinic").params
rng = np.random.default_rng(2718)


def late(staff, until_clear=False):
    """The percentage of all patients who wait too long, and the half-width of its 95% interval."""
    days = []
    while len(days) < DAYS:
        waits = day(staff, rng)["wait"].values
        days.append((100 * np.sum(waits > MINUTES), len(waits)))
        if len(days) % 5 == 0 or len(days) == DAYS:
            over, patients = np.transpose(days)
            share = over.sum() / patients.sum()
            error = sem(over - share * patients) / patients.mean()  # A day's patients are not independent.
            if until_clear and share - 4 * error > LIMIT:
                break
    return share, 1.96 * error


# More staff never lengthen the wait. So it is enough to try the cheaper plans that have no room for one more person.
ranges = [range(each["low"], each["high"] + 1) for each in study["space"].values()]
plans = [dict(zip(study["space"], numbers, strict=True)) for numbers in itertools.product(*ranges)]
cheaper = [plan for plan in plans if wages(plan) < wages(answer)]
rivals = [plan for plan in cheaper if all(plan | {role: plan[role] + 1} not in cheaper for role in plan)]

share, error = late(answer)
print(
    f"The answer {tuple(answer.values())} costs {wages(answer)}, and {share:.1f} ± {error:.1f}% wait longer."
)
print(f"{len(cheaper)} plans are cheaper. Of the {len(rivals)} best staffed, these come nearest:")
shares = [late(plan, until_clear=True) for plan in rivals]
for (percent, half_width), plan in sorted(zip(shares, rivals, strict=True), key=lambda pair: pair[0])[:3]:
    print(f"  {tuple(plan.values())} costs {wages(plan)}, and {percent:.1f} ± {half_width:.1f}% wait longer.")

figure, axes = plt.subplots(figsize=(6, 3.2), layout="constrained")
axes.errorbar(
    [*map(wages, rivals)], *np.transpose(shares), fmt="o", ms=4, color="gray", label="cheaper plans"
)
axes.errorbar(wages(answer), share, error, fmt="o", label="the answer")
axes.axhline(LIMIT, color="black", linestyle="--", linewidth=1, label="the limit")
axes.set(xlabel="wages for a day", ylabel=f"patients who wait\nover {MINUTES} minutes (%)", ylim=(0, 100))
figure.legend(loc="outside upper center", ncols=3, frameon=False)
figure.savefig("verified.png")
