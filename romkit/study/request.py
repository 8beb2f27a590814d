"""The sections of a case file that every kind of study reads alike."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from romkit.arrays import Array
from romkit.errors import InputError
from romkit.formats.mesh import Mesh
from romkit.formats.text import existing_file
from romkit.pipeline.tolerance import Request
from romkit.snapshots.intake import as_weights
from romkit.study.case_file import Study
from romkit.study.signals import finite_table


def read_request(study: Study, mesh: Mesh | None, size: int) -> Request:
    """How the case file wants its basis built."""
    request = unweighted_request(study)
    return replace(request, options=request.options | {"weights": _weights(study, mesh, size)})


def unweighted_request(study: Study) -> Request:
    """What is known before there are snapshots, whose mesh and size the weights need."""
    options = {"center": study.file.basis.center}
    return Request(study.builder, study.file.tolerance, study.file.seed, options)


def refuse_keys(study: Study, keys: list[str], reason: str) -> None:
    """Refuse the sections of the case file that do not apply, rather than ignore them."""
    for key in keys:
        if study.document.data.get(key):
            with study.at(key):
                raise InputError(f"{key} does not apply to {study.case.name}: {reason}. Remove it.")


def _weights(study: Study, mesh: Mesh | None, size: int) -> Array | None:
    """The weights that the case file names."""
    given = study.file.basis.weights
    with study.at("basis", "weights"):
        if given is None:
            return None
        if given != "volume":
            return as_weights(_read_numbers(given), size)
        if mesh is None:
            raise InputError("this case has no mesh to take volumes from. Give a file of weights.")
        return mesh.volumes()


def _read_numbers(path: Path) -> Any:
    if path.suffix.lower() != ".npy":
        return finite_table(path).values
    file = existing_file(path)
    try:
        return np.array(np.lib.format.open_memmap(file, mode="r"))
    except (OSError, ValueError):
        raise InputError(
            f"{path}: is not a NumPy array of numbers. Write it with numpy.save, or as CSV."
        ) from None
