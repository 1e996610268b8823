"""The scripts that make the figures in docs/, in a folder for each page. `python -m benchmarks` lists them."""

import ast
from pathlib import Path

ROOT = Path(__file__).parents[1]


def find_benchmarks():
    """The path of each script by its name. Files are read and not imported, since some need optional packages."""
    paths = sorted(Path(__file__).parent.glob("*/*.py"))
    return {path.stem: path for path in paths if 'if __name__ == "__main__":' in path.read_text("utf-8")}


def module_name(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts)


def description(path):
    return ast.get_docstring(ast.parse(path.read_text("utf-8")))
