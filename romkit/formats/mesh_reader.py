"""Reading a mesh file with its tagged groups."""

from __future__ import annotations

import io
import os
import warnings
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np

from romkit.errors import InputError, suggest, warn
from romkit.formats.mesh import Mesh, from_meshio


def read_mesh(path: str | os.PathLike[str]) -> Mesh:
    """The mesh in a file of any format that meshio reads, which its suffix tells.

    Its groups are Gmsh's physical groups, cell sets, MED groups or integer cell data.
    """
    file = Path(path).expanduser()
    source = read_meshio(file)
    try:
        mesh = from_meshio(source)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    return _without_repeated_cells(mesh) if _format(file) == "gmsh" else mesh


def read_meshio(file: Path) -> Any:
    """The `meshio.Mesh` in a file, with its data."""
    file_format = _format(file)
    source = _read_quietly(file, file_format)
    if file_format == "gmsh" and not source.cells:
        raise _unreadable(file, file_format, "it has no elements")
    return source


def _format(file: Path) -> str:
    from meshio import extension_to_filetypes as formats

    try:
        with file.open("rb") as stream:
            start = stream.read(64).lstrip()
    except OSError as error:
        raise InputError(
            f"{file}: cannot be opened ({error.strerror}). Give the path of a mesh file."
        ) from None
    if not start:
        raise InputError(f"{file}: is empty. Export the mesh again.")
    suffix = next((s for s in formats if file.name.lower().endswith(s)), None)
    if suffix is None:
        raise InputError(
            f"{file}: its suffix is not that of a mesh format. {suggest(file.suffix, formats)}"
        )
    if suffix == ".msh":
        return "ansys" if start.startswith(b"(") else "gmsh"
    return str(formats[suffix][0])


def _read_quietly(file: Path, file_format: str) -> Any:
    """meshio prints its doubts, and meets a bad file with any exception, or with an exit."""
    import meshio

    printed = io.StringIO()
    try:
        with redirect_stdout(printed), redirect_stderr(printed), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            source = meshio.read(file, file_format)
    except ImportError as error:
        raise InputError(
            f"{file}: the {file_format} format needs the package {error.name}. Install it."
        ) from error
    except SystemExit:
        raise _unreadable(file, file_format, printed.getvalue().split("Error:")[0]) from None
    except Exception as error:
        raise _unreadable(file, file_format, str(error)) from error
    for remark in " ".join(printed.getvalue().split()).split("Warning: "):
        if "not closed" in remark:
            raise _unreadable(file, file_format, "it ends too early")
        if remark and "tag data" not in remark:  # Gmsh's partition numbers are of no use here
            warn(f"{file}: {remark.strip()}")
    return source


def _unreadable(file: Path, file_format: str, cause: str) -> InputError:
    cause = " ".join(cause.split())[:200].rstrip(".")
    return InputError(
        f"{file}: cannot be read in the {file_format} format{f' ({cause})' if cause else ''}. "
        "Check that the file is whole, or export it again as Gmsh 2.2 or 4.1, MED or VTU."
    )


def _without_repeated_cells(mesh: Mesh) -> Mesh:
    """Gmsh 2 writes a cell once for each group that it is in, but it must count only once."""
    cells = []
    members: dict[str, list[Any]] = {name: [] for name in mesh.groups}
    for cell_type in dict.fromkeys(block.type for block in mesh.cells):
        blocks = [i for i, block in enumerate(mesh.cells) if block.type == cell_type]
        nodes = np.concatenate([mesh.cells[i].nodes for i in blocks])
        starts = np.cumsum([0, *(len(mesh.cells[i].nodes) for i in blocks[:-1])])
        _, first, same = np.unique(np.sort(nodes), axis=0, return_index=True, return_inverse=True)
        kept = np.sort(first)
        place = np.searchsorted(kept, first)[same.ravel()]
        cells.append((cell_type, nodes[kept]))
        for name, group in mesh.groups.items():
            old = [group.members[i] + start for i, start in zip(blocks, starts, strict=True)]
            members[name].append(np.unique(place[np.concatenate(old)]))
    if sum(len(nodes) for _, nodes in cells) == mesh.cell_count:
        return mesh
    groups = {name: (g.dimension, g.number, members[name]) for name, g in mesh.groups.items()}
    return Mesh(mesh.points, cells, groups)
