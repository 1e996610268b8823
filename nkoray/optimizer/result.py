"""What a study found."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields, is_dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from nkoray.analysis.evidence import Evidence
from nkoray.errors import InputError
from nkoray.study import Estimate

if TYPE_CHECKING:
    import pandas as pd

    from nkoray.analysis.analysis import Analysis

ANSWER = (
    *("params", "value", "sd", "interval", "provisional", "outputs", "feasibility", "requirements"),
    *("baseline", "gain", "front", "notes", "dropped"),
)
"""The fields that the journal keeps when a run ends."""


@dataclass(frozen=True)
class Requirement:
    """How the answer stands with a constraint on an output. The `margin` is positive if it is met."""

    constraint: str
    output: str
    margin: Estimate
    verdict: str


@dataclass(frozen=True, kw_only=True)
class Result:
    """The answer, how sure it is, and what it cost.

    `interval` is a 95% interval for the true value at `params`. It is `provisional` when the study has not
    run to its end: the answer was then picked for looking good, and the interval leans its way.
    Before any increment has succeeded, `params` is empty and the numbers are NaN.

    `value` is the first objective or, with targets, the sum of squared misses. `outputs` has every output at
    the answer. `feasibility` is "confirmed", "undecided" or "violated" if outputs are constrained, with each
    one's margin in `requirements`. `gain` is over the `baseline`, and positive if the answer is better. `front`
    has a row for each trade-off between several objectives. `notes` are what a reader should know before
    trusting these, and `dropped` counts the results that were set aside as glitches.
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
    _evidence: Evidence | None = field(default=None, repr=False, compare=False)

    def predict(self, points: Any, output: str | None = None) -> "pd.DataFrame":
        """The `mean` of an output at each of `points`, and the `sd` of that estimate.

        `points` is a dict of parameters, a list of dicts or a DataFrame. `output` is the first objective or
        target by default. A warning says where the model fits badly or extrapolates.
        """
        table, doubts = self._analysis.predict(points, self._analysis.named(output))
        return _with_warnings(table, doubts)

    def importance(self, output: str | None = None, *, interactions: bool = True) -> "pd.Series":
        """Each parameter's share of an output's variance over the allowed space, the largest first.

        These are the model's total Sobol indices or, without `interactions`, its first-order ones, scaled to
        sum to 1.
        """
        name = self._analysis.named(output)
        return _with_warnings(
            self._analysis.importance(name, interactions), self._analysis.global_doubts(name)
        )

    def ranges(self, tolerance: float | Mapping[str, float] | None = None) -> "pd.DataFrame":
        """For each parameter, the values that are as good as the answer's while the others stay as they are.

        They run from `low` to `high`, or are listed in `choices`. As good means that, by the model, each
        objective is no worse by more than `tolerance`, and the constraints hold. By default that is the study's
        own tolerance, or about what its results can resolve; `attrs["tolerance"]` has the one used.
        """
        from nkoray.analysis.ranges import ranges, tolerances_of

        analysis = self._analysis
        doubts = [doubt for name in analysis.goal.needed for doubt in analysis.doubts(name)]
        return _with_warnings(ranges(analysis, tolerances_of(analysis, tolerance)), doubts)

    def to_dict(self) -> dict[str, Any]:
        """Every field but `history`, as strict JSON takes them: None stands for NaN and infinity."""
        names = [each.name for each in fields(self) if each.name != "history" and each.name[0] != "_"]
        plain = {name: getattr(self, name) for name in names}
        plain["front"] = None if self.front is None else self.front.to_dict("records")
        return _as_json(plain)

    def __getstate__(self) -> dict[str, Any]:
        """The fitted models are large, and are fitted again where they are needed."""
        return {name: value for name, value in vars(self).items() if name != "_analysis"}

    def _repr_html_(self) -> str:
        from nkoray.optimizer.notebook import as_html

        return as_html(self)

    @cached_property
    def _analysis(self) -> "Analysis":
        from nkoray.analysis.analysis import Analysis

        if self._evidence is None:
            raise InputError("this Result holds no measurements. Use one from optimize, load or Optimizer.")
        return Analysis(self._evidence, self.params)

    def _with_answer(self, stored: Mapping[str, Any]) -> Self:
        """With those fields of `ANSWER` that `to_dict` gave. An older journal holds only the first few."""
        import pandas as pd

        answer = {name: stored[name] for name in ANSWER if name in stored} | vars(_estimate(stored))
        if "outputs" in stored:
            answer |= {
                "outputs": {name: _estimate(each) for name, each in stored["outputs"].items()},
                "requirements": tuple(
                    Requirement(**each | {"margin": _estimate(each["margin"])})
                    for each in stored["requirements"]
                ),
                "gain": stored["gain"] and _estimate(stored["gain"]),
                "front": stored["front"] and pd.DataFrame(stored["front"]),
                "notes": tuple(stored["notes"]),
            }
        elif self.outputs:
            answer["outputs"] = dict.fromkeys(self.outputs, _estimate(stored))
        return replace(self, **answer)


def _with_warnings(table: Any, doubts: list[str]) -> Any:
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=3)
    table.attrs["warnings"] = doubts
    return table


def _as_json(value: Any) -> Any:
    if is_dataclass(value) and not isinstance(value, type):
        value = asdict(value)
    if isinstance(value, dict):
        return {key: _as_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_json(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, Path) else value


def _estimate(stored: Mapping[str, Any]) -> Estimate:
    value, sd = (math.nan if stored[key] is None else stored[key] for key in ("value", "sd"))
    low, high = stored["interval"]
    return Estimate(
        value, sd, (value - math.inf if low is None else low, value + math.inf if high is None else high)
    )
