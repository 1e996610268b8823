"""What the default method remembers between decisions. Each field is a key of the study's journaled memory."""

from dataclasses import dataclass, field, fields, replace
from functools import cache
from typing import Any

from pydantic import TypeAdapter, ValidationError

from nkoray.inference.holdout import Holdout, spent_tail
from nkoray.study import Study
from nkoray.surrogate.model import ModelRecord
from nkoray.surrogate.pooling import Carried

VERSION = 1
"""Raise it when a stored model changes its meaning. The models of another version are fitted anew."""
_MODELS = ("global_region", "trust_region", "success_model", "sized_at")


@dataclass(frozen=True)
class RegionRecord:
    models: dict[str, ModelRecord]
    carried: dict[str, Carried]
    centre: list[float]
    radius: float | None
    size: int
    points: list[int]
    arrived: int
    """How many points had results when it was fitted."""
    results: int
    peak: float
    """Its farthest observation, in SDs."""
    cold: int
    """How many points the last fit that started afresh had."""


@dataclass(frozen=True)
class SuccessRecord:
    parameters: list[float]
    results: int


@dataclass(frozen=True)
class Candidate:
    """A place that is fixed to be measured afresh, and the baseline beside it."""

    answer: Holdout
    baseline: Holdout | None
    ceilings: dict[str, float]
    """For outputs turned so that low is good: a value above which the models have misled."""
    others: list[list[float]]
    """The other trade-offs of a front."""
    expected: list[list[float]] = field(default_factory=list)
    """Each slack's mean and SD, by the models."""
    attempt: int = 1
    looks: int = 0
    reviewed: float = 0.0
    """How many tries it had had at the last look."""

    def at_look(self, look: int | None) -> "Candidate":
        """With the bounds of that early look, or else of its last."""
        return replace(self, answer=replace(self.answer, tail=spent_tail(self.attempt, look)))


@dataclass(frozen=True)
class Confirmation:
    budget: int
    """The budget whose shares it takes: less than the study's, if that stops early."""
    began: int
    """How many increments had been planned."""
    candidate: Candidate | None = None
    was_revised: bool = False
    """Whether a candidate has had to give way."""
    proven: Candidate | None = None
    """One that passed at an early look. It is the answer unless a later candidate passes too."""
    ends_at: int | None = None
    """The study's budget, if it is to take all that is left of that."""
    retry_at: int = 0
    """How many increments are kept for that one."""


@dataclass(frozen=True)
class Looks:
    """At whether the search is within a tolerance of the best."""

    tolerance: float | None = None
    agreed: int = 0
    next_at: int = 0
    flat: bool = False
    """Whether the last one found only flat ground, so that the search should survey."""


@dataclass
class State:
    """`of` gives a copy, so only a decision that is saved changes what follows."""

    version: int = VERSION
    phase: str = "design"
    incumbent: list[float] | None = None
    global_region: RegionRecord | None = None
    trust_region: RegionRecord | None = None
    sized_at: int | None = None
    """The results of the global fit with which smaller regions were last compared."""
    success_model: SuccessRecord | None = None
    binding: bool = True
    """Whether the leader lies against a limit."""
    block: list[int] | None = None
    """The first stream of the latest block, and how many points it has had."""
    probes: list[int] = field(default_factory=lambda: [0, 0])
    """How many repeats have tested for noise, and how many increments were planned at the last."""
    chain_probes: int = 0
    stopping: Looks = Looks()
    confirming: Confirmation | None = None
    attempts: int = 0
    """How many candidates the study has had, through all its extensions."""

    @classmethod
    def of(cls, study: Study) -> "State":
        """What is stored and does not fit is left out, to be rebuilt from the results."""
        stored = {each.name: study.memory[each.name] for each in fields(cls) if each.name in study.memory}
        if "version" not in stored:
            stored["confirming"] = _unversioned_confirmation(study)
        if stored.pop("version", None) != VERSION:
            stored = {key: value for key, value in stored.items() if key not in _MODELS}
        try:
            return _adapter().validate_python(stored)
        except ValidationError as error:
            unfit = {each["loc"][0] for each in error.errors()}
            return _adapter().validate_python(
                {key: value for key, value in stored.items() if key not in unfit}
            )

    def save(self, study: Study) -> None:
        study.memory.update(_adapter().dump_python(self))


@cache
def _adapter() -> TypeAdapter[State]:
    return TypeAdapter(State)


def _unversioned_confirmation(study: Study) -> dict[str, Any] | None:
    """One that is under way cannot be rebuilt: only the method knew when it fixed its answer."""
    if record := study.memory.get("confirmation"):  # journals of format 2
        return {"budget": record["budget"], "began": record["began"], "candidate": record}
    if record := study.memory.get("answer"):  # and of format 1
        answer = {"point": record["point"], "tries": record["weight"] + record["failures"]}
        candidate: dict[str, Any] = {
            "answer": answer,
            "baseline": None,
            "ceilings": {study.goal.first: record["ceiling"]},
            "others": [],
        }
        return {"budget": study.budget, "began": 0, "candidate": candidate}
    return None
