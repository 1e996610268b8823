import errno
import os
import resource
import shutil
import signal

import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from nkoray import InputError
from nkoray.optimizer import StudyOptimizer
from nkoray.store.journal import Journal, read_journal
from nkoray.store.lock import folder_lock
from nkoray.store.stored import load_study
from tests.support.studies import Scripted, decided, flaky_bowl, records


def write(path, *new):
    with Journal(path) as journal:
        for record in new:
            journal.append(record)
        journal.sync()


def test_a_cut_at_every_byte_keeps_the_whole_lines_and_takes_more(tmp_path):
    path = tmp_path / "journal.jsonl"
    written = [{"n": n, "text": 'é\n"}'} for n in range(3)]
    write(path, *written)
    whole = path.read_bytes()
    for cut in range(len(whole) + 1):
        path.write_bytes(whole[:cut])
        write(path, {"n": "next"})
        assert read_journal(path) == [*written[: whole[: cut + 1].count(b"\n")], {"n": "next"}]


def test_a_study_cut_at_any_byte_resumes_to_the_same_study(optimize, tmp_path):
    options = {"simulator": flaky_bowl, "method": {"name": "eqi", "initial_points": 5}, "budget": 14}
    undisturbed = optimize(**options)
    whole = (undisturbed.folder / "journal.jsonl").read_bytes()
    assert undisturbed.failures

    @settings(
        max_examples=15,
        deadline=None,
        derandomize=True,
        database=None,
        suppress_health_check=list(HealthCheck),
    )
    @given(st.floats(0, 1).map(lambda share: int(share * len(whole))))
    @example(20)
    @example(len(whole) - 1)
    def resumes(cut):
        (undisturbed.folder / "journal.jsonl").write_bytes(whole[:cut])
        kept = records(undisturbed.folder)
        resumed = optimize(**options)
        assert records(undisturbed.folder)[: len(kept)] == kept
        assert resumed == undisturbed
        assert_frame_equal(decided(resumed.history), decided(undisturbed.history), check_exact=True)

    resumes()


DAMAGE = {
    "a digit changed": lambda lines: [*lines[:5], lines[5].replace(b"0.", b"1.", 1), *lines[6:]],
    "a line removed": lambda lines: lines[:5] + lines[6:],
    "a line repeated": lambda lines: lines[:5] + lines[4:],
    "two lines swapped": lambda lines: [*lines[:5], lines[6], lines[5], *lines[7:]],
    "a hole of zeros": lambda lines: [*lines[:5], bytes(40) + lines[5][40:], *lines[6:]],
}


@pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)
def test_damage_in_the_middle_is_reported_and_nothing_is_overwritten(optimize, damage):
    folder = optimize().folder
    path = folder / "journal.jsonl"
    path.write_bytes(b"".join(damage(path.read_bytes().splitlines(keepends=True))))
    before = {file.name: file.read_bytes() for file in folder.iterdir()}
    for attempt in (lambda: optimize(budget=40), lambda: load_study(folder)):
        with pytest.raises(InputError, match=r"journal\.jsonl is damaged at line 6"):
            attempt()
    assert {file.name: file.read_bytes() for file in folder.iterdir()} == before


def test_a_garbled_last_line_is_kept_aside(tmp_path, caplog):
    path = tmp_path / "journal.jsonl"
    write(path, {"n": 0}, {"n": 1})
    path.write_bytes(path.read_bytes().replace(b'"n":1', b'"n":7'))
    write(path, {"n": 2})
    assert read_journal(path) == [{"n": 0}, {"n": 2}]
    assert b'"n":7' in (tmp_path / "journal.jsonl.torn").read_bytes()
    assert "last line" in caplog.text


def test_windows_line_ends_are_no_damage(tmp_path):
    path = tmp_path / "journal.jsonl"
    write(path, {"n": 0}, {"n": 1})
    path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    write(path, {"n": 2})
    assert read_journal(path) == [{"n": 0}, {"n": 1}, {"n": 2}]


@pytest.mark.parametrize(
    ("name", "text"), [("journal.jsonl", '{"mine": 1}\n'), ("history.csv", "x\n"), ("grid.json", "{}")]
)
def test_files_that_are_not_this_studys_are_left_alone(optimize, tmp_path, name, text):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=name):
        optimize(out=tmp_path)
    assert (tmp_path / name).read_text() == text


def test_a_later_format_is_refused(optimize, tmp_path):
    write(tmp_path / "journal.jsonl", {"format": 4, "kind": "study"})
    with pytest.raises(InputError, match=r"format 4.*Upgrade"):
        optimize(out=tmp_path)


def test_a_second_coordinator_is_refused(optimize, tmp_path):
    with folder_lock(tmp_path / "study"), pytest.raises(InputError, match="another process"):
        optimize()
    assert not (tmp_path / "study" / "journal.jsonl").exists()


def test_a_full_disk_stops_the_study_and_the_same_call_goes_on(optimize, tmp_path):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    simulator = Scripted(tmp_path)
    resource.setrlimit(resource.RLIMIT_FSIZE, (3000, limits[1]))
    try:
        with pytest.raises(OSError, match="run the same command again") as failure:
            optimize(simulator)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    assert failure.value.errno == errno.EFBIG
    kept = records(tmp_path / "study", "increment")
    assert 0 < len(kept) < 30

    assert list(optimize(simulator).history.increment) == list(range(30))
    assert records(tmp_path / "study", "increment")[: len(kept)] == kept
    assert simulator.calls <= 31


def test_a_power_cut_loses_nothing_that_the_optimizer_has_used(optimize, tmp_path, monkeypatch):
    """The real calls go through; what the disk is sure to hold is copied at each sync."""
    disk = tmp_path / "disk"
    disk.mkdir()
    fsync, tell, told = os.fsync, StudyOptimizer.tell, []

    def watched_fsync(descriptor):
        fsync(descriptor)
        journal = tmp_path / "study" / "journal.jsonl"
        if os.path.samestat(os.fstat(descriptor), journal.stat()):
            shutil.copy(journal, disk)

    def watched_tell(optimizer, increment, *arguments, **options):
        told.append(increment.id in [record["id"] for record in records(disk, "increment")])
        tell(optimizer, increment, *arguments, **options)

    monkeypatch.setattr(os, "fsync", watched_fsync)
    monkeypatch.setattr(StudyOptimizer, "tell", watched_tell)
    optimize()
    assert told == [True] * 30
