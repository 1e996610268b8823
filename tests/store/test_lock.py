"""The folder's lock where `flock` is missing, as on some Lustre mounts, or holds only within a host."""

import errno
import fcntl
import subprocess
import sys

import pytest

from nkoray import InputError
from nkoray.simulators.command.folders import RunFolders
from nkoray.store.grid.record import GridRecord
from nkoray.store.journal import Journal, read_journal
from nkoray.store.lock import folder_lock, is_locked

HOLDER = """
import fcntl, pathlib, socket, sys
from nkoray.processes import lock
fcntl.flock = lambda *_: None
lock.BEAT_SECONDS = 0.05
if sys.argv[2]:
    socket.gethostname = lambda: sys.argv[2]
with lock.exclusive(pathlib.Path(sys.argv[1], ".lock"), wait=0):
    print(flush=True)
    input()
"""


def unsupported(*_):
    raise OSError(errno.ENOSYS, "Function not implemented")


@pytest.mark.parametrize(
    ("host", "flock"), [("", unsupported), ("node7", unsupported), ("node7", fcntl.flock)]
)
def test_a_dead_holder_is_told_from_a_live_one(tmp_path, monkeypatch, host, flock):
    monkeypatch.setattr(fcntl, "flock", flock)
    command = [sys.executable, "-c", HOLDER, tmp_path, host]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        assert is_locked(tmp_path)
        with pytest.raises(InputError, match=f"process {holder.pid} on {host}"), folder_lock(tmp_path):
            pass
        holder.kill()
    monkeypatch.setattr("nkoray.processes.lock.SILENCE_SECONDS", 0.3)
    with folder_lock(tmp_path):
        assert is_locked(tmp_path)
    assert not is_locked(tmp_path)


@pytest.mark.parametrize("had_written", [False, True])
def test_a_coordinator_that_passed_for_dead_neither_writes_nor_cuts_the_journal(tmp_path, had_written):
    def write(journal, name):
        journal.append({"by": name})
        journal.sync()

    path = tmp_path / "journal.jsonl"
    with Journal(path) as frozen:
        if had_written:
            write(frozen, "first")
        with Journal(path) as successor:
            write(successor, "second")
        with pytest.raises(InputError, match="another process has written"):
            write(frozen, "first")
    assert read_journal(path) == [{"by": "first"}] * had_written + [{"by": "second"}]


def test_nor_a_grids_record(tmp_path):
    frozen, successor = GridRecord(tmp_path), GridRecord(tmp_path)
    successor.append([{"study": "second", "status": "failed", "seconds": 0}])
    with pytest.raises(InputError, match="another process has written"):
        frozen.append([{"study": "first", "status": "failed", "seconds": 0}])
    assert list(GridRecord(tmp_path).entries) == ["second"]


def test_nor_does_it_remove_the_folders_that_its_successor_is_running_in(optimize, tmp_path):
    folders, in_use = RunFolders(tmp_path / "study" / "work"), []

    def be_succeeded(params, rng):
        in_use.append(folders.create("increment"))
        folders.note_use(in_use[-1], running=True, keep=False)
        with Journal(tmp_path / "study" / "journal.jsonl") as successor:
            successor.append({"kind": "start"})
            successor.sync()
        return 0.0

    with pytest.raises(InputError, match="another process has written"):
        optimize(be_succeeded)
    assert [folder.exists() for folder in in_use] == [True]
