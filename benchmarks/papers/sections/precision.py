"""Section 7 of Picheny, Ginsbourger, Richet and Caplin (2011)."""

import numpy as np

from benchmarks import ROOT
from benchmarks.common import drive
from benchmarks.papers.sections.benchmark import regret_boxes
from nkoray.config.document import read_document
from nkoray.config.grid import read_grid
from nkoray.grids.tables import summary
from nkoray.reports.figures import BLUE, GREY, RED, new_figure, picture

EXAMPLE = ROOT / "configs" / "grids" / "precision-example.yaml"
NEAR = 0.05
TABLE_4 = {  # distinct points, and increments at the answer, for EQI.50, EQI.90, AEI and EI
    "ackley-0.05": [(76, 6), (70, 6), (45, 43), (44, 40)],
    "ackley-0.2": [(72, 21), (63, 64), (87, 15), (98, 11)],
    "hartman-0.2": [(130, 5), (118, 8), (117, 23), (103, 38)],
}
TABLES_5_AND_6 = {"criticality-30": (16, 6, 0.0123), "criticality-100": (34, 36, 0.0071)}


def example(results):
    """A row of results does not say where the time went, so these short studies are run again."""
    grid = read_grid(read_document(EXAMPLE))
    problem, histories = grid.problems["wave"], []
    for study in grid.plan.studies():
        optimizer = drive(grid.optimizer(study), problem.simulator(), grid.plan.seed_of(study))
        histories.append(optimizer.result().history)
    added = [history[history.point >= 5].groupby("x").size() for history in histories]
    near = [times[abs(times.index - problem.optimum["x"]) < NEAR] for times in added]
    far = [times.drop(close.index) for times, close in zip(added, near, strict=True)]
    ours = {
        "Points added": ("9", f"{np.median([len(times) for times in added]):g}"),
        "Most increments at one of them": ("41", f"{np.median([times.max() for times in added]):g}"),
        f"Increments within {NEAR} of the optimum, of 75": (
            "a cluster",
            f"{np.median([t.sum() for t in near]):g}",
        ),
        "Increments at a point there": ("accurate", f"{np.concatenate(near).mean():.1f} on average"),
        "Increments at a point elsewhere": ("very noisy", f"{np.concatenate(far).mean():.1f} on average"),
        "Regret": ("", f"{results.table.regret.median():.4f}"),
    }
    rows = [{"": name, "Paper": paper, "Ours": value} for name, (paper, value) in ours.items()]
    return {"precision-example": rows, "precision-example-points": _points(problem, histories[0])}


def _points(problem, history):
    points = history.groupby("x").value.agg(["mean", "size"])
    figure = new_figure(3.2)
    ax, line = figure.subplots(), np.linspace(0, 1, 300)
    ax.plot(line, [problem.truth({"x": x}) for x in line], color=GREY, label="true function")
    spread = 1.96 * problem.noise_sd / np.sqrt(points["size"])
    ax.errorbar(points.index, points["mean"], spread, fmt="none", ecolor=BLUE, linewidth=0.8)
    ax.scatter(
        points.index, points["mean"], 14 * points["size"], color=BLUE, alpha=0.5, label="area: increments"
    )
    ax.axvline(problem.optimum["x"], color=RED, linewidth=0.8, label="optimum")
    ax.set(xlabel="x", ylabel="value")
    ax.legend()
    return picture(figure, "The first repeat")


def table_4(results):
    papers = [pair for pairs in TABLE_4.values() for pair in pairs]
    rows = [
        {
            "Configuration": row.problem,
            "Method": row.method,
            "Distinct points (paper)": f"{row.points_mean:.0f} ({points})",
            "Increments at the answer (paper)": f"{row.increments_at_answer_mean:.0f} ({increments})",
            "Median regret": f"{row.regret_median:.3f}",
            "Median kriging SD": f"{row.sd_median:.4f}",
        }
        for row, (points, increments) in zip(summary(results).itertuples(), papers, strict=True)
    ]
    boxes = regret_boxes(results, results.table.groupby("problem", sort=False))
    return {"precision-table-4": rows, "precision-boxes": boxes}


def criticality(results):
    rows = []
    for problem, studies in results.table.groupby("problem", sort=False):
        points, increments, sd = TABLES_5_AND_6[problem]
        rows.append(
            {
                "Budget": studies.budget.iloc[0],
                "Distinct points (paper)": f"{studies.points.median():g} ({points})",
                "Increments at the answer (paper)": f"{studies.increments_at_answer.median():g} ({increments})",
                "Kriging SD (paper)": f"{studies.sd.median():.4f} ({sd})",
                "Regret in k": f"{studies.regret.median():.4f}",
                "Worst regret": f"{studies.regret.max():.4f}",
            }
        )
    return {"precision-criticality": rows}
