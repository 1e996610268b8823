"""The criteria of Picheny, Wagner and Ginsbourger (2012), compared as sections 5.1.2 to 5.1.4 do."""

from dataclasses import replace

import pandas as pd

from benchmarks import ROOT
from benchmarks.common import geometric_mean
from nkoray.grids.tables import comparisons, summary
from nkoray.reports import grid_figures
from nkoray.store.grid.plan import PlannedProblem

REGRET = PlannedProblem("regret", 1, "minimize", 0.0, {})
FAMILIES = {
    ("MQ10", "MQ50"): "21 : 0",
    ("PI50", "PI90"): "8 : 0",
    ("PI50", "PIy"): "no clear winner",
    ("EQ50", "EQ90"): "no clear winner",
}
CLEAR = 0.7  # the share of repeats that the paper's winner needs
SHORTLIST = ["RI", "AEI", "EQ50", "EQ90", "PI50", "PIy", "MQ10"]
# Section 5.1.3: a criterion, what the paper says of it among the shortlist, and where.
FINDINGS = [
    ("AEI", "best", {"problem": ["hartman4"]}),
    ("AEI", "best", {"problem": ["goldstein_price"], "effort": ["40d"]}),
    ("AEI", "best", {"problem": ["hartman6"], "effort": ["40d"]}),
    ("RI", "best", {"problem": ["branin"], "noise_sd": [0.05, 0.2], "effort": ["20d"]}),
    ("RI", "best", {"problem": ["sphere6"], "noise_sd": [0.05, 0.2], "effort": ["20d"]}),
    ("MQ10", "best", {"problem": ["hartman6"], "effort": ["20d"]}),
    ("EQ90", "best", {"problem": ["rosenbrock4"], "noise_sd": [0.5]}),
    ("EQ90", "poor", {"problem": ["goldstein_price"], "noise_sd": [0.5]}),
    ("EQ90", "poor", {"problem": ["hartman4"]}),
    ("PIy", "poor", {"problem": ["branin"], "noise_sd": [0.5]}),
    ("PIy", "poor", {"problem": ["rosenbrock4"]}),
    ("PIy", "poor", {"problem": ["hartman6"]}),
]


def regret_boxes(results, groups):
    """One box plot of final regret for each (title, studies)."""
    panels = [(title, studies.assign(true_value=studies.regret)) for title, studies in groups]
    return grid_figures.boxes(REGRET, panels, results.plan.methods)


def subset(results, kept):
    table = results.table[kept].reset_index(drop=True)
    return replace(results, table=table, curves=results.curves[kept], seconds=results.seconds[kept])


def with_shares(pairs):
    """A tie, in which both give the same answer, counts half for each."""
    return pairs.assign(share=(pairs.wins + pairs.ties / 2) / (pairs.wins + pairs.ties + pairs.defeats))


def clear_cases(pairs):
    return f"{(pairs.share >= CLEAR).sum()} : {(pairs.share <= 1 - CLEAR).sum()}"


def share_won(pairs):
    return f"{pairs.share.mean():.0%}"


def duel(pairs, one, other):
    """The settings that each of the two clearly wins, and the share of all repeats that `one` wins."""
    turned = pairs.rename(
        columns={"first": "second", "second": "first", "wins": "defeats", "defeats": "wins"}
    )
    both = pd.concat([pairs, turned])
    met = with_shares(both[(both["first"] == one) & (both["second"] == other)])
    return clear_cases(met), share_won(met)


def finding(table, method, verdict, where):
    table = table.assign(effort=(table.budget // table.dimension).astype(str) + "d")
    studies = table[table[list(where)].isin(where).all(axis=1) & table.method.isin(SHORTLIST)]
    ranks = studies.groupby(["noise_sd", "budget", "repeat"]).true_value.rank()
    average = ranks.groupby(studies.method).mean()
    return {
        "Settings": ", ".join(" and ".join(map(str, levels)) for levels in where.values()),
        "Paper": f"{method} is {verdict}",
        "Its place here": int(average.rank(method="min")[method]),
        "Its average rank": f"{average[method]:.1f}",
        "First here": f"{average.idxmin()}, {average.min():.1f}",
    }


def criteria(results):
    results = subset(results, in_main_slice(results.table))
    tables, table = comparisons(results), results.table
    overall = tables["overall_ranks"].set_index("method").average_rank.sort_values()
    ranks = tables["ranks"]
    titles = [f"{row.problem}, {row.noise_sd:g}, {row.budget}" for row in ranks.itertuples()]
    ranks = ranks.assign(title=titles).pivot(index="title", columns="method", values="average_rank")
    ranks = ranks.loc[list(dict.fromkeys(titles)), overall.index]
    places = ranks.drop(columns="RS").rank(axis=1, method="min")
    against_random = {method: duel(tables["pairs"], method, "RS") for method in places} | {"RS": ("", "")}
    shown = table[(table.noise_sd == 0.2) & (table.budget == 20 * table.dimension)]
    return {
        "benchmark-ranks": [
            {
                "Method": method,
                "Average rank": f"{rank:.2f}",
                "Best of the nine criteria in": (places[method] == 1).sum() if method != "RS" else "",
                "Among the worst three in": (places[method] >= 7).sum() if method != "RS" else "",
                "Clearly better : worse than RS": against_random[method][0],
                "Repeats won against RS": against_random[method][1],
            }
            for method, rank in overall.items()
        ],
        "benchmark-families": [
            {"Pair": " against ".join(pair), "Paper": paper}
            | dict(zip(["Ours", "Repeats won by the first"], duel(tables["pairs"], *pair), strict=True))
            for pair, paper in FAMILIES.items()
        ],
        "benchmark-findings": [finding(table, *printed) for printed in FINDINGS],
        "benchmark-rank-map": grid_figures.rank_map(ranks),
        "benchmark-boxes": regret_boxes(results, shown.groupby("problem", sort=False)),
    }


def in_main_slice(table):
    """The rows with the Gaussian kernel and the larger design, to which the paper keeps from section 5.1.2 on."""
    largest = table.groupby("problem").initial_points.transform("max")
    return ((table.kernel == "gaussian") & (table.initial_points == largest)).to_numpy(bool)


def default_method(results):
    """By median regrets, since only the summary of the criteria's runs is kept. They had the same seeds."""
    stored = pd.read_csv(ROOT / "docs" / "papers" / "benchmark-complete.csv")
    setting = ["problem", "noise_sd", "budget"]
    medians = stored[in_main_slice(stored)].pivot(index=setting, columns="method", values="regret_median")
    best = medians.min(axis=1)
    medians = medians.assign(best=best, auto=summary(results).set_index(setting).regret_median)
    groups = [(name, medians.loc[name]) for name in results.plan.problems] + [("all", medians)]
    headings = {"auto": "`auto`", "AEI": "AEI", "best": "Best criterion of each setting", "RS": "RS"}
    rows = [
        {"Problem": name}
        | {heading: f"{geometric_mean(group[column]):.4f}" for column, heading in headings.items()}
        | {"`auto` ahead of AEI in": f"{(group.auto < group.AEI).sum()} of {len(group)}"}
        | {"Ahead of all in": (group.auto < group.best).sum()}
        for name, group in groups
    ]
    return {"benchmark-auto": rows}
