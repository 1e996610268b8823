"""Judge the study's answer by one long, unbroken run of LAMMPS: python verify.py [STEPS]"""

import subprocess
import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import yaml
from scipy.stats import sem, t

import nkoray

STEPS = int(sys.argv[1]) if sys.argv[1:] else 100_000
BLOCKS = 20
UNITS = {"pressure": ("atm", ".1f"), "energy": ("kcal/mol", ".4f")}
study = yaml.safe_load(Path("study.yaml").read_text())
answer = nkoray.load("runs/argon").params

with tempfile.TemporaryDirectory() as folder:
    for name in study["simulator"]["templates"]:
        Path(folder, name).write_text(Path(name).read_text().format(**answer, seed=2718, added=STEPS))
    log = subprocess.run(["lmp", "-in", "start.in"], cwd=folder, check=True, capture_output=True, text=True)
samples = np.array(
    [line.split()[2:] for line in log.stdout.splitlines() if line.startswith("sample ")], float
)
blocks = np.array([block.mean(axis=0) for block in np.array_split(samples, BLOCKS)])
picoseconds = (np.arange(BLOCKS) + 0.5) * STEPS / BLOCKS * 0.015

figure, panels = plt.subplots(2, figsize=(6, 3.6), sharex=True, layout="constrained")
for (name, (unit, form)), means, axes in zip(UNITS.items(), blocks.T, panels, strict=True):
    target, tolerance = study["targets"][name]
    half_width = t.ppf(0.975, BLOCKS - 1) * sem(means)
    print(
        f"{name} is {means.mean():{form}} ± {half_width:{form}} {unit}, for a target of {target} ± {tolerance}."
    )
    axes.axhspan(target - tolerance, target + tolerance, color="0.88", label="the target")
    axes.plot(picoseconds, means, "o", ms=4, label="a block's mean")
    axes.axhline(means.mean(), label="the run's mean")
    axes.set(ylabel=f"{name}\n({unit})")
axes.set(xlabel="time (ps)")
figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
figure.savefig("verified.png")
