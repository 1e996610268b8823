"""What `nkoray run` prints when it ends."""

import textwrap
from typing import Any

from nkoray.cli.printing import next_places
from nkoray.optimizer import Result
from nkoray.results.sections import Passage, sections
from nkoray.study import Goal

_WIDTH = 110


def summary(result: Result, goal: Goal, arguments: dict[str, Any]) -> str:
    table, tracking = ("every increment", "history.csv"), arguments.get("tracking", True)
    places = next_places(result.folder, table, result.mlflow_run_id, tracking)
    return "\n\n".join(
        filter(None, [*map(_text, sections(result, goal, f" for {arguments['name']}")), places])
    )


def _text(section: Passage) -> str:
    rows = [row for row in (section.headings, *section.rows) if row]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(["", *map(str.ljust, row, widths)]).rstrip() for row in rows]
    remark = textwrap.wrap(section.remark, _WIDTH, initial_indent="  ", subsequent_indent="  ")
    return "\n".join([*([section.title] if rows else textwrap.wrap(section.title, _WIDTH)), *lines, *remark])
