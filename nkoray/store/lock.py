"""One coordinator to a study's or a grid's folder."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from nkoray.errors import InputError
from nkoray.processes.lock import Held, exclusive, is_held

_LOCK = ".lock"


class Superseded(InputError):
    """A coordinator that was frozen passes for dead, and another has taken its place."""

    @classmethod
    def at(cls, path: Path) -> "Superseded":
        return cls(
            f"out: another process has written to {path}, so this one stops. Nothing was lost: let that one "
            "finish, or run again."
        )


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
