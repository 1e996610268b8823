"""The default method beside ASTRO-DF and Nelder-Mead on the simulators of the SimOpt library.

    python -m benchmarks simopt [PROBLEM ...] [--held-out] [--runs 5] [--redo [SOLVER ...]] [--jobs N]
                                [--solvers auto auto-crn astro-df nelder-mead]

Each problem has the library's budget, and an increment is one replication. The peers use common random numbers,
begin at the library's start and get no gradients. `auto-crn` is given the same, and `auto` neither a start nor
common numbers. An answer is judged on 400 fresh common replications. The gap left is
(answer - best) / (start - best), where the best is that of the best known point and of every run on record.

--held-out runs the problems that are kept out of the method's development, in place of the four that are not.
Runs on record are not made again. --redo alone makes nkoray's again, and a peer's only if it is named.
"""

import math
import time
from functools import partial
from itertools import product

import pandas as pd
from simopt.directory import solver_directory

from benchmarks.performance.simopt_problems import (
    BEST_KNOWN_POINTS,
    BOXES,
    DEVELOPMENT,
    HELD_OUT,
    boxed_problem,
    generators,
    judge,
    mean_result,
)
from benchmarks.recorded import RecordedRuns
from nkoray import Optimizer
from nkoray.gp.blas import one_thread

FIRST_STREAM = 3  # as in the library's own experiments, where each run has a stream to itself
SOLVER_GENERATORS = 3
RECORDED = RecordedRuns(
    __file__, own=["auto", "auto-crn"], peers={"astro-df": "simoptlib", "nelder-mead": "simoptlib"}
)


def study(problem, seed, *, common=False, **settings):
    """The default method's optimizer, run to its end."""
    space = {f"x{index}": parameter for index, parameter in enumerate(BOXES[problem.name])}
    if common:
        start = dict(zip(space, problem.factors["initial_solution"], strict=True))
        settings |= {"common_random_numbers": True, "start": [start]}
    direction = "maximize" if problem.minmax[0] > 0 else "minimize"
    optimizer = Optimizer(space, problem.factors["budget"], direction=direction, seed=seed, **settings)
    while (increment := optimizer.ask()) is not None:
        point = [increment.params[name] for name in space]
        try:
            value = mean_result(problem, point, FIRST_STREAM + seed, increment.stream)
        except OverflowError as error:  # PARAMESTI-1's gamma function, in a corner of its box
            optimizer.fail(increment, error)
        else:
            optimizer.tell(increment, value)
    return optimizer


def auto(problem, seed, *, common=False):
    return tuple(study(problem, seed, common=common).result().params.values())


def library_solver(name, factors, problem, seed):
    """The solver's last recommendation, or None if it refuses to start on so small a budget."""
    solver, used = solver_directory[name](fixed_factors=factors), problem.model.n_rngs
    if name == "NELDMD" and problem.factors["budget"] < solver.factors["r"] * (problem.dim + 1):
        return None
    solver.solution_progenitor_rngs = generators(FIRST_STREAM + seed, range(used))
    solver.attach_rngs(generators(FIRST_STREAM + seed, range(used, used + SOLVER_GENERATORS)))
    recommended, _ = solver.run(problem)
    return tuple(recommended[-1].x if recommended else problem.factors["initial_solution"])


SOLVERS = {
    "auto": auto,
    "auto-crn": partial(auto, common=True),
    "astro-df": partial(library_solver, "ASTRODF", {"use_gradients": False}),
    "nelder-mead": partial(library_solver, "NELDMD", {}),
}


def run(solver, problem, seed):
    boxed = boxed_problem(problem)
    began = time.process_time()
    with one_thread():
        answer = SOLVERS[solver](boxed, seed)
    own_seconds = time.process_time() - began - boxed.cpu_seconds
    return {
        "value": math.nan if answer is None else float(f"{judge(problem, answer):.8g}"),
        "replications": boxed.replications,
        "own_cpu_seconds": round(own_seconds, 2),
    }


def start_and_best(name, rows):
    problem = boxed_problem(name)
    start = problem.factors["initial_solution"]
    found = [row["value"] for row in rows if row["problem"] == name]
    values = pd.Series([judge(name, BEST_KNOWN_POINTS.get(name, start)), *found])
    return {"start": judge(name, start), "best": values.max() if problem.minmax[0] > 0 else values.min()}


def main():
    parser = RECORDED.parser()
    parser.add_argument("problems", nargs="*")
    parser.add_argument("--held-out", action="store_true")
    parser.add_argument("--runs", type=int, default=5)
    options = parser.parse_args()
    offered = HELD_OUT if options.held_out else DEVELOPMENT
    if not set(options.problems) <= set(offered):
        parser.error(f"the problems are {', '.join(DEVELOPMENT)}; with --held-out, {', '.join(HELD_OUT)}")
    names = options.problems or list(offered)
    cases = [{"problem": name, "seed": seed} for name, seed in product(names, range(options.runs))]
    runs = RECORDED.complete(run, cases, options)

    scale = pd.DataFrame([start_and_best(name, RECORDED.rows()) for name in names], index=names)
    runs = runs.join(scale, on="problem")
    runs["gap"] = 100 * abs((runs.value - runs.best) / (runs.start - runs.best))
    medians = runs.groupby(["problem", "solver"], sort=False)[["value", "gap", "own_cpu_seconds"]].median()
    medians = medians.unstack().loc[names]
    for title, table, style in [
        ("Value", scale.join(medians.value), "{:.6g}"),
        ("Gap left, in %", medians.gap, "{:.2f}"),
        ("The solver's own CPU seconds", medians.own_cpu_seconds, "{:.2f}"),
    ]:
        print(f"\n{title}: the median of {options.runs} runs")
        print(table.to_string(float_format=style.format, na_rep="refused"))


if __name__ == "__main__":
    main()
