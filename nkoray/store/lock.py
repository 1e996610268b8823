"""One coordinator to a study's or a grid's folder."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from nkoray.errors import InputError
from nkoray.processes.lock import Held, exclusive, is_held

_LOCK = ".lock"


@contextmanager
def folder_lock(folder: Path) -> Iterator[None]:
    """Create ``folder`` and keep other coordinators out. A dead one's lock is taken over."""
    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            stack.enter_context(exclusive(folder / _LOCK, wait=1))
        except Held as holder:
            raise InputError(
                f"out: another process is running in {folder} ({holder}). Wait for it or stop it, or use "
                "another folder."
            ) from None
        except (FileExistsError, NotADirectoryError, PermissionError) as error:
            raise InputError(
                f"out: cannot write in {folder}: {error.strerror}. Use another folder."
            ) from error
        yield


def is_locked(folder: Path) -> bool:
    """Whether a coordinator is alive there. Changes nothing."""
    return is_held(folder / _LOCK)
