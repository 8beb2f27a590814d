"""Opening HDF5 files that a stranger may have written."""

from __future__ import annotations

import os
from typing import Any

from romkit.errors import InputError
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
            # It retries a failed checksum for hours, so no other file is opened that way.
            if "already open" not in str(error) and "SWMR" not in str(error):
                raise
            return h5py.File(file, "r", locking=False, swmr=True)
    except OSError as error:
        if not h5py.is_hdf5(file):
            raise InputError(f"{path}: this is not an HDF5 file. Check the name.") from None
        raise InputError(
            f"{path}: the file is truncated, damaged or still being written ({error}). "
            "Copy it again, or write it again."
        ) from None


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
