"""`load`: a study's result, from its folder."""

import os
from pathlib import Path

from nkoray.errors import InputError
from nkoray.optimizer import Result
from nkoray.store.grid.folder import holds_grid
from nkoray.store.stored import load_study


def load(folder: str | os.PathLike[str]) -> Result:
    """The result of the study in `folder`, finished or not. It needs no simulator and no Ray, and changes nothing.

    A study that is still running, or was killed, gives a provisional answer from what it has recorded.

    Args:
        folder: The study's folder, which holds its `journal.jsonl`.

    Raises:
        InputError: `folder` holds no study, or its journal is damaged.
    """
    if not isinstance(folder, str | os.PathLike):
        raise InputError(f"folder must be the path of a study's folder, not {folder!r}.")
    path = Path(folder).expanduser()
    if path.is_file():
        raise InputError(f"{path} is a file. Give the study's folder: {path.parent}.")
    if holds_grid(path):
        raise InputError(f"{path} holds a grid, not a study. Its results are in {path / 'results.csv'}.")
    return load_study(path).result
