"""The `$Section`s of a Gmsh file, as streams of numbers in text or in binary."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from romkit.arrays import Array
from romkit.errors import InputError
from romkit.formats.text import read_bytes, read_text

SAVE_AGAIN = "Check that the file is whole, or save it again from Gmsh in version 4.1 or 2.2."
_HEADER = re.compile(rb"\$MeshFormat\s+(\S+)\s+([01])\s+([48])[ \t\r]*\n")
_START = re.compile(rb"\$(\w+)[ \t\r]*\n")


class Numbers:
    """The numbers of a section, taken in turn. A type is `i4`, `f8` or `size`."""

    def __init__(self, name: str, content: bytes, size: str | None) -> None:
        self.name, self.content, self.size, self.at = name, content, size, 0
        if size is None:
            try:
                self.values = np.fromstring(content.strip(), sep=" ")
            except (ValueError, DeprecationWarning):
                raise self.damaged("holds text that is not a number") from None

    def take(self, kind: str, count: int) -> Array:
        if self.size is not None:
            values = self.records(np.dtype("<" + (self.size if kind == "size" else kind)), count)
        else:
            if not 0 <= count <= len(self.values) - self.at:
                raise self.damaged("ends too early")
            values = self.values[self.at : self.at + count]
            self.at += count
        return values if kind == "f8" else self.whole(values)

    def one(self, kind: str) -> int:
        return int(self.take(kind, 1)[0])

    def records(self, dtype: np.dtype[np.generic], count: int) -> Array:
        if not 0 <= count * dtype.itemsize <= len(self.content) - self.at:
            raise self.damaged("ends too early")
        values = np.frombuffer(self.content, dtype, count, self.at)
        self.at += values.nbytes
        return values

    def count_line(self) -> int:
        """Version 2 starts a section with a count in text, even in a binary file."""
        if self.size is None:
            return self.one("size")
        if not (line := re.match(rb"\s*(\d{1,18})[ \r]*\n", self.content)):
            raise self.damaged("does not start with a count")
        self.at = line.end()
        return int(line[1])

    def whole(self, values: Array) -> Array:
        if values.dtype.kind == "f" and not np.all(
            (abs(values) < 2**53) & (values == values.round())
        ):
            raise self.damaged("has another value where a whole number belongs")
        return values.astype(np.int64)

    def finish(self) -> None:
        if self.content[self.at :].strip() if self.size else self.at < len(self.values):
            raise self.damaged("holds more than it announces")

    def damaged(self, cause: str) -> InputError:
        return InputError(f"the section ${self.name} {cause}. {SAVE_AGAIN}")


class Sections:
    """`version` is 2, 4.0 or 4.1. `size` is the type of a binary file's counts, else None."""

    def __init__(self, file: Path) -> None:
        content = read_bytes(file)
        header = _HEADER.search(content)
        if header is None or header[2] == b"0":
            content = read_text(file).encode()
            header = _HEADER.search(content)
        if header is None:
            raise InputError(f"cannot be read in the gmsh format (no $MeshFormat). {SAVE_AGAIN}")
        version = header[1].decode(errors="replace")
        self.size = f"i{int(header[3])}" if header[2] == b"1" else None
        self.version = {"2": 2, "2.0": 2, "2.1": 2, "2.2": 2, "4": 4, "4.0": 4, "4.1": 4.1}.get(
            version
        )
        if self.version is None or (self.size and self.version == 4):
            form = "binary" if self.size else "text"
            raise InputError(f"Gmsh's {form} format {version} is not supported. {SAVE_AGAIN}")
        if self.size and not content.startswith(b"\1\0\0\0", header.end()):
            raise InputError("its binary numbers are not little-endian. Save it again as text.")
        self.contents = _contents(content, header.start())

    def numbers(self, name: str) -> Numbers:
        if name not in self.contents:
            raise InputError(f"it has no section ${name}. {SAVE_AGAIN}")
        return Numbers(name, self.contents[name], self.size)


def _contents(content: bytes, at: int) -> dict[str, bytes]:
    contents = {}
    while start := _START.search(content, at):
        name, end = start[1].decode(), content.find(b"$End" + start[1], start.end())
        if end < 0:
            raise InputError(f"it ends too early, in the section ${name}. {SAVE_AGAIN}")
        if name in contents and name in ("Nodes", "Elements"):
            raise InputError(f"it has several sections ${name}. {SAVE_AGAIN}")
        contents[name], at = content[start.end() : end], end + 1
    return contents
