"""Take in what `nkoray steer` asks of a running study."""

import json
import logging
import math
import time
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from nkoray.cluster.sizing import MAX_WORKERS
from nkoray.errors import InputError, check_integer, check_word
from nkoray.optimizer import MAX_BUDGET, StudyOptimizer
from nkoray.optimizer.goal_settings import check_setting
from nkoray.phrases import counted, duration, settings
from nkoray.readers.durations import check_duration
from nkoray.store.recorder import Recorder
from nkoray.store.requests import pending

log = logging.getLogger("nkoray")

_LOOK_SECONDS = 0.5


def checked_request(request: Any, optimizer: StudyOptimizer) -> dict[str, Any]:
    """In its standard form, as far as the study's definition decides."""
    if not (isinstance(request, dict) and request):
        raise InputError(
            "there is nothing to do. Give --try, --budget, --time-budget, --workers or --finish."
        )
    if "finish" in request and request.keys() & {"try", "budget"}:
        raise InputError("--finish contradicts --try and --budget. Give one of them.")
    if "try" in request and not optimizer.takes_hints:
        raise InputError("--try: only a search by the method auto takes hints. Use `nkoray compare --also`.")
    checks = {
        "try": lambda tries: [check_setting("--try", each, optimizer.study.space) for each in tries],
        "budget": lambda count: check_integer("--budget", count, 1, MAX_BUDGET),
        "time_budget": lambda seconds: check_duration("--time-budget", seconds),
        "workers": lambda count: check_integer("--workers", count, 1, MAX_WORKERS),
        "finish": bool,
    }
    return {key: checks[check_word("a request", key, list(checks))](value) for key, value in request.items()}


class Steering:
    """A request is journaled before its file is removed, so after a kill it is neither lost nor taken twice."""

    def __init__(self, recorder: Recorder, most_workers: int) -> None:
        self._recorder, self._state, self._most_workers = recorder, recorder.state, most_workers
        self._looked = -math.inf

    def take_requests(self) -> bool:
        """Returns whether there were any."""
        if time.monotonic() - self._looked < _LOOK_SECONDS:
            return False
        self._looked, paths = time.monotonic(), pending(self._state.folder)
        for path in paths:
            if path.stem not in self._state.requests:
                try:
                    changes = self._changes(
                        checked_request(json.loads(path.read_bytes()), self._state.optimizer)
                    )
                    answer = f"The study now {self._words(changes)}."
                except (ValueError, TypeError, OSError) as error:
                    changes, answer = {}, f"A request to steer is refused: {error}"
                self._recorder.commit()
                self._state.optimizer.rebudget(changes.get("budget", self._state.optimizer.most_budget))
                self._recorder.note("steer", id=path.stem, changes=changes, answer=answer)
                log.warning("%s", answer)
            with suppress(OSError):
                path.unlink()
        return bool(paths)

    def _changes(self, request: dict[str, Any]) -> dict[str, Any]:
        optimizer, study = self._state.optimizer, self._state.optimizer.study
        if request.get("workers", 0) > self._most_workers:
            raise InputError(f"`workers` can be at most {self._most_workers} until the study is run anew.")
        if request.pop("finish", False):  # The budget at which the confirmation is due now.
            request["budget"] = min(math.ceil(study.effort / (1 - optimizer.confirming_share)), study.budget)
        if "budget" in request:
            request["budget"] = max(request["budget"], min(study.effort, optimizer.most_budget), 1)
        return request

    def _words(self, changes: Mapping[str, Any]) -> str:
        words = {
            "try": lambda tries: f"tries {'; '.join(map(settings, tries))}, as soon as its budget allows",
            "budget": lambda count: (
                f"has a budget of {count:,}, with {math.floor(self._state.optimizer.spent):,} spent"
            ),
            "time_budget": lambda seconds: f"has a time budget of {duration(seconds)} in all",
            "workers": lambda count: f"asks for {counted(count, 'replica')}",
        }
        return ", and ".join(words[key](value) for key, value in changes.items())
