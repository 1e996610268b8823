"""Judge the study's answer by fresh runs of SUMO: python verify.py [RUNS]"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from xml.etree import ElementTree

import matplotlib.pyplot as plt
import numpy as np
import yaml
from scipy.stats import sem, t

import nkoray

RUNS = int(sys.argv[1]) if sys.argv[1:] else 80
STEPS = {"cycle": 4, "side_A": 2, "side_B": 2, "offset": 4}
baseline = yaml.safe_load(Path("study.yaml").read_text())["baseline"]
answer = nkoray.load("runs/signals").params


def delays(plan, runs):
    """For each seed, the mean delay of all cars and of those on side streets, both from the single trips."""
    greens = {f"main_{name}": plan["cycle"] - plan[f"side_{name}"] - 6 for name in "AB"}
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for name in ("street.sumocfg", "street.net.xml", "traffic.rou.xml"):
            shutil.copy(name, folder)
        Path(folder, "signals.add.xml").write_text(
            Path("signals.add.xml").read_text().format(**plan, **greens)
        )
        for seed in range(1, runs + 1):
            command = ["sumo", "-c", "street.sumocfg", "--seed", str(seed), "--step-length", "0.1"]
            subprocess.run(command, cwd=folder, check=True, capture_output=True)
            trips = [trip.attrib for trip in ElementTree.parse(Path(folder, "trips.xml")).getroot()]
            everyone = [float(trip["timeLoss"]) + float(trip["departDelay"]) for trip in trips]
            side = [float(trip["timeLoss"]) for trip in trips if trip["vType"] == "side"]
            rows.append([np.mean(everyone), np.mean(side)])
    return np.array(rows)


def cells(rows, sign=""):
    half_widths = t.ppf(0.975, len(rows) - 1) * sem(rows)
    return "".join(f"{m:{sign}10.2f} ± {h:.2f}" for m, h in zip(rows.mean(axis=0), half_widths, strict=True))


best, today = delays(answer, RUNS), delays(baseline, RUNS)
print(f"{'':14}{'delay':>17}{'side_delay':>17}")
print(
    f"{'the answer':14}{cells(best)}\n{'the baseline':14}{cells(today)}\n{'the gain':14}{cells(today - best)}"
)
print("Changes from the answer, on the same seeds:")
for name, step in STEPS.items():
    for change in (-step, step):
        rows = delays(answer | {name: answer[name] + change}, max(RUNS // 4, 2))
        print(f"{f'{name} {change:+}':14}{cells(rows - best[: len(rows)], '+')}")

figure, axes = plt.subplots(figsize=(6, 3.2), layout="constrained")
axes.plot(*today.T, "o", ms=4, color="gray", label="the baseline")
axes.plot(*best.T, "o", ms=4, label="the answer")
axes.axhline(25, color="black", linestyle="--", linewidth=1, label="the limit on the mean")
axes.set(xlabel="delay of all cars (s)", ylabel="delay on side streets (s)")
figure.legend(loc="outside upper center", ncols=3, frameon=False)
figure.savefig("verified.png")
