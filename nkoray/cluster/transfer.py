"""Move large values between the driver and the nodes without the driver's own object store.

Ray ends a driver on the spot, with status 1, if it touches that store after its node has died, and a
scheduler's SIGTERM ends the node before the study's files are written. Values under 100 KiB travel inside
Ray's messages, so larger ones are cut into such parts.
"""

import math
import pickle
import zlib
from typing import Any

import ray

_PART_BYTES = 90 * 2**10
_PARTS_IN_A_MESSAGE = 100  # A message holds 10 MiB.


def as_arguments(value: object) -> list[Any]:
    """Arguments from which `from_arguments` rebuilds `value` in a task or an actor. They can serve many calls."""
    parts = _cut(pickle.dumps(value), _PART_BYTES)
    if len(parts) == 1:
        return parts
    # Tasks store the parts on the nodes. A lambda travels by value, so they need not import nkoray.
    store = ray.remote(num_cpus=0, max_retries=-1)(lambda *pieces: b"".join(pieces))
    return [store.remote(*message) for message in _cut(parts, _PARTS_IN_A_MESSAGE)]


def from_arguments(parts: tuple[bytes, ...]) -> Any:
    return pickle.loads(b"".join(parts))


def as_returns(value: object, count: int) -> list[bytes]:
    """What a task with `num_returns=count` returns, for `from_returns` to rebuild `value`."""
    content = zlib.compress(pickle.dumps(value), level=1)
    parts = _cut(content, max(_PART_BYTES, math.ceil(len(content) / count)))
    return parts + [b""] * (count - len(parts))


def from_returns(returns: list[Any]) -> Any:
    return pickle.loads(zlib.decompress(b"".join(ray.get(returns))))


def _cut(whole: Any, size: int) -> list[Any]:
    return [whole[start : start + size] for start in range(0, len(whole), size)]
