"""The least power of an amplifier with a yield of 0.9: from each sample's gain and bias, and from the yield alone.

python -m benchmarks amplifier [seeds]

It is the study of docs/examples/amplifier, and needs ngspice. Each answer is judged on 4,000 fresh amplifiers.
"""

import re
import subprocess
import sys

import numpy as np
import pandas as pd
import yaml

from benchmarks import ROOT
from nkoray import Optimizer, Samples
from nkoray.streams import simulator_seed

FOLDER = ROOT / "docs/examples/amplifier"
DECK = (FOLDER / "amp.cir").read_text()
STUDY = yaml.safe_load((FOLDER / "study.yaml").read_text())
YIELD, MOST_POWER = 0.9, 1.4
JUDGING_SEEDS = range(1, 201)


def build(params, seed):
    deck = DECK.format(**params, seed=seed)
    log = subprocess.run(["ngspice", "-b"], input=deck, check=True, capture_output=True, text=True).stdout
    return [np.array(re.findall(rf"(?m)^{name} = (\S+)", log), float) for name in ("power", "gain", "bias")]


def with_samples(power, gain, bias):
    return {"power": power.mean(), "gain": Samples(gain), "bias": Samples(bias)}


def yield_alone(power, gain, bias):
    return {"power": power.mean(), "yield": np.mean((abs(gain - 10) <= 1) & (bias > 4) & (bias < 6.5))}


FORMS = {
    "samples": (with_samples, STUDY["constraints"]),
    "yield alone": (yield_alone, [f"yield >= {YIELD}"]),
}


def run(form, seed):
    outputs, constraints = FORMS[form]
    settings = {key: value for key, value in STUDY.items() if key not in ("name", "simulator")}
    optimizer = Optimizer(**settings | {"constraints": constraints, "seed": seed})
    while (increment := optimizer.ask()) is not None:
        optimizer.tell(increment, outputs(*build(increment.params, simulator_seed(seed, increment.stream))))
    result = optimizer.result()
    truth = yield_alone(*np.hstack([build(result.params, each) for each in JUDGING_SEEDS]))
    row = {"form": form, "seed": seed, **truth, "feasibility": result.feasibility}
    print(*row.values(), file=sys.stderr)
    return row


def main(seeds):
    table = pd.DataFrame(run(form, seed) for form in FORMS for seed in range(seeds))
    print(table.round(3).to_string(index=False))
    for form, rows in table.groupby("form"):
        good = ((rows["yield"] >= YIELD) & (rows.power <= MOST_POWER)).sum()
        print(f"{form}: {good} of {seeds} have a true yield of {YIELD} at no more than {MOST_POWER} mW.")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 6)
