import os
import subprocess
import uuid

from nkoray.processes import descendants


def test_a_program_that_shows_its_mark_only_after_the_first_look_is_ended(monkeypatch):
    """A program that is being started as its owner dies has, for a moment, no environment to read."""
    mark, sweep, programs = f"NKORAY_GUARD_{uuid.uuid4().hex.upper()}", descendants._sweep, []

    def look_then_start(mark):
        sweep(mark)
        if not programs:
            programs.append(subprocess.Popen(["sleep", "60"], env=os.environ | {mark: "1"}))

    monkeypatch.setattr(descendants, "_sweep", look_then_start)
    bystander = subprocess.Popen(["sleep", "60"])
    try:
        descendants._clean_up([], mark=mark)
        assert (programs[0].wait(10), bystander.poll()) == (-9, None)
    finally:
        for process in (*programs, bystander):
            process.kill()
            process.wait()
