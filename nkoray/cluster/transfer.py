"""Move large values between the driver and the nodes without the driver's own object store.

Ray ends a driver on the spot, with status 1, if it touches that store after its node has died, and a
scheduler's SIGTERM ends the node before the study's files are written. To own an object there is enough:
Ray tries to rebuild it. Values under 100 KiB travel inside Ray's messages, so larger ones are cut into such
parts, and those too large to send again and again are owned by an actor.
"""

import math
import pickle
import time
import zlib
from collections.abc import Iterable
from typing import Any

import cloudpickle
import ray
from ray.exceptions import RayError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

_PART_BYTES = 90 * 2**10
_REPLY_BYTES = 60 * 2**10  # It leaves room for the item that passes it.
_PARTS_IN_A_MESSAGE = 100  # A message holds 10 MiB.
_PARTS_IN_EVERY_CALL = 12
_TRUSTED_SECONDS = 2.0
_ANSWER_SECONDS = 0.05
_MAX_FIRST_STARTS = 5


class Shipment:
    """One value for many calls, in which `from_arguments` rebuilds it."""

    def __init__(self, value: object) -> None:
        self._parts = as_arguments(value)
        self._owner: Any = None
        self._question: Any = None
        self._stored: list[Any] = []
        self._answered = -math.inf
        self._losses = 0
        if len(self._parts) > _PARTS_IN_EVERY_CALL:
            self._owner_class = _owner_class()
            self._start_owner()

    def arguments(self) -> list[Any] | None:
        """None while the value is being stored. A call fails with a RayError if the owner dies meanwhile."""
        if self._owner is None:
            return self._parts
        if time.monotonic() - self._answered > _TRUSTED_SECONDS and not self._hear_from_owner():
            return None
        return self._stored

    def close(self) -> None:
        """Ray ends an actor that nobody refers to, and frees its objects."""
        self._owner, self._question, self._stored, self._parts = None, None, [], []

    def _start_owner(self) -> None:
        # The driver's node lasts as long as the run. After a loss it may be short of memory.
        here = NodeAffinitySchedulingStrategy(ray.get_runtime_context().get_node_id(), soft=True)
        self._owner = self._owner_class.options(scheduling_strategy=None if self._losses else here).remote()
        for message in _cut(self._parts, _PARTS_IN_A_MESSAGE):
            self._owner.store.remote(*message)

    def _hear_from_owner(self) -> bool:
        patience = 0.0
        if self._question is None:
            self._question, patience = self._owner.stored.remote(), _ANSWER_SECONDS
        if not ray.wait([self._question], timeout=patience)[0]:
            return False
        question, self._question = self._question, None
        try:
            self._stored = ray.get(question)
        except RayError as error:
            self._losses += 1
            if not self._stored and self._losses >= _MAX_FIRST_STARTS:
                raise OSError(f"Ray could not hold the simulator for the nodes: {error}") from error
            self._start_owner()
            return False
        self._answered = time.monotonic()
        return True


def _owner_class() -> Any:
    class Owner:
        """A nested class travels by value, so its process need not import nkoray."""

        def __init__(self) -> None:
            self._stored: list[Any] = []
            self._failure: Exception | None = None

        def store(self, *parts: bytes) -> None:
            try:
                self._stored.append(ray.put(b"".join(parts)))
            except Exception as error:
                self._failure = error

        def stored(self) -> list[Any]:
            if self._failure:
                raise self._failure
            return self._stored

    options: dict[str, Any] = {"num_cpus": 0, "enable_task_events": False}
    return ray.remote(**options)(Owner)


def as_arguments(value: object) -> list[bytes]:
    """The arguments of one call, in which `from_arguments` rebuilds `value`."""
    return _cut(cloudpickle.dumps(value), _PART_BYTES)


def from_arguments(parts: tuple[bytes, ...]) -> Any:
    return pickle.loads(b"".join(parts))


def as_reply(items: Iterable[object]) -> list[bytes]:
    """What an actor returns, for `from_reply`. It draws no more items once the reply is full."""
    reply, size = [], 0
    for item in items:
        reply.append(cloudpickle.dumps(item))
        if (size := size + len(reply[-1])) > _REPLY_BYTES:
            break
    return reply


def from_reply(call: Any) -> list[Any]:
    return [pickle.loads(item) for item in ray.get(call)]


def as_returns(value: object, count: int) -> list[bytes]:
    """What a task with `num_returns=count` returns, for `from_returns` to rebuild `value`."""
    content = zlib.compress(pickle.dumps(value), level=1)
    parts = _cut(content, max(_PART_BYTES, math.ceil(len(content) / count)))
    return parts + [b""] * (count - len(parts))


def from_returns(returns: list[Any]) -> Any:
    return pickle.loads(zlib.decompress(b"".join(ray.get(returns))))


def _cut(whole: Any, size: int) -> list[Any]:
    return [whole[start : start + size] for start in range(0, len(whole), size)]
