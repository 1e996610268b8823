"""What one replica asks of the cluster, and how many such the cluster has room for."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self

from nkoray.errors import InputError, check_number

_RAY_NAMES = {"cpus": "CPU", "gpus": "GPU", "memory": "memory"}
_SPELLINGS = {"cpu": "cpus", "num_cpus": "cpus", "gpu": "gpus", "num_gpus": "gpus"}
_SIZE = re.compile(r"(\d+(?:\.\d*)?)\s*([kmgt])(i?)b?", re.IGNORECASE)
_LEAST_MEMORY = 2**20


@dataclass(frozen=True)
class Resources:
    amounts: dict[str, float]
    """Under Ray's names; memory in bytes."""

    @classmethod
    def read(cls, given: Any) -> Self:
        if isinstance(given, cls):
            return given
        if given is not None and not isinstance(given, Mapping):
            raise InputError(f"resources must be a mapping such as {{cpus: 4, memory: 8GB}}, not {given!r}.")
        amounts = {"CPU": 1.0}
        for key, value in (given or {}).items():
            word = _SPELLINGS.get(str(key).lower(), str(key).lower())
            label = f"resources.{key}"
            amount = _bytes(label, value) if word == "memory" else check_number(label, value, 0)
            if word != "memory" and (0 < amount < 1e-4 or (amount > 1 and amount != int(amount))):
                raise InputError(f"{label} must be a whole number, or a fraction of one, not {value!r}.")
            amounts[_RAY_NAMES.get(word, str(key))] = amount
        if not any(amounts.values()):
            raise InputError(
                "resources.cpus is 0 and nothing else is asked for. Give a fraction, such as 0.25."
            )
        return cls({name: amount for name, amount in amounts.items() if amount})

    @property
    def cpus(self) -> float:
        return self.amounts.get("CPU", 0.0)

    @property
    def custom(self) -> dict[str, float]:
        return {name: amount for name, amount in self.amounts.items() if name not in _RAY_NAMES.values()}

    def actor_options(self) -> dict[str, Any]:
        return {
            "num_cpus": self.cpus,
            "num_gpus": self.amounts.get("GPU"),
            "memory": self.amounts.get("memory"),
            "resources": self.custom,
        }

    def room(self, nodes: Iterable[Mapping[str, float]]) -> int:
        """How many replicas fit on nodes with these resources. A replica cannot span two."""
        return sum(
            min(math.floor(node.get(name, 0) / amount + 1e-9) for name, amount in self.amounts.items())
            for node in nodes
        )

    def most_of(self, nodes: Iterable[Mapping[str, float]]) -> Self:
        """The most that any of these nodes has of each thing that is asked for."""
        amounts = [[node.get(name, 0) for name in self.amounts] for node in nodes]
        return type(self)(dict(zip(self.amounts, map(max, zip(*amounts, strict=True)), strict=True)))

    def __str__(self) -> str:
        return ", ".join(
            f"{amount / 1e9:.3g} GB of memory" if name == "memory" else f"{amount:g} {name}"
            for name, amount in self.amounts.items()
        )


def _bytes(label: str, value: Any) -> float:
    if isinstance(value, str):
        if not (size := _SIZE.fullmatch(value.strip())):
            raise InputError(f"{label} must be a size such as 512MB or 8GiB, not {value!r}.")
        number, prefix, binary = size.groups()
        return float(round(float(number) * (1024 if binary else 1000) ** ("kmgt".index(prefix.lower()) + 1)))
    amount = check_number(label, value, 0)
    if 0 < amount < _LEAST_MEMORY:
        raise InputError(f"{label} is {value!r} bytes. Give it a unit, as in '{value}GB'.")
    return float(round(amount))
