"""The cluster's nodes as last seen, and those of them that are set aside."""

import logging
import math
import threading
import time
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from nkoray.cluster.resources import Resources
from nkoray.errors import InputError
from nkoray.phrases import duration

log = logging.getLogger("nkoray")

FIRST_REST_SECONDS = 15.0
LONGEST_REST_SECONDS = 600.0
GROWTH_SECONDS = 60.0
AUTOSCALED_GROWTH_SECONDS = 900.0
"""How long a cluster whose nodes are all too small is given to add a larger one."""

_LOOK_SECONDS = 2.0
_NOTICE_SECONDS = 45.0  # Ray declares a silent node dead sooner than this.


class Nodes:
    """A node is known by Ray's id for it. Call `look` often."""

    def __init__(self, resources: Resources) -> None:
        self._resources = resources
        self.alive: dict[str, dict[str, Any]] = {}
        self._names: dict[str, str] = {}
        self._looked = -math.inf
        self.head_seen = -math.inf
        """When the latest question that the head has answered was asked."""
        self._looking: threading.Thread | None = None
        self._answered: dict[str, float] = {}
        self._rest_ends: dict[str, float] = {}
        self._rests: Counter[str] = Counter()
        self._in_doubt: set[str] = set()
        """Those that were set aside, and have not worked since their rest."""
        self._too_small_since: float | None = None
        self._had_room = False

    def look(self, at_once: bool = False) -> None:
        """Ask Ray in another thread: a head that has gone would hold this one, and then end the process."""
        if at_once:
            self.close()
        is_due = at_once or time.monotonic() - self._looked >= _LOOK_SECONDS
        if is_due and not (self._looking and self._looking.is_alive()):
            self._looked = time.monotonic()
            self._looking = threading.Thread(target=self._ask_ray, name="nkoray-nodes", daemon=True)
            self._looking.start()
            if at_once or not self.alive:
                self._looking.join(_LOOK_SECONDS)

    def close(self) -> None:
        if self._looking:
            self._looking.join(_LOOK_SECONDS)

    def name(self, node: str) -> str:
        return f"{self._names.get(node, 'a new node')} (Ray node {node[:8]})"

    @property
    def room(self) -> int:
        """For how many replicas. A node in doubt adds none, or an autoscaler would never stop."""
        return self._resources.room(
            entry["Resources"] for node, entry in self.alive.items() if node not in self._in_doubt
        )

    @property
    def any_set_aside(self) -> bool:
        return bool(self._in_doubt)

    @property
    def resting(self) -> frozenset[str]:
        now = time.monotonic()
        return frozenset(node for node, end in self._rest_ends.items() if now < end)

    @property
    def usable(self) -> set[str]:
        """Those on which a replica fits and may run."""
        fit = {node for node, entry in self.alive.items() if self._resources.room([entry["Resources"]])}
        return fit - self.resting

    def set_aside(self, node: str, cause: str) -> bool:
        """Rest it, for twice as long each time, unless it is the last. Returns whether it was set aside."""
        usable = self.usable
        if node not in usable or len(usable) == 1:
            return False
        seconds = min(FIRST_REST_SECONDS * 2 ** min(self._rests[node], 20), LONGEST_REST_SECONDS)
        self._rest_ends[node] = time.monotonic() + seconds
        self._rests[node] += 1
        self._in_doubt.add(node)
        log.log(
            logging.WARNING if self._rests[node] == 1 else logging.DEBUG,
            "The node %s is set aside: work that fails there succeeds elsewhere. Its failures are not "
            "charged. It is tried again after %s, and then less and less often. Its last failure: %s",
            self.name(node),
            duration(seconds),
            cause.splitlines()[0][:300],
        )
        return True

    def note_success(self, node: str) -> None:
        if node in self._in_doubt and node not in self.resting:
            self._in_doubt.remove(node)

    def note_answer(self, node: str) -> None:
        """It has just started a process for us."""
        self._answered[node] = time.monotonic()

    def outlived(self, node: str, moment: float) -> bool | None:
        """Whether it was still there after that moment; None while that is unknown."""
        if self._answered.get(node, -math.inf) > moment:
            return True
        if node in self._names and node not in self.alive:
            return False
        return True if time.monotonic() - moment > _NOTICE_SECONDS else None

    def check_replica_fits(self, what: str) -> None:
        """Raise InputError once only nodes that are too small have come, and for long enough."""
        self._had_room = self._had_room or self.room > 0
        working = [entry for entry in self.alive.values() if entry["Resources"].get("CPU")]
        if self._had_room or not working:
            return
        self._too_small_since = self._too_small_since or time.monotonic()
        autoscaled = any(entry.get("Labels", {}).get("ray.io/node-group") for entry in self.alive.values())
        patience = AUTOSCALED_GROWTH_SECONDS if autoscaled else GROWTH_SECONDS
        if time.monotonic() - self._too_small_since > patience:
            raise InputError(
                f"resources: {what} asks for {self._resources}, and for {duration(patience)} no node has had "
                f"that: they have at most {self._resources.most_of(e['Resources'] for e in working)}. Ask for "
                "what one node has. A program that spans nodes goes through the scheduler (`sbatch --wait`)."
            )

    def _ask_ray(self) -> None:
        import ray

        with suppress(Exception):  # The last view serves until Ray answers again.
            entries = {entry["NodeID"]: entry for entry in ray.nodes()}
            self.alive = {node: entry for node, entry in entries.items() if entry["Alive"]}
            self._names = {node: entry["NodeManagerHostname"] for node, entry in entries.items()}
            self.head_seen = self._looked


def avoiding(nodes: Iterable[str]) -> dict[str, Any]:
    """The options that keep an actor or a task off these nodes."""
    listed = ",".join(sorted(nodes))
    return {"label_selector": {"ray.io/node-id": f"!in({listed})"}} if listed else {}
