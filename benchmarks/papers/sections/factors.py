"""Do the kernel and the design's size matter? Section 5.1.1 of Picheny, Wagner and Ginsbourger (2012)."""

import numpy as np

from benchmarks.papers.sections.benchmark import CLEAR, clear_cases, share_won, with_shares
from nkoray.grids.tables import factor_pairs
from nkoray.reports.figures import INK, PALETTE, new_figure, picture

TITLES = {"kernel": "Gaussian against Matérn 3/2", "initial_points": "4d against 10d points"}
PRINTED = {"kernel": "25 : 23", "initial_points": "21 in all"}
QUIET_ROSENBROCK = "problem == 'rosenbrock4' and noise_sd == 0.05"
# The groups in which the paper finds clear cases that all point one way.
PATTERNS = [
    ("kernel", "Rosenbrock, noise SD 0.05", QUIET_ROSENBROCK, "10 : 0"),
    ("kernel", "Goldstein-Price, RI", "problem == 'goldstein_price' and method == 'RI'", "10 : 0"),
    ("initial_points", "Rosenbrock, noise SD 0.05", QUIET_ROSENBROCK, "0 : 8"),
]


def kernel_and_design(results):
    cases = {factor: with_shares(factor_pairs(results, factor)).query("method != 'RS'") for factor in TITLES}
    return {
        "benchmark-factors": [totals(factor, pairs) for factor, pairs in cases.items()],
        "benchmark-factors-by-problem": [
            {"Problem": problem}
            | {TITLES[factor]: tally(pairs[pairs.problem == problem]) for factor, pairs in cases.items()}
            for problem in results.plan.problems
        ],
        "benchmark-factor-patterns": [
            {
                "Factor": TITLES[factor],
                "Cases": title,
                "Paper": printed,
                "Ours": tally(cases[factor].query(rule)),
            }
            for factor, title, rule, printed in PATTERNS
        ],
        "benchmark-cases": strips(cases),
    }


def tally(pairs):
    return f"{clear_cases(pairs)} of {len(pairs)}, {share_won(pairs)}"


def totals(factor, pairs):
    is_clear = (pairs.share >= CLEAR) | (pairs.share <= 1 - CLEAR)
    without_one = is_clear.sum() - is_clear.groupby(pairs.method).sum()
    return {
        "Factor": TITLES[factor],
        "Paper, of 576": PRINTED[factor],
        f"Ours, of {len(pairs)}": clear_cases(pairs),
        "Ours in all, of 576": f"{without_one.min()} to {without_one.max()}",
        "Repeats won by the first": share_won(pairs),
    }


def strips(cases):
    """The paper's figures 3 and 4."""
    figure = new_figure(5.4)
    for ax, (factor, pairs) in zip(figure.subplots(2), cases.items(), strict=True):
        problems = list(pairs.problem.unique())
        for index, (noise, group) in enumerate(pairs.groupby("noise_sd")):
            within = group.groupby("problem").cumcount() / group.groupby("problem").problem.transform("size")
            place = group.problem.map(problems.index) + 0.28 * (index + 0.9 * within - 1.45)
            ax.plot(place, 100 * group.share, ".", color=PALETTE[index], label=f"noise SD {noise:g}")
        for bound in (CLEAR, 1 - CLEAR):
            ax.axhline(100 * bound, color=INK, linewidth=0.8, linestyle="--")
        ax.set(title=TITLES[factor], ylabel="% of repeats won by the first", ylim=(-3, 103))
        ax.set_xticks(np.arange(len(problems)), problems)
        ax.grid(False, axis="x")
    figure.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return picture(figure, "Each dot is a case. Those on or beyond the dashed lines are clear.")
