"""How often each claim of a result is wrong, over drawn studies whose truth is known.

    python -m benchmarks claims [STUDIES] [--first SEED] [--jobs N] [--redo] [--wrong] [--pairs N]
    python -m benchmarks claims --seed SEED

Each seed draws a goal, a response, a noise and troubles from the features in drawn/features.py. Widths are in SDs of
one run's noise. Rows are kept in runs/benchmarks/claims.jsonl, and only missing ones are made: give --redo after a
change. --wrong lists the seeds of wrong claims, and --pairs is how many of the worst pairs to show for each claim.
--seed describes one study, runs it afresh, and shows each claim beside the truth.
"""

import argparse
import json
import sys
import time
import traceback
from pprint import pprint

from joblib import Parallel, delayed

from benchmarks.goals.drawn import tables
from benchmarks.goals.drawn.features import draw
from benchmarks.goals.drawn.running import solve
from benchmarks.goals.drawn.scoring import claims_of, verdicts_of
from benchmarks.recorded import OWN_ROWS, own_version

ROWS = OWN_ROWS / "claims.jsonl"


def run_study(seed, fixed=None):
    """The row of one study, as the functions of `tables` take it. `fixed` is as for `draw`."""
    world, began = draw(seed, fixed), time.process_time()
    row = {"seed": seed, "features": world.features, "claims": {}, "verdicts": [], "error": None}
    try:
        result = solve(world)
        row |= {"claims": _tallies(claims_of(world, result)), "verdicts": verdicts_of(world, result)}
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        row["error"] = f"{error!r} in {place.name}"
    return row | {"seconds": time.process_time() - began}


def recorded_rows(seeds, jobs=1, redo=False, path=ROWS):
    lines = path.read_text("utf-8").splitlines(keepends=True) if path.exists() else []
    # A kill may have cut the last line short.
    rows = {row["seed"]: row for row in (json.loads(line) for line in lines if line.endswith("\n"))}
    rows = {seed: row for seed, row in rows.items() if not (redo and seed in seeds)}
    missing, version = [seed for seed in seeds if seed not in rows], own_version()
    path.parent.mkdir(parents=True, exist_ok=True)
    if len(rows) < len(lines):
        path.write_text("".join(json.dumps(row) + "\n" for row in rows.values()), "utf-8")
    parallel = Parallel(jobs, return_as="generator_unordered", batch_size=1)
    with path.open("a", encoding="utf-8") as file:
        for count, row in enumerate(parallel(delayed(run_study)(seed) for seed in missing), 1):
            rows[row["seed"]] = row | {"version": version}
            print(json.dumps(rows[row["seed"]]), file=file, flush=True)
            if count % 50 == 0:
                print(f"{count}/{len(missing)}", file=sys.stderr)
    return [rows[seed] for seed in seeds]


def print_tables(rows, most_pairs):
    seconds = sum(row["seconds"] for row in rows) / len(rows)
    print(f"{len(rows)} studies, at {seconds:.2f} s of CPU each:", *sorted({row["version"] for row in rows}))
    for table in (tables.claims_table(rows), tables.verdicts_table(rows)):
        print("", table.to_string(float_format="{:.3g}".format, na_rep=""), sep="\n")
    pairs = tables.worse_pairs(rows)
    print(f"\nPairs of features that are significantly worse than the limit: {len(pairs)}")
    if len(pairs):
        worst = pairs.groupby("claim").head(most_pairs).sort_values(["claim", "p"])
        print(worst.to_string(float_format="{:.3g}".format, index=False))
    raised = [row for row in rows if row["error"]]
    print(f"\nStudies that raised: {len(raised)}")
    for row in raised:
        print(f"  {row['seed']}: {row['error']}")


def describe(seed):
    world = draw(seed)
    truth = {"optimum": world.optimum, "best value": world.value(world.optimum), "noise": world.noise}
    setup = {"features": world.features, "arguments": world.arguments(), "workers": world.workers}
    pprint(setup | truth, sort_dicts=False, width=120)
    result = solve(world)
    pprint(result, width=120)
    for claim in claims_of(world, result):
        if claim.wrong or claim.kind != "front":
            print("WRONG" if claim.wrong else "right", f"{claim.kind:24}", claim.detail)


def _tallies(claims):
    tallies = {}
    for claim in claims:
        tally = tallies.setdefault(claim.kind, {"made": 0, "wrong": 0, "widths": []})
        tally["made"] += 1
        tally["wrong"] += int(claim.wrong)
        if claim.width is not None:
            tally["widths"].append(float(f"{claim.width:.3g}"))
    return tallies


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("studies", nargs="?", type=int, default=2000)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--redo", action="store_true")
    parser.add_argument("--wrong", action="store_true")
    parser.add_argument("--pairs", type=int, default=8)
    parser.add_argument("--seed", type=int)
    options = parser.parse_args()
    if options.studies < 1:
        parser.error("give at least one study")
    if options.seed is not None:
        describe(options.seed)
        return
    rows = recorded_rows(range(options.first, options.first + options.studies), options.jobs, options.redo)
    print_tables(rows, options.pairs)
    if options.wrong:
        print("\nThe seeds of wrong claims:")
        for kind, seeds in tables.wrong_seeds(rows).items():
            print(f"  {kind}:", *seeds)


if __name__ == "__main__":
    main()
