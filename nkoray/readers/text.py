"""The one place where a user's file becomes text."""

import codecs
import contextlib
import json
import re
from pathlib import Path

from nkoray.errors import InputError, closest

_SPREADSHEETS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
UNDECODED = "\ufffd"
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")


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


def program_text(content: bytes) -> str:
    """What a program wrote, with plain line ends: as UTF-8, unless a mark or an XML declaration says otherwise."""
    is_marked = content.startswith(
        (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, b"\0\0\xfe\xff")
    )
    encoding: str = json.detect_encoding(content) if is_marked or b"<\0" in content[:3] else "utf-8"
    if declared := _DECLARED.match(content):
        with contextlib.suppress(LookupError, UnicodeError):
            if b"<?xml".decode(declared[1].decode()) == "<?xml":  # Some declare UTF-16, and write UTF-8.
                encoding = declared[1].decode()
    return content.decode(encoding, errors="replace").replace("\r\n", "\n").replace("\r", "\n")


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
