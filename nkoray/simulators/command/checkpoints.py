"""Copies of chains' folders as their latest runs left them, from which a resumed study goes on.

A folder in use will not do: a kill leaves it half written, or a run ahead of the journal.
"""

import json
import shutil
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

CHAINS = "chains"
MAX_SAVED_BYTES = 2**28
_STATE, _FREE = ".nkoray-chain.json", ".free"


def save(chains: Path, chain: int, runs: int, folder: Path, state: Mapping[str, Any]) -> None:
    """The copy before it stays, since this run may never reach the journal."""
    shutil.rmtree(chains / f"{chain}-{runs - 2}", ignore_errors=True)
    draft, copy = chains / f".{folder.name}", chains / f"{chain}-{runs}"
    with suppress(OSError):  # Without a copy, the chain only warms up again.
        if chains.is_dir() and sum(file.lstat().st_size for file in folder.rglob("*")) <= MAX_SAVED_BYTES:
            shutil.copytree(folder, draft, symlinks=True)
            (draft / _STATE).write_text(json.dumps({"folder": folder.name, **state}))
            shutil.rmtree(copy, ignore_errors=True)
            draft.rename(copy)
    shutil.rmtree(draft, ignore_errors=True)


def discard(chains: Path, chain: int) -> None:
    for copy in chains.glob(f"{chain}-*"):
        shutil.rmtree(copy, ignore_errors=True)


def offer(chains: Path, runs: Mapping[int, int]) -> set[int]:
    """Keep only the copies that agree with the journal, which has that many `runs` of each chain. Returns theirs."""
    chains.mkdir(exist_ok=True)
    wanted, kept = {f"{chain}-{count}": chain for chain, count in runs.items()}, set()
    for copy in list(chains.iterdir()):
        if copy.stem in wanted:
            kept.add(wanted.pop(copy.stem))
            copy.rename(copy.with_suffix(_FREE))
        else:
            shutil.rmtree(copy, ignore_errors=True)
    return kept


def claim(chains: Path, chain: int, work: Path) -> dict[str, Any] | None:
    """Put its folder back under `work`, unless another replica was first."""
    with suppress(OSError, ValueError, StopIteration):
        free = next(chains.glob(f"{chain}-*{_FREE}"))
        copy = free.rename(free.with_suffix(""))
        state = json.loads((copy / _STATE).read_text())
        shutil.rmtree(folder := work / state["folder"], ignore_errors=True)
        shutil.copytree(copy, folder, symlinks=True, ignore=shutil.ignore_patterns(_STATE))
        return state | {"folder": folder}
    return None
