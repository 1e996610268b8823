"""The one place where a user's file becomes text."""

import codecs
import json
from pathlib import Path

from nkoray.errors import InputError, closest

_SPREADSHEETS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
UNDECODED = "\ufffd"


def read_text(path: Path, max_bytes: int, *, code_page: str | None = None) -> str:
    """The file's text, with plain line ends.

    A file that is not Unicode is read in `code_page`; without one, its odd bytes become `UNDECODED`.
    """
    content = _read_bytes(path, max_bytes)
    if content.startswith(_SPREADSHEETS):
        raise InputError(f"{path} is a workbook or an archive, not text. Save a sheet as CSV (UTF-8).")
    encoding = json.detect_encoding(content)  # by its mark or its zero bytes, as YAML 1.2 does too
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        if not encoding.startswith("utf-8"):
            raise InputError(f"{path} is cut short or is not valid {encoding}. Save it as UTF-8.") from None
        text = content.removeprefix(codecs.BOM_UTF8).decode(code_page or "utf-8", errors="replace")
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")  # DOS ends a file with Ctrl-Z
    if "\x00" in text:
        raise InputError(f"{path} holds binary data, not text. Save it as UTF-8 text.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _read_bytes(path: Path, max_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(max_bytes + 1)
    except FileNotFoundError:
        nearby = sorted(p.name for p in path.parent.glob("*") if p.suffix == path.suffix and p.is_file())
        hint = closest(path.name, nearby) if 0 < len(nearby) <= 20 else "Check its name and its folder."
        raise InputError(f"There is no file {path}. {hint}") from None
    except IsADirectoryError:
        raise InputError(f"{path} is a folder. Name a file in it.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {path}: {getattr(error, 'strerror', error)}.") from None
    if len(content) > max_bytes:
        raise InputError(
            f"{path} is larger than the limit of {max_bytes // 2**20} MiB. Is it the right file?"
        )
    return content
