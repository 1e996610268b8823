"""Write the stored studies of the current format: `python -m tests.store.make_fixtures`. Never once it is released.

Each config in the format's folder gives one. Those in `KILLED` are cut short, as a kill would leave them.
"""

import shutil
import tempfile
from pathlib import Path

import nkoray
from nkoray.config.study import read_study
from nkoray.files import write_json
from nkoray.store.records import FORMAT

FOLDER = Path(__file__).with_name(f"format_{FORMAT}")
KILLED = ("drawn",)


def main():
    for config in FOLDER.glob("*.yaml"):
        stored = config.with_suffix("")
        shutil.rmtree(stored, ignore_errors=True)
        stored.mkdir()
        with tempfile.TemporaryDirectory() as scratch:
            result = nkoray.optimize(**read_study(config, out=scratch).arguments)
            lines = Path(scratch, "journal.jsonl").read_bytes().splitlines(keepends=True)
            if config.stem in KILLED:
                lines = lines[: 2 * len(lines) // 3]
            else:
                shutil.copy(Path(scratch, "history.csv"), stored)
                write_json(stored / "result.json", result.to_dict() | {"folder": None})
            (stored / "journal.jsonl").write_bytes(b"".join(lines))


if __name__ == "__main__":
    main()
