"""The tables that compare a grid's methods: one function each, from `GridResults` to a DataFrame."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from nkoray.grids import statistics
from nkoray.store.grid.plan import SETTING
from nkoray.store.grid.results import GridResults

TUNING = ("kernel", "initial_points", "noise_known")
"""The factors beside the method that a user is free to choose."""


def summary(results: GridResults) -> pd.DataFrame:
    """A row per setting and method. A failed study counts as not solved, and adds to no average."""
    table = results.table
    table = table.assign(
        failed=table.status == "failed",
        covered=table.true_value.between(table.low, table.high).astype(float).where(table.low.notna()),
        seconds=results.seconds,
    )
    groups = table.groupby([*SETTING, "method"], sort=False, dropna=False)
    rows = groups.agg(
        studies=("study", "size"),
        failed=("failed", "sum"),
        true_value_median=("true_value", "median"),
        true_value_mean=("true_value", "mean"),
        regret_mean=("regret", "mean"),
        regret_median=("regret", "median"),
    )
    rows["regret_q1"], rows["regret_q3"] = (groups.regret.quantile(q).to_numpy() for q in (0.25, 0.75))
    has_best = groups.gap_closed.count().to_numpy() > 0
    solved = groups.s99.count().to_numpy()
    low, high = statistics.proportion_interval(solved, rows.studies.to_numpy())
    for name, values in {"": solved / rows.studies.to_numpy(), "_low": low, "_high": high}.items():
        rows[f"success_rate{name}"] = np.where(has_best, values, np.nan)
    if "feasible" in table:
        rows = rows.assign(**_feasibility(table, groups.ngroup()))
    rest = groups.agg(
        s99_mean=("s99", "mean"),
        s99_sd=("s99", "std"),
        sd_median=("sd", "median"),
        interval_coverage=("covered", "mean"),
        increments_mean=("increments", "mean"),
        points_mean=("points", "mean"),
        increments_at_answer_mean=("increments_at_answer", "mean"),
        seconds_mean=("seconds", "mean"),
    )
    return rows.assign(**{name: rest[name].to_numpy(dtype=float) for name in rest}).reset_index()


def _feasibility(table: pd.DataFrame, groups: pd.Series) -> dict[str, np.ndarray]:
    """Shares of the finished studies: truly feasible, said to be so, and said to be so wrongly."""
    feasible = table.feasible.astype(float)
    confirmed = table.feasibility.eq("confirmed").astype(float).where(feasible.notna())
    shares = {"feasible": feasible, "confirmed": confirmed, "wrongly_confirmed": confirmed * (1 - feasible)}
    return {f"{name}_rate": share.groupby(groups).mean().to_numpy() for name, share in shares.items()}


def comparisons(results: GridResults) -> dict[str, pd.DataFrame]:
    """Average ranks, Friedman's test and all pairs of methods: in each setting, and over all of them.

    Settings of one problem share their seeds, so they are not independent. Over all settings a block
    is therefore a problem and repeat, and a method's loss in it is its mean rank.
    """
    ranks, tests, pairs = [], [], []
    blocks: dict[tuple[str, int], list[np.ndarray]] = {}
    methods = np.array(results.plan.methods, dtype=object)
    for setting, repeats, _, losses in _samples(results, "method", SETTING, list(methods)):
        ranked = statistics.ranks(losses)
        for repeat, row in zip(repeats, ranked, strict=True):
            blocks.setdefault((setting["problem"], repeat), []).append(row)
        ranks.append((setting, {"method": methods, "average_rank": ranked.mean(axis=0)}))
        tests.append((setting, _friedman(losses)))
        pairs.append((setting, _pairs(losses, methods)))
    if not blocks:
        return {}
    pooled = np.array([np.mean(rows, axis=0) for rows in blocks.values()])
    return {
        "ranks": _stacked(ranks),
        "friedman": _stacked(tests),
        "pairs": _stacked(pairs),
        "overall_ranks": pd.DataFrame({"method": methods, "average_rank": pooled.mean(axis=0)}),
        "overall_friedman": pd.DataFrame(_friedman(pooled)),
        "overall_pairs": pd.DataFrame(_pairs(pooled, methods)),
    }


def factor_pairs(results: GridResults, factor: str) -> pd.DataFrame:
    """Each pair of the factor's levels, compared with the method and all other factors held."""
    held = [*(name for name in SETTING if name != factor), "method"]
    varied = results.table.groupby("problem")[factor].nunique(dropna=False).gt(1).any()
    parts = [
        (group, _pairs(losses, np.array(levels, dtype=object)))
        for group, _, levels, losses in (_samples(results, factor, held) if varied else ())
    ]
    return _stacked(parts) if parts else pd.DataFrame()


def all_tables(results: GridResults) -> dict[str, pd.DataFrame]:
    """By file name. A comparison that the grid cannot make, or not yet, is left out."""
    tables = {"summary": summary(results), **comparisons(results)}
    tables |= {f"{factor}_pairs": factor_pairs(results, factor) for factor in TUNING}
    return {name: table for name, table in tables.items() if not table.empty}


def _samples(
    results: GridResults, factor: str, held: Sequence[str], rivals: list[Any] | None = None
) -> Iterator[tuple[dict[str, Any], list[int], list[Any], np.ndarray]]:
    """For each combination of `held`: it, the repeats that every rival has, the rivals, their losses."""
    table, problems = results.table, results.plan.problems
    signs = table.problem.map({label: problem.sign for label, problem in problems.items()})
    values = signs * table.true_value
    if "violation" in table:  # Only the order counts: feasible answers, then the rest by their violation.
        values = values.rank().mask(table.violation > 0, len(table) + table.violation.rank())
    losses = values.fillna(np.inf).tolist()
    factors = table[[*held, factor, "repeat"]].astype(object)
    rows = factors.where(factors.notna(), None).to_numpy().tolist()
    groups: dict[tuple[Any, ...], dict[int, dict[Any, float]]] = {}
    for (*key, rival, repeat), loss in zip(rows, losses, strict=True):
        groups.setdefault(tuple(key), {}).setdefault(repeat, {})[rival] = loss
    for combination, blocks in groups.items():
        group = dict(zip(held, combination, strict=True))
        levels = rivals or problems[group["problem"]].levels[factor]
        repeats = [repeat for repeat, block in blocks.items() if len(block) == len(levels)]
        if repeats and len(levels) > 1:
            sample = [[blocks[repeat][level] for level in levels] for repeat in repeats]
            yield group, repeats, levels, np.array(sample)


def _stacked(parts: Sequence[tuple[dict[str, Any], dict[str, Any]]]) -> pd.DataFrame:
    """Each part's columns after its factors' levels, which stay objects since a level may be None."""
    levels, columns = zip(*parts, strict=True)
    lengths = [len(next(iter(part.values()))) for part in columns]
    factors = pd.DataFrame(levels, dtype=object).iloc[np.repeat(np.arange(len(parts)), lengths)]
    return factors.reset_index(drop=True).assign(
        **{name: np.concatenate([part[name] for part in columns]) for name in columns[0]}
    )


def _friedman(losses: np.ndarray) -> dict[str, Any]:
    statistic, p_value = statistics.friedman(losses)
    return {"blocks": [len(losses)], "statistic": [statistic], "p": [p_value]}


def _pairs(losses: np.ndarray, rivals: np.ndarray) -> dict[str, np.ndarray]:
    tests = statistics.sign_tests(losses)
    return tests | {side: rivals[tests[side]] for side in ("first", "second")}
