"""A model in the form of control theory: E x' = A x + B u, y = C x."""

from __future__ import annotations

import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar

import romkit
from romkit.formats import MatrixFiles
from romkit_files import templates
from romkit_files.sources import (
    Initial,
    Terms,
    as_terms,
    blaming,
    read_sources,
    require_time,
    size_of,
    vectors,
)
from romkit_files.stability import at_middle, has_wrong_sign

_OPTIONS = {"stiffness": "A", "mass": "E", "load": "B", "outputs": "C"}


class StateSpace(romkit.Case):
    """E x' = A x + B u, y = C x from files, with inputs u1, u2, ... and outputs y1, y2, ..."""

    name: ClassVar[str] = "state-space"
    template: ClassVar[str] = templates.STATE_SPACE
    template_files: ClassVar[Mapping[str, str]] = templates.STATE_SPACE_FILES

    file: Path | None = None
    """A MATLAB or .npz file with the matrices, or FILE:NAME for a struct in it."""
    E: Terms | None = None
    """FILE, FILE:NAME, or a list of [coefficient, file] terms. By default, the identity."""
    A: Terms | None = None
    """Likewise. Each of E, A, B and C takes the place of the one in file."""
    B: Path | None = None
    """A column for each input. An input that the case file does not give is 1."""
    C: Path | None = None
    """A row for each output."""
    initial: Initial = 0.0
    """A number, an expression in the parameters, or a file with a state."""

    def build(self, setup: romkit.Setup) -> romkit.LinearModel:
        require_time(setup, "a state-space model runs in time")
        try:
            return _model(self._read(), setup)
        except romkit.InputError as error:
            if error.key:
                first = _OPTIONS.get(str(error.key[0]), error.key[0])
                is_in_file = (
                    self.file and first in tuple("EABCD") and not dict(self).get(str(first))
                )
                error.key = ("file",) if is_in_file else (first, *error.key[1:])
            raise

    def _read(self) -> dict[str, Any]:
        files = MatrixFiles()
        given = {name: value for name, value in self if value is not None and name != "file"}
        with blaming("file"):
            names = files.names(self.file) if self.file else {}
            sources = {**_members(names, given), **given}
        for name in "AB":
            if name not in sources:
                held = f" The file holds: {', '.join(list(names)[:30]) or 'no such matrices'}."
                raise romkit.InputError(
                    f"there is no matrix {name}.{held if self.file else ''} Give {name}: FILE, "
                    "or a file with plain matrices A, B, C and E (in MATLAB, from dssdata).",
                    name,
                )
        return read_sources(sources, files)


def _members(names: Mapping[str, str], given: Mapping[str, Any]) -> dict[str, Path]:
    """The sources of E, A, B, C and D, which stand at the top of the file or in one struct."""
    found: dict[str, dict[str, Path]] = {}
    for name, source in sorted(names.items(), reverse=True):  # A comes after a, and so holds.
        # A cell such as E{1} counts as E, so that it is refused and not taken for absent.
        if parts := re.fullmatch(r"(?i)(.*\.)?([A-EM])([{(][^.]*)?", name):
            member = Path(source.removesuffix(parts[3] or ""))
            found.setdefault(parts[1] or "", {})[parts[2].upper()] = member
    systems = [owner for owner in found if "A" in found[owner]] or list(found)
    if len(systems) > 1 and "" not in systems:
        listed = ", ".join(sorted(owner[:-1] for owner in systems))
        raise romkit.InputError(f"the file holds several systems: {listed}. Give FILE:NAME.")
    members = found[min(systems)] if systems else {}
    if members.pop("M", None) and "E" not in {**members, **given}:
        warnings.warn(
            "the file holds M but no E, so E is the identity. If M is the mass, give E: FILE:M.",
            romkit.RomkitWarning,
            stacklevel=2,
        )
    return members


def _model(read: Mapping[str, Any], setup: romkit.Setup) -> romkit.LinearModel:
    from scipy.sparse import eye_array

    if "D" in read and (read["D"] != 0).sum():
        raise romkit.InputError(
            "D is not zero, and romkit's outputs are y = C x, without D u. Name E, A, B and C one "
            "by one, as in A: FILE:A, and add D u to the outputs yourself.",
            "D",
        )
    # MATLAB marks the identity by an empty E.
    A, E = as_terms(read["A"]), [term for term in as_terms(read.get("E")) if term[1].shape[0]]
    size = size_of({"A": A, "E": E})
    E = E or [(1.0, eye_array(size))]
    stiffness = [(coefficient, -matrix) for coefficient, matrix in A]
    B = {f"u{k}": b for k, b in enumerate(vectors(read["B"], size, ("B",), by_rows=False), 1)}
    C = vectors(read["C"], size, ("C",), by_rows=True) if "C" in read else []
    for name in setup.inputs:
        if name not in B:
            raise romkit.InputError(
                f"{name} is not an input of this model. The columns of B are: {', '.join(B)}.",
                ("inputs", name),
            )
    model = romkit.LinearModel(
        mass=E,
        stiffness=stiffness,
        load=list(B.items()),
        outputs={f"y{k}": c for k, c in enumerate(C, 1)},
        parameters=setup.parameters,
        inputs={name: setup.inputs.get(name, 1.0) for name in B if name not in setup.parameters},
        time=setup.time,
        initial=read["initial"],
    )
    M = at_middle(E, setup)
    if has_wrong_sign(M, at_middle(stiffness, setup)):
        key = "E" if (M.diagonal() < 0).all() else "A"
        raise romkit.InputError(
            f"{key} has the wrong sign: in E x' = A x + B u, the state would grow without limit. "
            f"A stiffness matrix is −A. Negate the coefficients, as in {key}: [[-1, FILE]].",
            key,
        )
    return model
