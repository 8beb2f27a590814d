"""A reduced model as C99: no heap, and no library but libm."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path
from string import Template

import numpy as np

from romkit.errors import InputError
from romkit.exporters.c_text import array, comment, distinct, expression, identifier
from romkit.formats.atomic import replacing
from romkit.models.expression import Expression
from romkit.models.inputs import signal_at
from romkit.models.setup import Query
from romkit.models.time import SCHEMES, TimeGrid, times_of
from romkit.reduced.fitted import FittedDynamics
from romkit.reduced.linear import LinearDynamics
from romkit.reduced.reduction import Reduction

_MARK = "Written by romkit"


@dataclass(frozen=True)
class Code:
    """The two files. Every name that they declare begins with `prefix`."""

    prefix: str
    header: str
    source: str


def write_c(reduction: Reduction, query: Query, path: Path) -> list[Path]:
    """Write the source file, and the header beside it."""
    header = path.with_suffix(".h")
    if any(c in '"\\?' or not c.isprintable() for c in header.name):
        raise InputError(f"{path}: C cannot include a file of this name. Choose a plainer one.")
    if header.is_file() and _MARK not in header.read_text("utf-8", "replace"):
        raise InputError(f"{header}: romkit did not write it, and would overwrite it. Rename one.")
    code = generate(reduction, query, path.stem, header.name)
    with replacing(path) as source_file, replacing(header) as header_file:
        source_file.write_text(code.source, "utf-8")
        header_file.write_text(code.header, "utf-8")
    return [path, header]


def template(name: str, **words: object) -> str:
    """A file of the templates folder, filled in."""
    text = (Path(__file__).with_name("templates") / f"{name}.in").read_text("utf-8")
    return Template(text).substitute(words)


def starting_inputs(query: Query) -> dict[str, float]:
    """Each input's own value at the start."""
    start = times_of(query.time)[:1]
    return {name: float(np.ravel(signal_at(name, s, start))[0]) for name, s in query.inputs.items()}


def generate(reduction: Reduction, query: Query, name: str, header_name: str) -> Code:
    """The code, with the query's values as its defaults."""
    prefix = identifier(name)
    prefix = prefix if prefix[0].isalpha() else f"model_{prefix}"
    dynamics, outputs, inputs = reduction.dynamics, reduction.outputs, starting_inputs(query)
    if isinstance(dynamics, LinearDynamics):
        members, body = _linear(dynamics, query, outputs.matrix, prefix)
    else:
        assert isinstance(dynamics, FittedDynamics)
        members, body = _modal(dynamics, outputs.matrix, prefix)
    trained = reduction.setup.parameters
    kinds = {
        "PARAMETER": {
            n: f"{n}: starts at {v:g}, trained on {trained[n]}" for n, v in query.values.items()
        },
        "INPUT": {n: f"{n}: starts at {v:g}" for n, v in inputs.items()},
        "OUTPUT": {n: n for n in outputs.names},
    }
    words = {"prefix": prefix, "PREFIX": prefix.upper(), "mark": _MARK}
    header = template(
        "model.h",
        **words,
        indices="\n".join(
            _enumeration(prefix.upper(), kind, notes) for kind, notes in kinds.items()
        ),
        **{f"{kind.lower()}s": max(1, len(notes)) for kind, notes in kinds.items()},
        step=repr(query.time.step if isinstance(query.time, TimeGrid) else 1.0),
        members=members,
    )
    tables = [
        array("FIRST_PARAMETERS", np.array([*query.values.values()])),
        array("FIRST_INPUTS", np.array([*inputs.values()])),
        array("FIRST_ROW", np.array([0, *accumulate(outputs.counts)]), "long"),
    ]
    start = repr(float(times_of(query.time)[0]))
    source = template(
        "model.c", **words, header=header_name, tables="\n".join(tables), body=body, start=start
    )
    return Code(prefix, header, source)


def _enumeration(prefix: str, kind: str, notes: dict[str, str]) -> str:
    lines = [
        f"    {prefix}_{kind}_{word}, {comment(note)}\n"
        for word, note in zip(distinct(map(identifier, notes)), notes.values(), strict=True)
    ]
    return f"enum {{\n{''.join(lines)}    {prefix}_{kind}S\n}};"


def _linear(
    dynamics: LinearDynamics, query: Query, observed: np.ndarray, prefix: str
) -> tuple[str, str]:
    """The struct's private members, and the functions that use them."""
    terms, (r, width) = dynamics.coefficients, dynamics.stiffness.shape[1:]
    variables = {name: f"m->parameters[{k}]" for k, name in enumerate(query.values)}
    variables |= {name: f"m->inputs[{k}]" for k, name in enumerate(query.inputs)}

    def assignments(formulas: tuple[Expression, ...]) -> str:
        return "\n".join(
            f"    c[{k}] = {expression(formula, variables)}; {comment(formula.text)}"
            for k, formula in enumerate(formulas)
        )

    steady = not isinstance(query.time, TimeGrid)
    masses = () if steady else terms.mass
    forces = len(terms.load) + 2 * (width - r)
    tables = {
        "TERMS": np.concatenate([dynamics.mass[: len(masses)], dynamics.stiffness]),
        "LOAD": dynamics.load,
        "START": terms.start,
        "OBSERVED": observed,
    }
    body = template(
        "linear.c",
        prefix=prefix,
        PREFIX=prefix.upper(),
        sizes=f"R = {r}, W = {width}, MASSES = {len(masses)}, "
        f"STIFFNESSES = {len(terms.stiffness)}, LOADS = {len(terms.load)}, STEADY = {int(steady)}",
        theta=repr(SCHEMES[query.time.scheme] if isinstance(query.time, TimeGrid) else 1.0),
        tables="\n".join(array(name, values) for name, values in tables.items()),
        constants=assignments(masses + terms.stiffness),
        forces=assignments(terms.load + terms.prescribed),
        initial=expression(terms.initial, variables),
    )
    members = [
        f"y[{width}]",
        f"system[{r}][{2 * r + forces}]",
        f"map[{r + forces}][{r}]",
        "prepared_step",
        f"prepared_for[{max(1, len(query.values))}]",
    ]
    return "\n".join(f"    double {member};" for member in members), body


def _modal(dynamics: FittedDynamics, observed: np.ndarray, prefix: str) -> tuple[str, str]:
    values, vectors = dynamics._spectrum
    if vectors is None or dynamics.operator.dtype.kind == "c":
        raise InputError(
            "this fitted model is complex, or lacks a full set of eigenvectors, so "
            "it cannot take steps of any length. Export its discrete form to .mat or .npz."
        )
    shares = (
        observed[:, : len(values)]
        @ vectors
        * np.linalg.solve(vectors, np.append(dynamics.first, 1))
    )
    rates = np.log(np.where(values == 0, 1e-300, values)) / dynamics.interval
    tables = {
        "GROWTH": rates.real,
        "FREQUENCY": rates.imag,
        "COSINE": shares.real,
        "SINE": -shares.imag,
    }
    text = "\n".join(array(name, numbers) for name, numbers in tables.items())
    return f"    double elapsed, waves[{2 * len(values)}];", template(
        "modal.c", prefix=prefix, modes=len(values), tables=text
    )
