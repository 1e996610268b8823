"""Write the stored studies of format 2: `python -m tests.store.make_format_2`. Never once that format is released."""

import shutil
import tempfile
from pathlib import Path

import nkoray
from nkoray.config.study import read_study
from nkoray.files import write_json

FOLDER = Path(__file__).with_name("format_2")


def main():
    for name in ("goals", "timed"):
        stored = FOLDER / name
        shutil.rmtree(stored, ignore_errors=True)
        stored.mkdir()
        with tempfile.TemporaryDirectory() as scratch:
            result = nkoray.optimize(**read_study(FOLDER / f"{name}.yaml", out=scratch).arguments)
            lines = Path(scratch, "journal.jsonl").read_bytes().splitlines(keepends=True)
            if name == "timed":  # as a kill would leave it
                lines = lines[: 2 * len(lines) // 3]
            else:
                shutil.copy(Path(scratch, "history.csv"), stored)
                write_json(stored / "result.json", result.to_dict() | {"folder": None})
            (stored / "journal.jsonl").write_bytes(b"".join(lines))


if __name__ == "__main__":
    main()
