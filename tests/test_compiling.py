import resource
import runpy
import shutil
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


def test_a_damaged_or_full_cache_costs_one_warning_and_is_mended(tmp_path, monkeypatch, caplog):
    (tmp_path / "loops.py").write_text("def double(x): return 2 * x\ndef triple(x): return 3 * x\n")
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))

    def warnings_of_a_run():
        caplog.clear()
        monkeypatch.setattr("nkoray.compiling._warned", [])
        loops = runpy.run_path(str(tmp_path / "loops.py"), run_name="__main__")
        assert [compiled(loops[name])(4) for name in ("double", "triple")] == [8, 12]
        return caplog.text.count("compiled afresh")

    assert warnings_of_a_run() == 0
    for kind in ("nbi", "nbc"):
        for file in tmp_path.rglob(f"*.{kind}"):
            file.write_bytes(b"")
        assert (warnings_of_a_run(), warnings_of_a_run()) == (1, 0)

    shutil.rmtree(tmp_path / "cache")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, limits[1]))  # No file can grow, as on a full disk.
    try:
        warned = warnings_of_a_run()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert warned == 1
