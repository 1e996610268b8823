"""Run a benchmark by its name, or list them all."""

import runpy
import sys
from itertools import groupby

from benchmarks import description, find_benchmarks, module_name

HELP = (["-h"], ["--help"])


def listing(benchmarks):
    lines = ["python -m benchmarks NAME [arguments]; with --help after the name, what it does and takes."]
    width = max(map(len, benchmarks))
    for page, paths in groupby(benchmarks.values(), key=lambda path: path.parent.name):
        lines.append(f"\ndocs/{page}.md")
        lines += [f"  {path.stem:{width}}  {description(path).splitlines()[0]}" for path in paths]
    return "\n".join(lines)


def main():
    benchmarks = find_benchmarks()
    if sys.argv[1:] in ([], *HELP):
        print(listing(benchmarks))
    elif (name := sys.argv.pop(1)) not in benchmarks:
        sys.exit(f"No benchmark is named {name!r}.\n\n{listing(benchmarks)}")
    elif sys.argv[1:] in HELP:
        print(description(benchmarks[name]))
    else:
        runpy.run_module(module_name(benchmarks[name]), run_name="__main__", alter_sys=True)


if __name__ == "__main__":
    main()
