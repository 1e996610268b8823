"""Tell whether a resumed study is given the same Python simulator as before.

The identity is the simulator's name, its plain arguments and a digest of the user's code that it
reaches. It is taken from source text, not from live values: comments, layout and the rest of a
script (its budget, say) may change, and so may a constant computed from the machine.
"""

import ast
import contextlib
import dataclasses
import dis
import functools
import hashlib
import inspect
import linecache
import sys
import textwrap
from collections.abc import Iterable, Iterator
from types import CodeType, ModuleType
from typing import Any

from nkoray.simulators.bundle import PackedFile
from nkoray.simulators.sources import own_file, parse_source


def describe_callable(simulator: Any) -> dict[str, Any]:
    arguments: dict[str, Any] = {}
    while isinstance(simulator, functools.partial):
        arguments |= {str(i): value for i, value in enumerate(simulator.args)} | simulator.keywords
        simulator = simulator.func
    if inspect.ismethod(simulator):
        simulator = simulator.__func__
    if not (inspect.isclass(simulator) or hasattr(simulator, "__qualname__")):
        # Only frozen fields are settings for sure; other attributes may be running state.
        if dataclasses.is_dataclass(simulator) and simulator.__dataclass_params__.frozen:  # type: ignore[union-attr]
            arguments |= {f.name: getattr(simulator, f.name) for f in dataclasses.fields(simulator)}
        simulator = type(simulator)

    description: dict[str, Any] = {"python": simulator.__name__}
    if plain := {name: _plain(value) for name, value in arguments.items()}:
        description["options"] = plain
    if statements := _reached_code(simulator, set()):
        description["code"] = digest("\n".join(sorted(statements)).encode())
    return description


def run_time_values(simulator: Any) -> dict[str, str]:
    """A digest of each plain value that a function encloses, or that an instance was built with.

    These are no part of the identity, since a simulator may also keep its running state there.
    """
    while isinstance(simulator, functools.partial):
        simulator = simulator.func
    simulator = simulator.__self__ if inspect.ismethod(simulator) else simulator
    values: dict[str, Any] = {}
    if inspect.isfunction(simulator):
        for name, cell in zip(simulator.__code__.co_freevars, simulator.__closure__ or (), strict=True):
            with contextlib.suppress(ValueError):  # not assigned yet
                values[name] = cell.cell_contents
    elif not inspect.isclass(simulator) and inspect.isfunction(build := type(simulator).__init__):
        arguments, held = inspect.signature(build).parameters, getattr(simulator, "__dict__", {})
        values = {name: value for name, value in held.items() if name.lstrip("_") in arguments}
    return {
        name: digest(repr(_plain(value)).encode()) for name, value in values.items() if _is_constant(value)
    }


def describe_inputs(files: Iterable[PackedFile]) -> dict[str, str]:
    """A digest of each file by its name, whatever its line ends."""
    return {file.name: digest(file.content.replace(b"\r\n", b"\n")) for file in files}


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:12]


@functools.cache
def secret_digest(name: str, value: str) -> str:
    """For a value that may be a password: too slow to make for guessing to be worth while."""
    text, salt = (each.encode(errors="backslashreplace") for each in (value, f"nkoray {name}"))
    return hashlib.pbkdf2_hmac("sha256", text, salt, iterations=100_000).hex()[:12]


def _is_constant(value: Any) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_constant, value))
    return value is None or isinstance(value, str | int | float)


def _plain(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, float) and value - value != 0:  # JSON has no NaN or infinity
        return str(value)
    if value is None or isinstance(value, str | int | float):
        return value
    return getattr(value, "__name__", type(value).__name__)


def _reached_code(definition: Any, seen: set[int]) -> set[str]:
    """The user's statements that a function, class or module depends on, in a standard layout."""
    definition = inspect.unwrap(definition) if callable(definition) else definition
    module = definition if isinstance(definition, ModuleType) else _module_of(definition)
    is_own = module is not None and (module.__name__ == "__main__" or own_file(module))
    if module is None or not is_own or id(definition) in seen:
        return set()
    seen.add(id(definition))
    tree = _tree_of(definition)
    if tree is None:  # a class in a notebook has no source, but its methods have
        methods = filter(inspect.isfunction, vars(definition).values())
        return {text for method in methods for text in _reached_code(method, seen)}

    assignments = _assignments(module)
    statements: set[str] = set()
    names: set[str] = set()
    waiting = list(tree.body)
    while waiting:
        statement = waiting.pop()
        statements.add(_without_docstrings(statement))
        for name in set(_global_names(statement)) - names:
            names.add(name)
            waiting += assignments.get(name, [])
            value = vars(module).get(name)
            if inspect.isfunction(value) or inspect.isclass(value) or inspect.ismodule(value):
                statements |= _reached_code(value, seen)
    return statements


def _module_of(definition: Any) -> ModuleType | None:
    return sys.modules.get(getattr(definition, "__module__", None) or "")


def _tree_of(definition: Any) -> ast.Module | None:
    try:
        source = inspect.getsource(definition)
    except (OSError, TypeError, SyntaxError):
        return None
    if definition.__name__ == "<lambda>":
        # Its source is the whole line, which may hold the budget as well.
        code = definition.__code__
        constants = [c for c in code.co_consts if isinstance(c, int | float | str)]
        source = f"{constants}, {', '.join(code.co_names)}"
    return parse_source(textwrap.dedent(source)) or parse_source("if 1:\n" + source)


def _assignments(module: ModuleType) -> dict[str, list[ast.stmt]]:
    file = own_file(module)
    tree = parse_source("".join(linecache.getlines(str(file)))) if file else None
    assignments: dict[str, list[ast.stmt]] = {}
    for statement in tree.body if tree else ():
        if isinstance(statement, ast.Assign | ast.AnnAssign):
            for node in ast.walk(statement):
                if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
                    assignments.setdefault(node.id, []).append(statement)
    return assignments


def _global_names(statement: ast.stmt) -> Iterator[str]:
    try:
        waiting = [compile(ast.Module([statement], []), "<identity>", "exec", dont_inherit=True)]
    except SyntaxError:  # `nonlocal`, taken out of the function around it
        return
    while waiting:
        code = waiting.pop()
        waiting += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
        steps = dis.get_instructions(code)
        yield from (step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"))


def _without_docstrings(statement: ast.stmt) -> str:
    for node in ast.walk(statement):
        if isinstance(node, ast.FunctionDef | ast.ClassDef) and ast.get_docstring(node):
            node.body = node.body[1:] or [ast.copy_location(ast.Pass(), node)]
    if isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant):
        return ""
    # Python versions differ in the quotes that they choose inside f-strings.
    return ast.unparse(statement).replace('"', "'")
