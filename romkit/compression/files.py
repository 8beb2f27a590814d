"""Compressing a file, and writing it out again."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from romkit.arrays import norm
from romkit.compression.compressed import Layout, read_compressed, write_compressed
from romkit.compression.factorization import factorize
from romkit.errors import InputError, warn
from romkit.formats.archive import archive_kind, is_archive
from romkit.formats.atomic import replacing, require_writable, save_array
from romkit.formats.hdf5 import writing_hdf5
from romkit.formats.image import SUFFIXES, read_image, write_image
from romkit.formats.paraview import write_series
from romkit.formats.series import read_series
from romkit.formats.series.files import find_files
from romkit.formats.table import write_table
from romkit.formats.text import read_text
from romkit.models.result import Lifted
from romkit.pipeline.basis import build_basis, make_builder, name_of
from romkit.pipeline.rank_search import smallest_rank
from romkit.snapshots.snapshots import Snapshots

_MOST_RANK = 2000


def compress_file(
    source: Path,
    target: Path,
    builder: str,
    options: Mapping[str, Any],
    tolerance: float | None,
    field: Sequence[str] | None,
) -> dict[str, Any]:
    """Write the archive, at the rank of `options` or the smallest within `tolerance`."""
    options = dict(options)
    seed, time_axis = options.pop("seed", 0), options.pop("time_axis", None)
    chosen, files = make_builder(builder, options), find_files(source)[0]
    if target.suffix.lower() not in (".h5", ".hdf5") or target.resolve() in map(
        Path.resolve, files
    ):
        raise InputError(f"{target}: cannot be the archive. Name a new file that ends in .h5.")
    # Such as the numbers of the XDMF file that is being compressed.
    if target.exists() and not (is_archive(target) and archive_kind(target) == "archive"):
        raise InputError(f"{target}: exists, and is not an archive. Name a new file.")
    require_writable(target)
    snapshots, layout = _read(source, field, time_axis)
    measure = partial(factorize, snapshots, layout)
    if tolerance is None or "rank" in options:
        data, error = measure(build_basis(snapshots, chosen, seed=seed))
    else:
        most = min(_MOST_RANK, math.prod(layout.shape) // max(layout.shape))
        found = smallest_rank(snapshots, chosen, {"seed": seed}, measure, tolerance, most)
        data, error = found.product, found.error
    write_compressed(target, replace(data, notes={"basis": name_of(chosen), "error": error}))
    missed = tolerance is not None and not error <= tolerance
    if missed:
        warn(f"the error is {error:.2g}, above the tolerance. Raise the rank, or use the SVD.")
    return {
        "basis": name_of(chosen),
        "rank": data.rank,
        "shape": list(layout.shape),
        "error": error,
        "psnr": _psnr(snapshots, layout, error) if layout.is_image else None,
        "stored_numbers": data.numbers,
        "number_ratio": math.prod(layout.shape) / data.numbers,
        "size_ratio": sum(map(_bytes_of, files)) / target.stat().st_size,
        "tolerance_met": None if tolerance is None else not missed,
        "file": str(target),
    }


def _bytes_of(file: Path) -> int:
    """The size of a file, with that of the data which an XDMF or PVD file keeps beside it."""
    if file.suffix.lower() not in (".xdmf", ".xmf", ".pvd"):
        return file.stat().st_size
    named = set(re.findall(r'file="([^"]+)"|>\s*([^<>:]+\.h(?:df)?5):', read_text(file)))
    parts = {file, *(file.parent / (collected or stored) for collected, stored in named)}
    return sum(part.stat().st_size for part in parts if part.is_file())


def _read(
    source: Path, field: Sequence[str] | None, time_axis: int | None
) -> tuple[Snapshots, Layout]:
    if source.suffix.lower() in SUFFIXES:
        pixels = read_image(source)
        # As trajectories, the channels lie side by side for a POD, and are a third axis for a CP.
        channels = list(np.moveaxis(np.atleast_3d(pixels), -1, 0))
        return Snapshots(channels), Layout(
            pixels.shape, pixels.dtype.name, None, "image", None, None
        )
    series = read_series(source, field, time_axis=time_axis)
    snapshots = Snapshots(series.data, series.times, mesh=series.mesh)
    axis = series.time_axis % (len(snapshots.state_shape) + 1)
    shape = (*snapshots.state_shape[:axis], snapshots.shape[1], *snapshots.state_shape[axis:])
    dtype = np.dtype(series.dtype or snapshots.dtype).name
    return snapshots, Layout(shape, dtype, axis, series.name, series.times, snapshots._mesh)


def _psnr(snapshots: Snapshots, layout: Layout, error: float) -> float:
    """In dB, against the type's largest value; for floats, against the image's own range."""
    pixels, dtype = snapshots.to_array(), np.dtype(layout.dtype)
    peak = float(
        np.iinfo(dtype).max if dtype.kind in "iu" else np.nanmax(pixels) - np.nanmin(pixels)
    )
    rms = error * norm(np.nan_to_num(pixels)) / math.sqrt(pixels.size)
    return 20 * math.log10(peak / rms) if rms and peak else math.inf


def expand_file(source: Path, target: Path) -> dict[str, Any]:
    """Write an archive's data in the format that the suffix of `target` names."""
    data, suffix = read_compressed(source), target.suffix.lower()
    layout = data.layout
    if source.resolve() in (
        target.resolve(),
        target.resolve().with_suffix(".h5" if suffix == ".xdmf" else suffix),
    ):
        raise InputError(f"{target}: writing it would overwrite {source}. Choose another name.")
    named = {} if layout.times is None else {"time": layout.times}
    if suffix in SUFFIXES:
        write_image(target, data.expanded())
    elif suffix == ".xdmf" and layout.mesh is not None:
        times = np.arange(layout.matrix_shape[1]) if layout.times is None else layout.times
        write_series(target, layout.mesh, times, {"expanded": Lifted(*data.sides())})
    elif suffix == ".csv" and len(layout.shape) == 2:
        names = [f"column {k + 1}" for k in range(layout.shape[1])]
        write_table(target, names, data.expanded())
    elif suffix in _WRITERS:
        with replacing(target) as temporary, temporary.open("w+b") as stream:
            _WRITERS[suffix](stream, {layout.name: data.expanded()} | named)
    else:
        raise InputError(
            f"{target}: cannot be written from this archive. Name an image, an .npy, .npz, .mat "
            "or .h5 file, a .csv file for a matrix, or an .xdmf file for data with a mesh."
        )
    return {"shape": list(layout.shape), "type": layout.dtype, "file": str(target)}


def _write_matlab(stream: Any, arrays: dict[str, Any]) -> None:
    from scipy.io import savemat

    savemat(stream, {re.sub(r"^[^A-Za-z]+|\W", "x", name): a for name, a in arrays.items()})


def _write_hdf5(stream: Any, arrays: dict[str, Any]) -> None:
    with writing_hdf5(stream) as (file, _):
        file.update(arrays)


_WRITERS: dict[str, Callable[[Any, dict[str, Any]], None]] = {
    ".npy": lambda stream, arrays: save_array(stream, next(iter(arrays.values()))),
    ".npz": lambda stream, arrays: np.savez(stream, **arrays),
    ".mat": _write_matlab,
    ".h5": _write_hdf5,
    ".hdf5": _write_hdf5,
}
