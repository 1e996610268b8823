"""Judge the study's answer by fresh amplifiers, 20 to a run of ngspice: python verify.py [RUNS]"""

import re
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import nkoray

RUNS = int(sys.argv[1]) if sys.argv[1:] else 200
answer = nkoray.load("runs/amplifier").params

log = ""
for seed in range(1, RUNS + 1):
    deck = Path("amp.cir").read_text().format(**answer, seed=seed)
    log += subprocess.run(["ngspice", "-b"], input=deck, check=True, capture_output=True, text=True).stdout
power, gain, bias = (
    np.array(re.findall(rf"(?m)^{name} = (\S+)", log), float) for name in ("power", "gain", "bias")
)
good = (abs(gain - 10) <= 1) & (bias > 4) & (bias < 6.5)
for name, values in (("yield", good), ("power", power)):
    print(f"{name} is {values.mean():.3f} ± {1.96 * values.std() / len(values) ** 0.5:.3f}")

figure, axes = plt.subplots(figsize=(6, 3.2), layout="constrained")
axes.plot(gain[good], bias[good], ".", ms=2, label="within the specification")
axes.plot(gain[~good], bias[~good], "x", ms=3, color="gray", label="outside it")
axes.plot([9, 11, 11, 9, 9], [4, 4, 6.5, 6.5, 4], color="black", linestyle="--", linewidth=1)
axes.set(xlabel="gain", ylabel="bias (V)")
figure.legend(loc="outside upper center", ncols=2, frameon=False, markerscale=2)
figure.savefig("verified.png")
