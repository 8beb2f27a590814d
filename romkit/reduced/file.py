"""The model file. docs/files.md describes its format; every version must stay readable."""

from __future__ import annotations

import os
from dataclasses import fields
from typing import Any

import numpy as np

from romkit.formats.archive import Tree, mesh_from, mesh_tree, read_archive, write_archive
from romkit.models.coefficients import Coefficients
from romkit.models.expression import parse
from romkit.models.inputs import Profile
from romkit.models.outputs import Outputs
from romkit.models.parameters import Range
from romkit.models.result import Errors
from romkit.models.setup import Setup
from romkit.models.time import TimeGrid
from romkit.reduced.certificate import Certificate
from romkit.reduced.fitted import FittedDynamics
from romkit.reduced.linear import LinearDynamics
from romkit.reduced.quadratic import QuadraticDynamics
from romkit.reduced.reduction import Reduction

FORMAT_VERSION = 1

_DYNAMICS: dict[str, Any] = {
    kind.kind: kind for kind in (LinearDynamics, FittedDynamics, QuadraticDynamics)
}
_TERMS = ("mass", "stiffness", "load", "prescribed")
_STORED_AS: dict[str, Any] = {
    "Array": np.ndarray,
    "float": int | float,
    "int": int,
    "bool": bool,
    "str": str,
}


def write_model(path: str | os.PathLike[str], reduction: Reduction) -> None:
    """Write everything that a query needs."""
    outputs = reduction.outputs
    tree = {
        "setup": _setup_tree(reduction.setup),
        "dynamics": _dynamics_tree(reduction.dynamics),
        "columns": reduction.columns,
        "outputs": {"names": outputs.names, "counts": outputs.counts, "matrix": outputs.matrix},
        "mesh": mesh_tree(reduction.mesh),
        "notes": reduction.notes,
    }
    write_archive(path, "model", FORMAT_VERSION, tree)


def read_model(path: str | os.PathLike[str]) -> Reduction:
    """Read a file of any format version so far."""
    return read_archive(path, "model", FORMAT_VERSION, _reduction)


def _reduction(tree: Tree) -> Reduction:
    setup, columns, listed = _setup(tree["setup"]), tree["columns"], tree["outputs"]
    outputs = Outputs(tuple(listed["names"]), tuple(listed["counts"]), listed["matrix"])
    dynamics = _dynamics(tree["dynamics"], [*setup.parameters, *setup.inputs])
    if not (
        all(isinstance(name, str) for name in outputs.names)
        and len(outputs.rows) == len(outputs.names)
        and outputs.matrix.shape == (sum(outputs.counts), dynamics.checked_width())
        and columns.shape[1:] == outputs.matrix.shape[1:]
    ):
        raise ValueError("the sizes of its arrays do not agree")
    mesh = mesh_from(tree["mesh"], len(columns))
    return Reduction(setup, dynamics, columns, outputs, mesh, _notes(tree["notes"]))


def _notes(notes: Tree) -> Tree:
    """Those that are read again must be what they were."""
    errors = vars(Errors(**notes.get("error", {}))).values()
    if not (
        all(isinstance(notes.get(key), str | None) for key in ("case", "basis", "no_bound"))
        and all(isinstance(number, int | float | None) for number in [notes.get("seed"), *errors])
    ):
        raise ValueError("a note has the wrong type")
    return notes


def _setup_tree(setup: Setup) -> Tree:
    time: Any = setup.time
    if isinstance(time, TimeGrid):
        even = {"end": time.end, "step": time.step, "start": time.start}
        time = {"scheme": time.scheme} | ({"times": time.times} if time._listed else even)
    return {
        "parameters": [
            [name, vars(value) if isinstance(value, Range) else value]
            for name, value in setup.parameters.items()
        ],
        "inputs": [
            [name, vars(signal) if isinstance(signal, Profile) else signal.text]
            for name, signal in setup.inputs.items()
        ],
        "time": time,
    }


def _setup(tree: Tree) -> Setup:
    time = tree["time"]
    if isinstance(time, dict):
        time = TimeGrid.at(**time) if "times" in time else TimeGrid(**time)
    parameters = {n: Range(**v) if isinstance(v, dict) else v for n, v in tree["parameters"]}
    return Setup(parameters, dict(tree["inputs"]), time)


def _dynamics_tree(dynamics: Any) -> Tree:
    tree = {"kind": dynamics.kind} | {f.name: getattr(dynamics, f.name) for f in fields(dynamics)}
    if coefficients := tree.get("coefficients"):
        tree["coefficients"] = {
            **{key: [term.text for term in getattr(coefficients, key)] for key in _TERMS},
            "initial": coefficients.initial.text,
            "start": coefficients.start,
        }
    if certificate := tree.get("certificate"):
        tree["certificate"] = vars(certificate)
    return tree


def _dynamics(tree: Tree, names: list[str]) -> Any:
    parts = {key: value for key, value in tree.items() if key != "kind"}
    if texts := parts.get("coefficients"):
        terms = {key: tuple(parse(text, names, key) for text in texts[key]) for key in _TERMS}
        initial = parse(texts["initial"], names, "initial")
        parts["coefficients"] = Coefficients(**terms, initial=initial, start=texts["start"])
    if parts.get("certificate"):
        parts["certificate"] = _typed(Certificate, parts["certificate"])
    if parts.get("method", "plain") not in ("plain", "modified", "truncated"):
        raise ValueError("its method is unknown")
    return _typed(_DYNAMICS[tree["kind"]], parts)


def _typed(kind: Any, parts: Tree) -> Any:
    """The dataclass `kind`, if the parts have the types that it declares."""
    for field in fields(kind):
        if field.name in parts and not isinstance(
            parts[field.name], _STORED_AS.get(str(field.type), object)
        ):
            raise ValueError(f"{field.name} has the wrong type")
    return kind(**parts)
