"""Snapshots in a mapped file, and states that spill to one."""

from __future__ import annotations

import mmap
import shutil
import tempfile
from contextlib import suppress
from typing import IO, Any

import numpy as np

from romkit.arrays import Array, working_type
from romkit.errors import InputError
from romkit.memory import format_bytes
from romkit.snapshots.storage import spans

# Entries of a tile, and the most that it spans along the direction in which they are stored.
_TILE, _RUN = 2**22, 2**16
# A read lets go of the file's pages after it has reached across this many bytes.
_REACH = 2**26


def mapping_of(array: Any) -> mmap.mmap | None:
    """The map behind a view of a NumPy memory map, unless that holds changes of its own."""
    while isinstance(array, np.ndarray):
        if isinstance(array, np.memmap) and array.mode == "c":
            return None
        array = array.base
    return array if isinstance(array, mmap.mmap) else None


class Mapped:
    """A matrix in a mapped file, of which only the pages last read count as memory."""

    def __init__(self, array: Array) -> None:
        self.array, self.dtype = array, working_type(array.dtype)
        self.shape: tuple[int, int] = (array.shape[0], array.shape[1])
        self.slow = int(abs(array.strides[1]) > abs(array.strides[0]))
        run = min(self.shape[1 - self.slow], _RUN)
        self.tile: tuple[int, int] = (run, _TILE // run) if self.slow else (_TILE // run, run)

    def read(self, rows: slice, columns: slice) -> Array:
        block = self.array[rows, columns]
        self._release()
        lines = np.moveaxis(block, self.slow, 0)
        # The system maps more than is touched, so a thin cut across the lines costs their length.
        if len(lines) * min(abs(lines.strides[0]), lines[0].nbytes + 2**21) <= 4 * _REACH:
            return block.astype(self.dtype, copy=False)
        copy = np.empty(lines.shape, self.dtype)
        for part in spans(len(lines), _REACH // min(abs(lines.strides[0]), _REACH)):
            copy[part] = lines[part]
            self._release()
        return np.moveaxis(copy, 0, self.slow)

    def _release(self) -> None:
        if (mapping := mapping_of(self.array)) is not None and hasattr(mmap, "MADV_DONTNEED"):
            mapping.madvise(mmap.MADV_DONTNEED)


class Spool:
    """States, one after another: in memory within the budget, and past it in a scratch file.

    That file has no name, so the system removes it however the process ends.
    """

    def __init__(self, budget: int, expected: int = 0) -> None:
        self.budget, self.size = budget, 0
        self.file: IO[bytes] | None = None
        self.buffer: Any = np.empty(expected, np.uint8) if 0 < expected <= budget else bytearray()
        if expected > budget and expected > (free := shutil.disk_usage(tempfile.gettempdir()).free):
            raise InputError(
                f"the snapshots would take {format_bytes(expected)}, which neither memory nor the "
                f"{format_bytes(free)} of scratch space can hold. Take fewer samples or steps, "
                "set TMPDIR to a larger disk, or use a single-pass builder."
            )

    def append(self, states: Array) -> None:
        data = np.ascontiguousarray(states).reshape(-1).view(np.uint8)
        try:
            if self.file is None and self.size + len(data) > self.budget:
                self.file = tempfile.TemporaryFile()  # noqa: SIM115
                self.file.write(memoryview(self.buffer)[: self.size])
                self.buffer = None
            if self.file is not None:
                self.file.write(data.data)
                self.file.flush()
            else:
                self.buffer[self.size : self.size + len(data)] = data.data
        except OSError as error:
            if self.file is not None:
                with suppress(OSError):
                    self.file.close()
            raise InputError(
                f"the snapshots cannot be written to {tempfile.gettempdir()} ({error.strerror}). "
                "Free some space, or set TMPDIR to another disk."
            ) from None
        self.size += len(data)

    def matrix(self, rows: int, dtype: Any) -> Array:
        """All that was appended, with a state in each column."""
        numbers: Array
        if self.file is None:
            numbers = np.frombuffer(self.buffer, np.uint8, self.size).view(dtype)
        else:
            with self.file:
                numbers = np.memmap(self.file, dtype, "r")
        return numbers.reshape(-1, rows).T
