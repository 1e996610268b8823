"""A conclusion as the fields of a `Result`."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from nkoray.inference.conclusion import Conclusion, Outputs
from nkoray.inference.verdicts import overall
from nkoray.phrases import free_name
from nkoray.study import Study

if TYPE_CHECKING:
    import pandas as pd

NO_ANSWER: Mapping[str, Any] = {"value": math.nan, "sd": math.nan, "interval": (math.nan, math.nan)}


def answer_fields(study: Study, found: Conclusion) -> dict[str, Any]:
    return vars(found.value) | {
        "params": study.points.params_at(found.unit),
        "outputs": found.outputs,
        "feasibility": overall(found.requirements),
        "requirements": found.requirements,
        "targets": found.targets,
        "gain": found.gain,
        "front": found.front and _front(study, found.front),
        "notes": found.notes,
        "dropped": found.dropped,
        "by_scenario": indexed(found.by_scenario),
        "by_fidelity": indexed(found.by_fidelity),
    }


def indexed(records: list[dict[str, Any]] | None) -> "pd.DataFrame | None":
    """By the first field. JSON has left None for what is not a number."""
    import pandas as pd

    if not records:
        return None
    rows = [{key: math.nan if each is None else each for key, each in record.items()} for record in records]
    return pd.DataFrame(rows).set_index(next(iter(records[0])))


def _front(study: Study, trade_offs: list[tuple[np.ndarray, Outputs]]) -> "pd.DataFrame":
    """A column for each parameter and output, then the ends of the outputs' intervals. The best in the first leads."""
    import pandas as pd

    places, rows = zip(*sorted(trade_offs, key=lambda each: study.goal.value(each[1]).value), strict=True)
    columns = pd.DataFrame(map(study.points.params_at, places), columns=study.space.names).to_dict("series")
    for name in rows[0]:
        column = free_name(f"output_{name}" if name in study.space.names else name, columns)
        columns[column] = [row[name].value for row in rows]
    for name in rows[0]:
        for index, end in enumerate(("low", "high")):
            columns[free_name(f"{name}_{end}", columns)] = [row[name].interval[index] for row in rows]
    return pd.DataFrame(columns)
