"""The findings of Picheny, Wagner and Ginsbourger (2012), counted as the paper counts them."""

from dataclasses import replace

import pandas as pd

from benchmarks import ROOT
from benchmarks.common import geometric_mean
from nkoray.grids.tables import comparisons, factor_pairs, summary
from nkoray.reports import grid_figures
from nkoray.store.grid.plan import PlannedProblem

REGRET = PlannedProblem("regret", 1, "minimize", 0.0, {})
FAMILIES = {
    ("MQ10", "MQ50"): "21 : 0",
    ("PI50", "PI90"): "8 : 0",
    ("PI50", "PIy"): "no clear winner",
    ("EQ50", "EQ90"): "no clear winner",
}


def regret_boxes(results, groups):
    """One box plot of final regret for each (title, studies)."""
    panels = [(title, studies.assign(true_value=studies.regret)) for title, studies in groups]
    return grid_figures.boxes(REGRET, panels, results.plan.methods)


def duel(pairs, one, other):
    """The settings that each of the two clearly wins, and the share of all repeats that `one` wins."""
    ahead = pairs[(pairs["first"] == one) & (pairs["second"] == other)]
    behind = pairs[(pairs["first"] == other) & (pairs["second"] == one)]
    won = (ahead.low > 0.5).sum() + (behind.high < 0.5).sum()
    lost = (ahead.high < 0.5).sum() + (behind.low > 0.5).sum()
    wins, defeats = ahead.wins.sum() + behind.defeats.sum(), ahead.defeats.sum() + behind.wins.sum()
    return f"{won} : {lost}", f"{wins / max(wins + defeats, 1):.0%}"


def main_slice(results):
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
        "benchmark-rank-map": grid_figures.rank_map(ranks),
        "benchmark-boxes": regret_boxes(results, shown.groupby("problem", sort=False)),
    }


def factors(results):
    rows = []
    for factor, title, paper in (
        ("kernel", "Gaussian against Matérn 3/2", "25 : 23 of 576"),
        ("initial_points", "4d against 10d points", "21 in all of 576"),
    ):
        pairs = factor_pairs(results, factor)
        pairs = pairs[pairs.method != "RS"].assign(first="one", second="other")
        clear, share = duel(pairs, "one", "other")
        shares = pd.Series({name: duel(group, "one", "other")[1] for name, group in pairs.groupby("problem")})
        rows.append(
            {
                "Factor": title,
                "Paper, clear cases": paper,
                "Ours": f"{clear} of {len(pairs)}",
                "Repeats won by the first": share,
                "By problem": ", ".join(f"{name} {each}" for name, each in shares.items()),
            }
        )
    return {"benchmark-factors": rows}


def in_main_slice(table):
    """The rows with the Gaussian kernel and the larger design, to which the paper keeps from section 5.1.2 on."""
    largest = table.groupby("problem").initial_points.transform("max")
    return ((table.kernel == "gaussian") & (table.initial_points == largest)).to_numpy(bool)


def complete(results):
    kept = in_main_slice(results.table)
    table = results.table[kept].reset_index(drop=True)
    part = replace(results, table=table, curves=results.curves[kept], seconds=results.seconds[kept])
    return main_slice(part) | factors(results)


def default_method(results):
    """By median regrets, since only the summary of the criteria's runs is kept. They had the same seeds."""
    stored = [ROOT / "docs" / "papers" / f"benchmark-{part}.csv" for part in ("complete", "main")]
    criteria = pd.read_csv(next(path for path in stored if path.exists()))
    setting = ["problem", "noise_sd", "budget"]
    medians = criteria[in_main_slice(criteria)].pivot(index=setting, columns="method", values="regret_median")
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
