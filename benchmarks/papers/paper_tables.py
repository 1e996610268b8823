"""Set the grids of configs/grids beside the papers.

    python -m benchmarks paper_tables [RUNS] [--only PREFIX]

Reads each grid's folder under RUNS (default: runs), writes its summary and figures to docs/papers, and prints its
tables. It replaces those that docs/papers.md shows; the figures in that page's text come from the others.
A grid whose folder is missing keeps its old tables.
While a grid is unfinished, the tables of its whole repeats are printed, and nothing is written.
"""

import argparse
import re
from pathlib import Path

from benchmarks import ROOT
from benchmarks.papers.sections import benchmark, factors, precision, tables
from nkoray.files import write_csv
from nkoray.grids.tables import summary
from nkoray.reports.figures import Picture, figure_style
from nkoray.store.grid.folder import read_header
from nkoray.store.grid.record import GridRecord
from nkoray.store.grid.results import GridResults

DOCS = ROOT / "docs"
# Each takes the results of the grids listed, and gives tables and pictures by name.
SECTIONS = {
    benchmark.criteria: ["benchmark-complete"],
    factors.kernel_and_design: ["benchmark-complete"],
    benchmark.default_method: ["benchmark-auto"],
    precision.example: ["precision-example"],
    precision.table_4: ["precision-table-3"],
    precision.criticality: ["precision-criticality"],
    tables.sko: ["sko-table-3", "sko-direct-shifted"],
    tables.squared_noise: ["sko-squared-noise"],
    tables.wide_ackley: ["sko-wide-ackley"],
    tables.inventory: ["sko-inventory"],
    tables.spo: ["spo-tables", "spo-short-runs"],
    tables.heterogeneous: ["heterogeneous-noise"],
}


def read(folder):
    return GridResults.read(read_header(folder).plan, GridRecord(folder))


def whole_repeats(results):
    """The results of the repeats that every setting and method has finished."""
    table, plan = results.table, results.plan
    finished = (table.status == "finished").groupby(table.repeat).transform("sum")
    return benchmark.subset(results, (finished == len(plan) // plan.repeats).to_numpy())


def write_summary(name, results):
    rows = summary(results).drop(columns="seconds_mean")
    decimals = rows.select_dtypes("float").map(lambda value: float(f"{value:.5g}"))
    write_csv(DOCS / "papers" / f"{name}.csv", rows.assign(**decimals))


def markdown(rows):
    lines = [list(rows[0]), ["---"] * len(rows[0]), *(map(str, row.values()) for row in rows)]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


def main(runs, prefix):
    (DOCS / "papers").mkdir(exist_ok=True)
    page = (DOCS / "papers.md").read_text(encoding="utf-8")
    for section, names in SECTIONS.items():
        if not (names[0].startswith(prefix) and all((runs / name / "grid.json").exists() for name in names)):
            print(f"skipped: {', '.join(names)}")
            continue
        grids = [whole_repeats(read(runs / name)) for name in names]
        is_whole = all(len(results.table) == len(results.plan) for results in grids)
        if not is_whole:
            counts = ", ".join(str(results.table.repeat.nunique()) for results in grids)
            print(f"unfinished, so only printed: {', '.join(names)}, with {counts} whole repeats")
        if any(results.table.empty for results in grids):
            continue
        with figure_style():
            made = section(*grids)
        texts = {name: markdown(item) for name, item in made.items() if not isinstance(item, Picture)}
        print("".join(f"{name}\n{table}\n" for name, table in texts.items()), end="")
        if not is_whole:
            continue
        for name, results in zip(names, grids, strict=True):
            write_summary(name, results)
        for name, item in made.items():
            if name in texts:
                mark = f"<!-- table: {name} -->\n"
                page = re.sub(rf"{mark}(\|.*\n)*", mark + texts[name], page)
            else:
                (DOCS / "papers" / f"{name}.png").write_bytes(item.png)
        (DOCS / "papers.md").write_text(page, encoding="utf-8")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", nargs="?", type=Path, default=Path("runs"), help="holds the grids' folders")
    parser.add_argument("--only", default="", metavar="PREFIX", help="only the grids whose names begin so")
    arguments = parser.parse_args()
    main(arguments.runs, arguments.only)
