"""Reading a mesh file with its tagged groups."""

from __future__ import annotations

import io
import mmap
import os
import warnings
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

from romkit.errors import InputError, suggest, warn
from romkit.formats.abaqus_mesh import read_abaqus
from romkit.formats.gmsh_mesh import read_gmsh
from romkit.formats.med_mesh import read_med
from romkit.formats.mesh import Mesh, from_meshio
from romkit.formats.text import at_home

_READERS = {"abaqus": read_abaqus, "gmsh": read_gmsh, "med": read_med}
# meshio's readers of these wait for ever for the rest of a file that is cut short.
_UNSAFE = {"ansys", "ply", "off", "tetgen", "mdpa", "tecplot", "nastran"}
_SAVE_AGAIN = "export it again as Gmsh 2.2 or 4.1, MED, Abaqus or VTU"


def read_mesh(path: str | os.PathLike[str]) -> Mesh:
    """The mesh in a Gmsh, Abaqus, MED, VTU, XDMF or other file, whose suffix tells the format.

    Its groups are Gmsh's physical groups, Abaqus's sets and surfaces, MED's groups, or else
    cell sets and integer cell data.
    """
    file = at_home(path)
    reader = _READERS.get(_format(file))
    try:
        return reader(file) if reader else from_meshio(read_meshio(file))
    except InputError as error:
        if str(error).startswith(f"{file}:"):
            raise
        raise InputError(f"{file}: {error}") from error.__cause__


def read_meshio(file: Path) -> Any:
    """The `meshio.Mesh` in a file, with its data."""
    file_format = _format(file)
    if file_format in _UNSAFE:
        raise InputError(
            f"{file}: the {file_format} format is not supported. Open the mesh in the program "
            f"that made it, or in Gmsh, and {_SAVE_AGAIN}."
        )
    if file_format == "vtu" and _has_several_pieces(file):
        raise InputError(
            f"{file}: holds several pieces, of which meshio keeps only the last one's cells. "
            "Merge them (in ParaView, with Merge Blocks), or write a file for each."
        )
    source = _read_quietly(file, file_format)
    if file_format == "gmsh" and not source.cells:
        raise _unreadable(file, file_format, "it has no elements")
    return source


def _has_several_pieces(file: Path) -> bool:
    with file.open("rb") as stream, mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as text:
        return text.find(b"<Piece", text.find(b"<Piece") + 1) >= 0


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
    except KeyError as error:
        raise _unreadable(file, file_format, f"{error} is missing or not supported") from error
    except Exception as error:
        raise _unreadable(file, file_format, str(error)) from error
    for remark in " ".join(printed.getvalue().split()).split("Warning: "):
        if "not closed" in remark:
            raise _unreadable(file, file_format, "it ends too early")
        if "cannot handle" in remark:  # meshio would leave these cells out
            raise _unreadable(file, file_format, remark)
        if remark and "tag data" not in remark:  # Gmsh's partition numbers are of no use here
            warn(f"{file}: {remark.strip()}")
    return source


def _unreadable(file: Path, file_format: str, cause: str) -> InputError:
    cause = " ".join(cause.split())[:200].rstrip(".")
    return InputError(
        f"{file}: cannot be read in the {file_format} format{f' ({cause})' if cause else ''}. "
        f"Check that the file is whole, or {_SAVE_AGAIN}."
    )
