"""The settings that say what increments run under: scenarios and fidelities."""

from collections.abc import Collection
from typing import Any

from nkoray.errors import InputError, check_number, closest
from nkoray.readers.named_rows import NamedRows, read_named_rows
from nkoray.study import NO_SCENARIO, TRUTH, Study
from nkoray.study.condition import COST, WEIGHT

MAX_FIDELITIES = 20
_MOST_REHEARSED = 20
_LEAST_COST = 1e-3


def check_scenarios(key: str, source: Any) -> NamedRows:
    rows = _rows(key, source, WEIGHT)
    for name, row in rows.items():
        check_number(f"{key}: the {WEIGHT} of {name!r}", row.get(WEIGHT, 1), 0, strict=True)
    return rows


def check_fidelities(key: str, source: Any) -> NamedRows:
    rows = _rows(key, source, COST)
    if not 1 <= len(rows) <= MAX_FIDELITIES:
        raise InputError(f"{key}: there are {len(rows):,} levels, and the limit is {MAX_FIDELITIES}.")
    *rougher, truth = rows
    most = check_number(f"{key}: the {COST} of {truth!r}", rows[truth].get(COST, 1), 0, strict=True)
    for name in rougher:
        if (
            COST in rows[name]
            and check_number(f"{key}: the {COST} of {name!r}", rows[name][COST], 0, strict=True) > most
        ):
            raise InputError(
                f"{key}: {name!r} costs more than {truth!r}, which as the last is the truth. Put the finest last."
            )
    return rows


def check_inputs(parameters: Collection[str], **tables: NamedRows | None) -> None:
    """All of them reach the simulator in one mapping."""
    taken = dict.fromkeys(parameters, "space")
    for key, rows in tables.items():
        for name in next(iter((rows or {"": {}}).values())).keys() - {WEIGHT, COST}:
            if name in taken:
                raise InputError(
                    f"{key}: {name!r} is in {taken[name]} too. Rename one, or leave it out of one."
                )
            taken[name] = key


def further_inputs(study: Study) -> list[dict[str, Any]]:
    """What the simulator is given beside the parameters: at the truth in the first scenario, and then otherwise."""
    scenarios = range(min(len(study.scenarios), _MOST_REHEARSED)) or [NO_SCENARIO]
    return [study.inputs({}, level, each) for level in range(len(study.costs)) for each in scenarios]


def timed_costs(study: Study) -> tuple[float, ...] | None:
    """With each cost that was not given fixed by the run times, once there are enough at the same points."""
    costs = list(study.costs)
    for level in study.fidelities.untimed:
        if (ratio := study.run_times[level].over(study.run_times[TRUTH])) is None:
            return None
        costs[level] = float(f"{min(max(ratio, _LEAST_COST), 1.0):.2g}")
    return tuple(costs)


def index_of(key: str, name: Any, names: list[str]) -> int:
    if str(name) not in names:
        raise InputError(f"there is no {key} {name!r}. {closest(name, names)}")
    return names.index(str(name))


def _rows(key: str, source: Any, own: str) -> NamedRows:
    rows = read_named_rows(key, source, [own])
    for column in next(iter(rows.values())):
        if column != own and closest(column, [own]).startswith("Did") and len(column) > len(own) - 3:
            raise InputError(f"{key}: {column!r} would be an input of the simulator. Did you mean {own!r}?")
    return rows
