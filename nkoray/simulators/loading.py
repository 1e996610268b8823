"""Load what `file.py:name` or `package.module:name` refers to."""

import importlib
import importlib.machinery
import importlib.util
import sys
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from types import ModuleType
from typing import Any

from nkoray.errors import InputError, closest
from nkoray.simulators.identity import digest
from nkoray.simulators.sources import import_root, own_file

_earlier_folders: set[Path] = set()


def load_object(reference: str, folder: Path) -> Any:
    """Import the user's object. A file is relative to `folder`, and may import its siblings."""
    place, _, name = (part.strip() for part in reference.rpartition(":"))
    if not place or not name:
        raise InputError(f"Write {reference!r} as FILE:NAME, such as sim.py:simulate.")
    is_file = place.endswith(".py") or "/" in place
    file = (folder / Path(place).expanduser()).resolve()
    if is_file and not file.is_file():
        nearby = [path.name for path in file.parent.glob("*.py")]
        raise InputError(f"There is no file {file}. {_hint(file.name, nearby)}".strip())

    try:
        # Standard output is kept for results.
        with redirect_stdout(sys.stderr):
            found = _load_file(file) if is_file else _load_module(place, folder.resolve())
    except (Exception, SystemExit) as error:
        raise InputError(f"Importing {place} failed{_explain(error)}") from error

    for attribute in name.split("."):
        if not hasattr(found, attribute):
            public = [n for n, v in vars(found).items() if callable(v) and n[0] != "_"]
            raise InputError(f"{place} defines no {name!r}. {_hint(attribute, public)}".strip())
        found = getattr(found, attribute)
    return found


@contextmanager
def importing_from(folders: Sequence[Path]) -> Iterator[None]:
    """Search `folders` first for now, and last afterwards.

    Imports inside the user's functions then still work, while a file of theirs that happens to be
    called `ray.py` or `queue.py` cannot displace what nkoray imports later.
    """
    _forget_namesakes(folders)
    entries = [str(folder) for folder in folders]
    sys.path[:0] = entries
    importlib.invalidate_caches()
    try:
        yield
    finally:
        for entry in entries:
            if entry in sys.path:
                sys.path.remove(entry)
        _earlier_folders.update(folder for folder in folders if str(folder) not in sys.path)
        ours = [i for i, entry in enumerate(sys.path) if Path(entry) in _earlier_folders]
        start = min(ours, default=len(sys.path))
        sys.path[start:start] = [entry for entry in entries if entry not in sys.path]


def import_file(name: str, file: Path) -> ModuleType:
    if name in sys.modules:
        return sys.modules[name]
    loader = importlib.machinery.SourceFileLoader(name, str(file))
    spec = importlib.util.spec_from_file_location(name, file, loader=loader)
    assert spec is not None
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    try:
        # Not through the bytecode cache, which misses an edit made within the same second.
        exec(loader.source_to_code(file.read_bytes(), str(file)), vars(module))
    except BaseException:
        del sys.modules[name]
        raise
    return module


def _load_file(file: Path) -> Any:
    # Under a name of its own, the file cannot collide with a library or with another `sim.py`.
    with importing_from([file.parent]):
        return import_file(f"_nkoray_file_{digest(bytes(file) + file.read_bytes())}", file)


def _load_module(name: str, folder: Path) -> Any:
    with importing_from([folder]):
        return importlib.import_module(name)


def _forget_namesakes(folders: Sequence[Path]) -> None:
    """Drop an earlier study's `helpers` module if these folders have one of their own."""
    others = _earlier_folders.difference(folders)
    for name, module in list(sys.modules.items()) if others else ():
        file = own_file(module)
        if file and import_root(name, file) in others:
            top = name.partition(".")[0]
            if any((f / top).is_dir() or (f / f"{top}.py").is_file() for f in folders):
                del sys.modules[name]


def _hint(word: str, valid: list[str]) -> str:
    return closest(word, valid).strip() if valid else ""


def _explain(error: BaseException) -> str:
    if isinstance(error, SyntaxError):
        return f" at {error.filename}, line {error.lineno}: SyntaxError: {error.msg}"
    frames = traceback.extract_tb(error.__traceback__)
    libraries = ("site-packages", "<frozen", __file__, str(Path(traceback.__file__).parent))
    own = [f for f in frames if not any(mark in f.filename for mark in libraries)]
    place = f" at {own[-1].filename}, line {own[-1].lineno}" if own else ""
    if isinstance(error, SystemExit):
        return f"{place}: it exits. Put its main program under `if __name__ == '__main__':`."
    return f"{place}: {type(error).__name__}: {error}"
