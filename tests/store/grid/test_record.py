import os
import random

from nkoray.store.grid.record import GridRecord


def row(study, status="finished", **rest):
    return {"study": study, "status": status, "seconds": 1.5, "error": 'é "row": }\n', **rest}


def test_a_record_cut_at_any_byte_keeps_its_whole_lines_and_goes_on(tmp_path):
    GridRecord(tmp_path).append([row("a"), row("b")])
    path = tmp_path / "studies.jsonl"
    content = path.read_bytes()
    for cut in range(len(content) + 1):
        path.write_bytes(content[:cut])
        GridRecord(tmp_path).append([row("c")])
        kept = ["a", "b"][: content[:cut].count(b"\n")]
        record = GridRecord(tmp_path)
        assert [record.read(study) for study in record.entries] == [row(study) for study in [*kept, "c"]]


def test_lines_are_on_the_disk_when_append_returns(tmp_path, monkeypatch):
    """The real call goes through; what the disk is sure to hold is copied at each sync."""
    record, fsync, disk = GridRecord(tmp_path), os.fsync, []

    def watched_fsync(descriptor):
        fsync(descriptor)
        if os.path.samestat(os.fstat(descriptor), record.path.stat()):
            disk.append(record.path.read_bytes())

    monkeypatch.setattr(os, "fsync", watched_fsync)
    record.append([row("a"), row("b")])
    record.append([row("c")])
    assert [content.count(b"\n") for content in disk] == [2, 3]


def test_a_changed_line_is_reported_kept_and_counted_as_missing(tmp_path, caplog):
    GridRecord(tmp_path).append([row("a"), row("b", regret=0.25), row("c")])
    path = tmp_path / "studies.jsonl"
    path.write_bytes(damaged := path.read_bytes().replace(b"0.25", b"0.35"))
    record = GridRecord(tmp_path)
    assert list(record.entries) == ["a", "c"]
    assert "line 2" in caplog.text
    record.append([row("b")])
    assert path.read_bytes().startswith(damaged)


def test_a_reader_follows_the_writer_and_the_latest_line_wins(tmp_path):
    writer, reader = GridRecord(tmp_path), GridRecord(tmp_path)
    writer.append([row("a", "failed")])
    assert reader.refresh() == ["a"]
    assert reader.entries["a"].failed
    writer.append([row("a", regret=float("nan"))])
    assert reader.refresh() == ["a"]
    assert reader.read("a") == row("a", regret=None)


def test_every_number_and_text_comes_back_as_it_was(tmp_path):
    rng = random.Random(0)
    numbers = [rng.random() * 10.0 ** rng.randint(-320, 300) for _ in range(2000)] + [10**30 + 1, 5e-324]
    rows = [row("a", answer=numbers), row("b", error="no file caf\udce9")]
    GridRecord(tmp_path).append(rows)
    assert list(GridRecord(tmp_path).read_each(["a", "b"])) == rows
