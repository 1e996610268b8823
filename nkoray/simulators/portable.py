"""Carry a user's object to another process, together with the modules that it needs."""

import dis
import io
import pickle
import sys
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, Generic, TypeVar

import cloudpickle

from nkoray.errors import InputError
from nkoray.simulators.bundle import Bundle, fits_in_bundle
from nkoray.simulators.loading import import_file, importing_from
from nkoray.simulators.sources import Source, import_root, own_file, reachable_sources

T = TypeVar("T")


class Portable(Generic[T]):
    """`open()` gives the object back, here or in any process where this is unpickled.

    Nothing is packed until this is pickled, so an object that stays in this process need not
    be picklable. Nothing is imported until it is opened, so the opener sees the user's errors.
    `files` are data files that travel too; they lie under `folder`.
    """

    def __init__(self, content: T, files: Sequence[Path] = (), folder: Path = Path()) -> None:
        self._opened = [content]
        self._files = [(file, folder) for file in files]
        self._packed: _Packed | None = None

    def open(self) -> T:
        if not self._opened:
            assert self._packed is not None
            self._opened.append(self._packed.unpack())
        return self._opened[0]

    def __getstate__(self) -> dict[str, Any]:
        if self._packed is None:
            self._packed = _pack(self._opened[0], self._files)
        return {"_opened": [], "_files": [], "_packed": self._packed}


@dataclass(frozen=True)
class _Packed:
    payload: bytes
    bundles: tuple[Bundle, ...]
    loaded_by_path: dict[str, tuple[str, str]]  # module name: its bundle's origin, its file there

    def unpack(self) -> Any:
        folders = {bundle.origin: bundle.folder() for bundle in self.bundles}
        with importing_from(list(folders.values())):
            for name, (origin, file) in self.loaded_by_path.items():
                import_file(name, folders[origin] / file)
            return pickle.loads(self.payload)


class _WatchingPickler(cloudpickle.Pickler):
    """Notes the modules that a pickle refers to, and those that its functions import."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.modules: set[str] = set()
        self.imports: set[str] = set()

    def persistent_id(self, obj: object) -> None:
        if isinstance(obj, CodeType):
            steps = dis.get_instructions(obj)
            self.imports.update(step.argval for step in steps if step.opname == "IMPORT_NAME")
        elif isinstance(obj, ModuleType):
            self.modules.add(obj.__name__)
        elif isinstance(obj, FunctionType | type):
            if "<" not in obj.__qualname__:  # lambdas and nested functions travel by value
                self.modules.add(obj.__module__)
        elif callable(obj):  # compiled and decorated functions are pickled by name too
            self.modules.add(str(getattr(obj, "__module__", None)))


def _pack(content: object, files: list[Source]) -> _Packed:
    buffer = io.BytesIO()
    pickler = _WatchingPickler(buffer)
    try:
        pickler.dump(content)
    except Exception as error:
        raise InputError(
            f"{getattr(content, '__qualname__', type(content).__qualname__)} cannot be sent to "
            f"other processes: {error}. Pass a class that opens files, locks and connections in "
            "its __init__ (it is built once per replica), or use workers=0."
        ) from error

    sources, imports, loaded_by_path = list(files), set(pickler.imports), {}
    for name in sorted(pickler.modules - {"__main__"}):
        if file := own_file(sys.modules.get(name)):
            root = import_root(name, file)
            sources.append((file, root or file.parent))
            if root is None:
                loaded_by_path[name] = (str(file.parent), file.name)
            else:
                imports.add(name)

    by_root = defaultdict(list)
    for file, root in sorted(reachable_sources(sources, imports)):
        by_root[root].append(file)
    # A source tree too large to send still works on nodes that share its folder.
    bundles = tuple(
        Bundle.read(root, paths if fits_in_bundle(paths) else []) for root, paths in by_root.items()
    )
    return _Packed(buffer.getvalue(), bundles, loaded_by_path)
