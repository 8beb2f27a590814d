"""Opening HDF5 files that a stranger may have written, and writing them on a disk that may fill."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from romkit.errors import InputError
from romkit.formats.atomic import uninterrupted
from romkit.formats.text import existing_file


def open_hdf5(path: str | os.PathLike[str]) -> Any:
    """The `h5py.File`, open for reading."""
    import h5py

    file = existing_file(path)
    try:
        try:
            return h5py.File(file, "r", locking=False)
        except OSError as error:
            # Only the single-writer mode opens a file whose writer is at work, or was killed.
            if "already open" not in str(error) and "SWMR" not in str(error):
                raise
            return _open_beside_writer(file)
    except OSError as error:
        if not h5py.is_hdf5(file):
            raise InputError(f"{path}: this is not an HDF5 file. Check the name.") from None
        raise InputError(
            f"{path}: the file is truncated, damaged or still being written ({error}). "
            "Copy it again, or write it again."
        ) from None


def _open_beside_writer(file: os.PathLike[str]) -> Any:
    import ctypes

    import h5py

    access = h5py.h5p.create(h5py.h5p.FILE_ACCESS)
    access.set_file_locking(False, True)
    # This mode retries a failed checksum 100 times, doubling its pause from a nanosecond, which
    # takes hours. 28 tries take a fraction of a second, but h5py does not wrap the setting.
    with suppress(OSError, AttributeError):
        library = ctypes.PyDLL(h5py.h5p.__file__)
        library.H5Pset_metadata_read_attempts(ctypes.c_int64(access.id), 28)
    flags = h5py.h5f.ACC_RDONLY | h5py.h5f.ACC_SWMR_READ
    return h5py.File(h5py.h5f.open(os.fsencode(file), flags, access))


def local_item(file: Any, name: str) -> Any:
    """The group or dataset `name`, provided that reaching it opens no other file."""
    import h5py

    item = file
    for part in filter(None, name.split("/")):
        link = item.get(part, getlink=True)
        if link is None:
            raise KeyError(f"{name} is missing")
        if not isinstance(link, h5py.HardLink):
            raise ValueError(f"{name} is a link, which romkit does not follow")
        item = item[part]
    if isinstance(item, h5py.Dataset) and (item.is_virtual or item.external):
        raise ValueError(f"{name} keeps its data in other files, which romkit does not open")
    return item


@contextmanager
def writing_hdf5(
    stream: Any, mode: str = "w", **options: Any
) -> Iterator[tuple[Any, Callable[[], None]]]:
    """Yield an `h5py.File` on a binary stream, and a function to call between long writes.

    HDF5 can crash after a write has failed or was interrupted. So it is told of neither: both are
    raised by that function, or once the file is closed.
    """
    import h5py

    shield = _Shield(stream)
    with uninterrupted() as deliver:

        def check() -> None:
            deliver()
            if shield.error:
                raise shield.error

        try:
            with h5py.File(shield, mode, **options) as file:
                yield file, check
        finally:
            check()


class _Shield:
    """A stream that keeps its first error to itself."""

    def __init__(self, stream: Any) -> None:
        self.stream = stream
        self.error: OSError | None = None

    def __getattr__(self, name: str) -> Callable[..., Any]:
        method = getattr(self.stream, name)

        def shielded(*arguments: Any) -> Any:
            try:
                return method(*arguments)
            except OSError as error:
                self.error = self.error or error
                return 0

        setattr(self, name, shielded)
        return shielded
