import pickle
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from nkoray import Command, InputError
from nkoray.config.study import read_study
from nkoray.simulators import IncrementFailure

READER = """
import numpy as np

def result(folder):
    flux = np.load(folder / "flux.npy")
    return {"mean": (flux.mean(), flux.var(ddof=1) / len(flux)), "peak": flux.max()}
"""
CONFIG = """
simulator:
  command: ["{python}", -c, "import numpy; numpy.save('flux.npy', [{x}, 1.5])"]
  output: {python: "read.py:result"}
space: {x: [0, 1]}
objective: mean
budget: 5
"""


def values(script, runs=1, **options):
    with closing(Command(["sh", "-c", script], **options).start(Path("work"))) as runner:
        return [runner.run({}, 0, increment, 0).value for increment in range(runs)]


def test_a_function_reads_any_file_even_on_a_node_without_its_source():
    Path("read.py").write_text(READER)
    Path("study.yaml").write_text(CONFIG)
    command = read_study("study.yaml").arguments["simulator"]
    packed = pickle.dumps(command)
    Path("read.py").write_text(READER.replace("max", "min"))
    assert read_study("study.yaml").arguments["simulator"].describe() != command.describe()
    Path("read.py").unlink()
    node = (
        "import pickle, sys; runner = pickle.load(sys.stdin.buffer).start(); "
        "assert runner.run({'x': 0.5}, 0, 0).value == {'mean': (1, 0.25), 'peak': (1.5, None)}; runner.close()"
    )
    subprocess.run([sys.executable, "-c", node], input=packed, check=True)


def test_a_function_that_fails_leaves_the_folder_to_look_at():
    def size(folder):
        return (folder / "out.h5").stat().st_size

    outputs = {"size": {"python": size}, "twice": {"formula": "2 * size"}}
    assert values("echo ab >out.h5", outputs=outputs) == [{"size": (3, None), "twice": (6, None)}]
    with pytest.raises(IncrementFailure, match=r"(?s)size\(folder\) raised FileNotFoundError.*kept in"):
        values("true", output={"python": size})
    with pytest.raises(IncrementFailure, match="Give it as `output`"):
        values("true", outputs={"a": {"python": lambda folder: {"b": 1}}})
    for spec, message in [
        ({"python": size, "file": "a"}, "Remove file"),
        ({"python": 3}, "must name a function"),
        ({"python": "none.py:f"}, "output.python: There is no file"),
    ]:
        with pytest.raises(InputError, match=message):
            Command(["true"], output=spec)


def test_a_wildcard_takes_files_in_the_order_of_their_numbers():
    def script(*times):
        return "".join(f"mkdir -p post/{time}; echo {time} >post/{time}/c[1].dat; " for time in times)

    output, three = {"file": "post/*/c[1].dat"}, script(100, 0.25, 20)
    assert values(script(7), output=output) == [7]
    assert values(three, output=output | {"match": "last"}) == [100]
    assert values(three, output=output | {"match": "mean", "skip": 1}) == [60]
    with pytest.raises(IncrementFailure, match=r"fits 3 files; narrow it, or set output\.match"):
        values(three, output=output)
    with pytest.raises(IncrementFailure, match="without writing"):
        values("echo 1", output={"file": "*.txt"})


@pytest.mark.parametrize(("mode", "means"), [("continued", [2, 3.5]), ("cumulative", [2, 4])])
def test_a_chain_skips_its_warm_up_once_and_reads_no_old_file_as_new(mode, means):
    script = "case {done} in 0) printf '90\\n2\\n' >out.0;; 1) printf '4\\n6\\n' >out.1;; esac"
    options = {"mode": mode, "output": {"file": "out.?", "match": "mean", "skip": 1}}
    assert values(script, 2, **options) == means
    with pytest.raises(IncrementFailure, match="left from before"):
        values(script, 3, **options)
