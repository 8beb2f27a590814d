"""Paths, text and numbers as people type and save them."""

from __future__ import annotations

import codecs
import difflib
import gzip
import math
import os
import re
import stat
import unicodedata
import zlib
from contextlib import suppress
from pathlib import Path

from romkit.errors import InputError

MAX_UNPACKED_BYTES = 2**32

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_NUMBER = re.compile(r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?", re.ASCII)
_NUMBER_SPELLINGS = str.maketrans("−–EDd", "--eee")


def user_path(text: str, base: Path) -> Path:
    """The path that `text` means: `~` is home, `\\` is `/`, and the rest starts at `base`."""
    slashed = text.replace("\\", "/")
    if re.match(r"[A-Za-z]:/", slashed):
        return Path(slashed)
    # An accent is one character in most editors, and two in file names that come from macOS.
    spellings = [slashed, *(unicodedata.normalize(form, slashed) for form in ("NFC", "NFD")), text]
    paths = [base / at_home(spelling) for spelling in spellings]
    return next(filter(os.path.exists, paths), paths[0])


def existing_file(path: str | os.PathLike[str]) -> Path:
    """`path` with `~` expanded, once it is known to be a file that may be read."""
    file = at_home(path)
    try:
        mode = file.stat().st_mode
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{file}: no such file. {_remedy_for_missing(file)}") from None
    except (OSError, ValueError) as error:
        raise _unreadable(file, error) from error
    if stat.S_ISDIR(mode):
        raise InputError(f"{file}: this is a folder. Name a file in it.")
    if not os.access(file, os.R_OK):
        raise InputError(f"{file}: no permission to read it. Change its permissions, or copy it.")
    return file


def read_bytes(path: str | os.PathLike[str], *, limit: int | None = None) -> bytes:
    """The content of a file, unpacked if it is gzipped; refused past `limit` bytes."""
    file = existing_file(path)
    try:
        with file.open("rb") as stream:
            if stream.peek(2).startswith(b"\x1f\x8b"):
                limit = limit or MAX_UNPACKED_BYTES
                content = _unpack(gzip.GzipFile(fileobj=stream), limit + 1)
            else:
                content = stream.read(limit + 1 if limit else -1)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(
            f"{file}: the gzip data is damaged or cut short. Copy or pack the file again."
        ) from error
    except OSError as error:
        raise _unreadable(file, error) from error
    if limit and len(content) > limit:
        raise InputError(
            f"{file}: holds more than the limit of {limit:,} bytes. "
            "Check that it is the right file, or split it."
        )
    return content


def read_text(path: str | os.PathLike[str], *, limit: int | None = None) -> str:
    """The text of a file in Unicode or Windows-1252, with `\\n` for every line end."""
    content = read_bytes(path, limit=limit)
    try:
        text = _decode(content)
    except UnicodeDecodeError:
        text = None
    if text is None or "\0" in text:
        raise InputError(
            f"{path}: this is not a text file, or it is damaged. "
            "Save it as plain text (a spreadsheet as CSV)."
        )
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    # DOS programs end a file with Ctrl-Z.
    return text.lstrip("\ufeff").removesuffix("\x1a")


def parse_number(text: str) -> float | None:
    """The finite number that `text` spells, as in `1e-3`, `1.0D-3`, `010` or `−2`; else None."""
    spelled = text.strip().translate(_NUMBER_SPELLINGS)
    if _NUMBER.fullmatch(spelled) and math.isfinite(number := float(spelled)):
        return number
    return None


def _decode(content: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return content.decode(encoding)
    # In UTF-16, every other byte of a digit or a Latin letter is zero.
    start = content[:4096]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 8:
        return content.decode("utf-16-be" if even > odd else "utf-16-le")
    content = content.removeprefix(codecs.BOM_UTF8)
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        # Byte by byte, because a file that two editors have touched may hold both encodings.
        return re.sub("[\udc80-\udcff]", _as_windows, content.decode("utf-8", "surrogateescape"))


def _as_windows(stray: re.Match[str]) -> str:
    return stray[0].encode("utf-8", "surrogateescape").decode("cp1252", errors="replace")


def _unpack(stream: gzip.GzipFile, size: int) -> bytes:
    """Up to `size` bytes. One `read(size)` would set that much memory aside at once."""
    pieces = []
    while piece := stream.read(min(size, 2**24)):
        pieces.append(piece)
        size -= len(piece)
    return b"".join(pieces)


def at_home(path: str | os.PathLike[str]) -> Path:
    """The path with `~` expanded."""
    try:
        return Path(path).expanduser()
    except (RuntimeError, ValueError):  # a name such as ~draft.csv, where there is no such user
        return Path(path)


def _remedy_for_missing(file: Path) -> str:
    missing = next((part for part in reversed(file.parents) if not part.is_dir()), file)
    with suppress(OSError):
        names = {entry.name.casefold(): entry for entry in missing.parent.iterdir()}
        for near in difflib.get_close_matches(missing.name.casefold(), names, cutoff=0.7):
            if (meant := names[near] / file.relative_to(missing)).exists():
                return f"Did you mean {meant}?"
    if missing != file:
        return f"There is no folder {missing.absolute()}: check the path."
    return f"Check the name, or put the file in {file.absolute().parent}."


def _unreadable(file: Path, error: Exception) -> InputError:
    cause = getattr(error, "strerror", None) or error
    return InputError(f"{file}: cannot be read ({cause}). Check the path and its permissions.")
