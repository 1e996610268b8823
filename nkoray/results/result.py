"""What a study found."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from nkoray.analysis.snapshot import Snapshot
from nkoray.errors import InputError
from nkoray.files import strict_json
from nkoray.inference.verdicts import Requirement, verdicts
from nkoray.results.fields import indexed
from nkoray.study import Estimate, Goal

if TYPE_CHECKING:
    import pandas as pd

    from nkoray.analysis.analysis import Analysis

_TABLES = ("by_scenario", "by_fidelity")
ANSWER = (
    *("params", "value", "sd", "interval", "provisional", "outputs", "feasibility", "requirements"),
    *("baseline", "gain", "front", "notes", "dropped", "targets", "confirmed", "design", *_TABLES),
)
"""The fields that the journal keeps when a run ends."""


@dataclass(frozen=True, kw_only=True)
class Result:
    """The answer, how sure it is, and what it cost. `optimize`, `load` and `Optimizer.result` give one.

    Attributes:
        params: The answer. It is empty, and the numbers are NaN, until an increment has succeeded.
        value: The estimated mean of the first objective there. With targets, the sum of squared misses.
        sd: The standard error of that estimate.
        interval: A 95% interval `(low, high)` for the true value. An end that the results cannot support is infinite.
        provisional: Whether the study has yet to run to its end. The answer was then picked for looking good,
            and the interval leans its way.
        increments: How many increments were charged.
        failures: How many of those failed.
        stop_reason: "budget", "time_budget", "converged", "exhausted", "timeout", "interrupted" or
            "simulator_failed". None while the study runs.
        mlflow_run_id: The study's run in MLflow, if it is tracked.
        folder: The study's folder, if it has one.
        history: A DataFrame with a row for each increment.
        outputs: An `Estimate` at the answer for each output, by name.
        feasibility: "confirmed", "undecided" or "violated". None without constraints on outputs.
        requirements: For each constraint on an output, its `constraint`, `output`, `verdict` and `margin`, and
            if it is undecided, how many more increments are probably `needed` to decide it.
        baseline: The baseline's parameters, if there is one.
        gain: An `Estimate` of how much better the answer is than the baseline, in the first objective.
        front: With several objectives, a DataFrame with a row for each trade-off.
        notes: Sentences that a reader should see before trusting the answer.
        dropped: How many results `outliers="drop"` set aside.
        targets: For each target, the same as `requirements` has for a constraint.
        confirmed: Whether the answer's figures rest on results that had no part in picking it, or allow for that.
        design: With `Designs`, the winner's name.
        comparison: With `Designs`, a DataFrame with a row for each, the best first. Its bounds all hold together.
        by_scenario: With scenarios, a DataFrame with a row for each: its `weight`, its `increments` at the answer,
            and each objective and requirement there, with the ends of its interval as `_low` and `_high`.
        by_fidelity: With fidelities, a DataFrame with a row for each: its `relative_cost`, its `increments`, what
            they `spent`, its `agreement` with the last at so many `pairs` of points, and whether it was `trusted`.
    """

    params: dict[str, Any]
    value: float
    sd: float
    interval: tuple[float, float]
    provisional: bool
    increments: int
    failures: int
    stop_reason: str | None
    mlflow_run_id: str | None = None
    folder: Path | None = None
    history: "pd.DataFrame" = field(repr=False, compare=False)
    outputs: dict[str, Estimate] = field(default_factory=dict)
    feasibility: str | None = None
    requirements: tuple[Requirement, ...] = ()
    baseline: dict[str, Any] | None = None
    gain: Estimate | None = None
    front: "pd.DataFrame | None" = field(default=None, repr=False, compare=False)
    notes: tuple[str, ...] = ()
    dropped: int = 0
    targets: tuple[Requirement, ...] = ()
    confirmed: bool = False
    by_scenario: "pd.DataFrame | None" = field(default=None, repr=False, compare=False)
    by_fidelity: "pd.DataFrame | None" = field(default=None, repr=False, compare=False)
    design: str | None = None
    comparison: "pd.DataFrame | None" = field(default=None, repr=False, compare=False)
    _snapshot: Snapshot | None = field(default=None, repr=False, compare=False)

    def predict(self, points: Any, output: str | None = None) -> "pd.DataFrame":
        """What the model expects of an output at other settings. It warns where it fits badly or extrapolates.

        Args:
            points: A dict of parameters, a list of dicts or a DataFrame. Keys that are not parameters are ignored.
            output: The output's name. By default, the first objective or target.

        Returns:
            A row for each point, with the output's `mean` and the `sd` of that estimate.
        """
        table, doubts = self._analysis.predict(points, self._analysis.named(output))
        return _with_warnings(table, doubts)

    def importance(self, output: str | None = None, *, interactions: bool = True) -> "pd.Series":
        """Each parameter's share of an output's variance over the allowed space, the largest first.

        Args:
            output: The output's name. By default, the first objective or target.
            interactions: Whether to use the model's total Sobol indices, and not its first-order ones.

        Returns:
            The indices by parameter, scaled to sum to 1.
        """
        name = self._analysis.named(output)
        return _with_warnings(
            self._analysis.importance(name, interactions), self._analysis.global_doubts(name)
        )

    def ranges(self, tolerance: float | Mapping[str, float] | None = None) -> "pd.DataFrame":
        """For each parameter, the values that are as good as the answer's while the others stay as they are.

        Args:
            tolerance: How much worse each objective may be, by the model, while the constraints still hold: one
                number, or a mapping by output. By default, the study's own, or about what its results can resolve.

        Returns:
            A row for each parameter, with `low` and `high` or with `choices`. `attrs["tolerance"]` has what was used.
        """
        from nkoray.analysis.ranges import ranges, tolerances_of

        analysis = self._analysis
        doubts = analysis.doubts(*analysis.goal.needed)
        return _with_warnings(ranges(analysis, tolerances_of(analysis, tolerance)), doubts)

    def to_dict(self) -> dict[str, Any]:
        """Every field but `history`, as strict JSON takes them: None stands for NaN and infinity."""
        names = [each.name for each in fields(self) if each.name != "history" and each.name[0] != "_"]
        plain = {name: getattr(self, name) for name in names}
        plain["front"] = None if self.front is None else self.front.to_dict("records")
        for name in _TABLES:
            plain[name] = None if plain[name] is None else plain[name].reset_index().to_dict("records")
        plain["comparison"] = (
            None if self.comparison is None else self.comparison.reset_index().to_dict("records")
        )
        return strict_json(plain)

    def __getstate__(self) -> dict[str, Any]:
        """The fitted models are large, and are fitted again where they are needed."""
        return {name: value for name, value in vars(self).items() if name != "_analysis"}

    def _repr_html_(self) -> str:
        from nkoray.results.notebook import as_html

        return as_html(self)

    @property
    def _goal(self) -> Goal:
        assert self._snapshot is not None
        return self._snapshot.goal

    @cached_property
    def _analysis(self) -> "Analysis":
        from nkoray.analysis.analysis import Analysis

        if self._snapshot is None:
            raise InputError("this Result holds no measurements. Use one from optimize, load or Optimizer.")
        if not self._snapshot.outputs:
            raise InputError("a study of Designs has no model. `comparison` holds all that it found.")
        return Analysis(self._snapshot, self.params)

    def _with_answer(self, stored: Mapping[str, Any]) -> Self:
        """With those fields of `ANSWER` that `to_dict` gave. An older journal holds only the first few."""
        import pandas as pd

        answer = {name: stored[name] for name in ANSWER if name in stored} | vars(read_estimate(stored))
        answer |= {name: indexed(stored[name]) for name in _TABLES if name in stored}
        if "outputs" in stored:
            answer |= {
                "outputs": {name: read_estimate(each) for name, each in stored["outputs"].items()},
                "requirements": _requirements(stored["requirements"]),
                "gain": stored["gain"] and read_estimate(stored["gain"]),
                "front": stored["front"] and pd.DataFrame(stored["front"]),
                "notes": tuple(stored["notes"]),
            }
            if "targets" in stored:
                answer["targets"] = _requirements(stored["targets"])
            elif self.targets:
                answer["targets"] = verdicts(
                    self._goal.targets.items(), answer["outputs"], fresh=not stored["provisional"]
                )
        elif self.outputs:
            answer["outputs"] = dict.fromkeys(self.outputs, read_estimate(stored))
        return replace(self, **answer)


def _with_warnings(table: Any, doubts: list[str]) -> Any:
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=3)
    table.attrs["warnings"] = doubts
    return table


def _requirements(stored: list[dict[str, Any]]) -> tuple[Requirement, ...]:
    return tuple(replace(Requirement(**each), margin=read_estimate(each["margin"])) for each in stored)


def read_estimate(stored: Mapping[str, Any]) -> Estimate:
    value, sd = (math.nan if stored[key] is None else stored[key] for key in ("value", "sd"))
    low, high = stored["interval"]
    return Estimate(
        value, sd, (value - math.inf if low is None else low, value + math.inf if high is None else high)
    )
