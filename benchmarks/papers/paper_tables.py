"""Set the grids of configs/grids beside the papers.

    python -m benchmarks paper_tables [RUNS] [--only PREFIX]

Reads each grid's folder under RUNS (default: runs), writes its summary and figures to docs/papers, and
replaces the tables of docs/papers.md. A grid whose folder is missing keeps its old tables.
"""

import argparse
import re
import sys
from pathlib import Path

from benchmarks import ROOT
from benchmarks.papers.sections import benchmark, precision, tables
from nkoray.files import write_csv
from nkoray.grids.tables import summary
from nkoray.reports.page import Picture, figure_style
from nkoray.store.grid.folder import read_header
from nkoray.store.grid.record import Record
from nkoray.store.grid.results import Results

DOCS = ROOT / "docs"
# Each takes the results of the grids listed, and gives tables and pictures by name.
SECTIONS = {
    benchmark.main_slice: ["benchmark-main"],
    benchmark.factors: ["benchmark-factors"],
    precision.example: ["precision-example"],
    precision.table_4: ["precision-table-3"],
    precision.criticality: ["precision-criticality"],
    tables.sko: ["sko-table-3", "sko-direct-shifted"],
    tables.wide_ackley: ["sko-wide-ackley"],
    tables.inventory: ["sko-inventory"],
    tables.spo: ["spo-tables", "spo-short-runs"],
    tables.heterogeneous: ["heterogeneous-noise"],
}


def read(folder):
    results = Results.read(read_header(folder).plan, Record(folder))
    if (finished := (results.table.status == "finished").sum()) < len(results.plan):
        sys.exit(f"{folder} has finished {finished} of its {len(results.plan)} studies. Run it to its end.")
    rows = summary(results).drop(columns="seconds_mean")
    decimals = rows.select_dtypes("float").map(lambda value: float(f"{value:.5g}"))
    write_csv(DOCS / "papers" / f"{folder.name}.csv", rows.assign(**decimals))
    return results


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
        grids = [read(runs / name) for name in names]
        with figure_style():
            made = section(*grids)
        for name, results in zip(names, grids, strict=True):
            size = f" {results.plan.repeats} | {len(results.plan):,} |"
            page = re.sub(rf"(?m)^(\| `{name}` \|[^|]*\|).*", rf"\1{size}", page)
        for name, item in made.items():
            if isinstance(item, Picture):
                (DOCS / "papers" / f"{name}.png").write_bytes(item.png)
            else:
                mark = f"<!-- table: {name} -->\n"
                page = re.sub(rf"{mark}(\|.*\n)*", mark + markdown(item), page)
                print(f"{name}\n{markdown(item)}")
        (DOCS / "papers.md").write_text(page, encoding="utf-8")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", nargs="?", type=Path, default=Path("runs"), help="holds the grids' folders")
    parser.add_argument("--only", default="", metavar="PREFIX", help="only the grids whose names begin so")
    arguments = parser.parse_args()
    main(arguments.runs, arguments.only)
