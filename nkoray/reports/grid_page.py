"""A grid's `report.html`, with `results.csv` and the tables behind it."""

import gc
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from nkoray.files import write_csv
from nkoray.grids.statistics import LEVEL
from nkoray.grids.tables import TUNING, all_tables
from nkoray.reports import grid_figures
from nkoray.reports.figures import figure_style
from nkoray.reports.page import number, write_page
from nkoray.store.grid.folder import read_header
from nkoray.store.grid.plan import LEVELS, SETTING, GridPlan
from nkoray.store.grid.record import GridRecord
from nkoray.store.grid.results import GridResults

# Past these, the page would not be read. The CSV files hold everything.
MAX_SETTINGS_SHOWN = 150
MAX_METHODS_SHOWN = 20
MAX_SETTINGS_DRAWN = 48  # With more, the figures keep to the first level of each factor in `TUNING`.

_FEASIBILITY = ("feasible", "confirmed", "wrongly_confirmed")
_NAMES = {
    "noise_sd": "noise SD {}",
    "budget": "budget {}",
    "initial_points": "{} initial points",
    "kernel": "{}",
}


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Its passes over the rows and the figures take a tenth of the time. `_problem` calls it where it pays."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_collector_paused()
def write_grid_report(folder: Path, results: GridResults | None = None) -> Path:
    """Of the studies that have ended so far. It takes no lock, so a running grid can be looked at."""
    if results is None:
        results = GridResults.read(read_header(folder).plan, GridRecord(folder))
        results.write(folder)
    plan, table = results.plan, results.table
    tables = all_tables(results) if len(table) else {}
    _write_tables(folder / "tables", tables)
    settings = table.groupby(list(SETTING), sort=False, dropna=False).ngroup()
    finished = table[(settings < MAX_SETTINGS_SHOWN) & (table.status == "finished")]
    methods = plan.methods[:MAX_METHODS_SHOWN]
    tuned = [name for name in TUNING if any(len(each.levels[name]) > 1 for each in plan.problems.values())]
    held = tuned if plan.settings > MAX_SETTINGS_DRAWN else []
    with figure_style():
        return write_page(
            folder / "report.html",
            "grid.html",
            title=plan.name,
            plan=plan,
            ended=len(table),
            seconds=float(results.seconds.sum()),
            cut=settings.nunique() > MAX_SETTINGS_SHOWN or len(methods) < len(plan.methods),
            drawn_at=held,
            errors=_errors(table),
            overall=_overall(plan, tables, methods, held) if "ranks" in tables else None,
            factors={name: _factor(tables[f"{name}_pairs"]) for name in TUNING if f"{name}_pairs" in tables},
            problems=[
                _problem(results, studies, tables["summary"], methods, held)
                for _, studies in finished.groupby("problem", sort=False)
            ],
            files=["results.csv", *(f"tables/{name}.csv" for name in tables)],
        )


def _write_tables(folder: Path, tables: dict[str, pd.DataFrame]) -> None:
    folder.mkdir(exist_ok=True)
    for name, table in tables.items():
        write_csv(folder / f"{name}.csv", table)
    comparisons = [prefix + name for prefix in ("", "overall_") for name in ("ranks", "friedman", "pairs")]
    for name in {"summary", *comparisons, *(f"{factor}_pairs" for factor in TUNING)} - tables.keys():
        (folder / f"{name}.csv").unlink(missing_ok=True)  # left by an earlier form of the grid


def _overall(
    plan: GridPlan, tables: dict[str, pd.DataFrame], methods: Sequence[str], held: Sequence[str]
) -> dict[str, Any]:
    ranking = tables["overall_ranks"].sort_values("average_rank", kind="stable")
    pairs = tables["overall_pairs"]
    clear = pairs[pairs.p_holm < LEVEL]
    winners = clear["first"].where(clear.wins > clear.defeats, clear["second"]).value_counts()
    losers = clear["first"].where(clear.wins < clear.defeats, clear["second"]).value_counts()
    order = [method for method in ranking.method if method in methods]

    by_setting: dict[str, dict[str, float]] = {}
    drawn = set()
    for row in tables["ranks"].to_dict("records"):
        title = _title(plan, row, only_varied=True)
        name = f"{row['problem']}: {title}" if title else row["problem"]
        by_setting.setdefault(name, {})[row["method"]] = row["average_rank"]
        if _is_drawn(plan, row, held):
            drawn.add(name)
    ranks = pd.DataFrame.from_dict(by_setting, orient="index")
    firsts = ranks.eq(ranks.min(axis=1), axis=0).sum()
    return {
        "ranking": [
            (method, f"{rank:.2f}", *(int(count.get(method, 0)) for count in (firsts, winners, losers)))
            for method, rank in ranking.itertuples(index=False)
        ],
        "friedman": tables["overall_friedman"].to_dict("records")[0],
        "settings": len(ranks),
        "settings_that_differ": int((tables["friedman"].p < LEVEL).sum()),
        "rank_map": grid_figures.rank_map(
            ranks.loc[ranks.index.isin(drawn or ranks.index), order].head(MAX_SETTINGS_SHOWN)
        ),
        "pair_map": grid_figures.pair_map(pairs, order),
        "pairs": [
            (
                p.first,
                p.second,
                f"{p.wins} : {p.defeats}",
                p.ties,
                _share(p.proportion, p.low, p.high),
                p.p_holm,
            )
            for p in pairs[pairs["first"].isin(methods) & pairs["second"].isin(methods)].itertuples()
        ],
    }


def _factor(pairs: pd.DataFrame) -> list[tuple[Any, ...]]:
    return [
        (
            *levels,
            len(group),
            f"{group.wins.sum() / max(group.wins.sum() + group.defeats.sum(), 1):.0%}",
            int((group.low > 0.5).sum()),
            int((group.high < 0.5).sum()),
        )
        for levels, group in pairs.astype({"first": str, "second": str}).groupby(
            ["problem", "first", "second"], sort=False
        )
    ]


def _problem(
    results: GridResults,
    studies: pd.DataFrame,
    summary: pd.DataFrame,
    methods: Sequence[str],
    held: Sequence[str],
) -> dict[str, Any]:
    plan = results.plan
    problem = plan.problems[studies.problem.iloc[0]]
    if list(plan.problems).index(problem.label) % 8 == 7:
        gc.collect()  # The figures before hold their pixels in cycles, and would add up.
    panels = [
        (_title(plan, group.iloc[0].to_dict()), group)
        for _, group in studies.groupby(list(LEVELS), sort=False, dropna=False)
    ]
    counts = {
        title: group.groupby("method")[["true_value", "regret"]].count().T.to_dict()
        for title, group in panels
    }
    panels = [(title, group) for title, group in panels if _is_drawn(plan, group.iloc[0].to_dict(), held)]
    rows = summary[(summary.problem == problem.label) & summary.method.isin(methods)].to_dict("records")
    return {
        "problem": problem,
        "convergence": panels and grid_figures.convergence(problem, panels, methods, results.curves),
        "boxes": panels and grid_figures.boxes(problem, panels, methods),
        "rows": [
            _summary_row(title, row, counts[title].get(row["method"], {}))
            for row in rows
            if (title := _title(plan, row)) in counts
        ],
        "feasibility": [
            (_title(plan, row), row["method"], *(f"{row[f'{kind}_rate']:.0%}" for kind in _FEASIBILITY))
            for row in rows
            if pd.notna(row.get("feasible_rate"))
        ],
    }


def _is_drawn(plan: GridPlan, row: dict[str, Any], held: Sequence[str]) -> bool:
    levels = plan.problems[row["problem"]].levels
    return all((None if pd.isna(row[name]) else row[name]) == levels[name][0] for name in held)


def _summary_row(title: str, row: dict[str, Any], counts: dict[str, int]) -> tuple[Any, ...]:
    def median(name: str, digits: int) -> str:
        return number(row[f"{name}_median"], digits) + f" (of {counts.get(name)})" * (
            0 < counts.get(name, 0) < row["studies"]
        )

    spread = "" if pd.isna(row["s99_sd"]) else f" ({row['s99_sd']:.1f})"
    return (
        title,
        row["method"],
        row["studies"],
        median("true_value", 4),
        median("regret", 3),
        _share(row["success_rate"], row["success_rate_low"], row["success_rate_high"]),
        "–" if pd.isna(row["s99_mean"]) else f"{row['s99_mean']:.1f}{spread}",
    )


def _errors(table: pd.DataFrame) -> list[tuple[str, str, int, str]]:
    counts = table[table.status == "failed"].groupby(["problem", "method", "error"], sort=False).size()
    return [(problem, method, int(count), error) for (problem, method, error), count in counts.items()]


def _title(plan: GridPlan, row: dict[str, Any], only_varied: bool = False) -> str:
    levels = plan.problems[row["problem"]].levels
    parts = []
    for factor in LEVELS:
        always = factor in ("noise_sd", "budget") and not only_varied
        if (always or len(levels[factor]) > 1) and pd.notna(row[factor]):
            if factor == "noise_known":
                parts.append("noise told" if row[factor] else "noise learned")
            else:
                parts.append(_NAMES[factor].format(number(row[factor], 6)))
    return ", ".join(parts)


def _share(share: float, low: float, high: float) -> str:
    return "–" if pd.isna(share) else f"{share:.0%} ({low:.0%} to {high:.0%})"
