import subprocess
import sys

from nkoray.compiling import compiled


def test_the_default_method_does_without_numba():
    script = """
import math, sys, nkoray
optimizer = nkoray.Optimizer({"x": (0, 1)}, 20)
while increment := optimizer.ask():
    x = increment.params["x"]
    optimizer.tell(increment, math.nan if x > 0.7 else (x - 0.3) ** 2)
assert optimizer.result().failures and "numba" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_loop_that_cannot_be_cached_is_compiled_all_the_same():
    """Numba refuses a function without a file as it does one without a folder to write to."""
    names = {}
    exec("def double(x): return 2 * x", names)
    assert compiled(names["double"])(4) == 8
