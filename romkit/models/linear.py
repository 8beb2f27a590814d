"""The model that is given by its matrices."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from romkit.arrays import Array, vector
from romkit.errors import InputError, under
from romkit.formats.mesh import as_mesh
from romkit.linalg.solvers import as_solver
from romkit.models.expression import parse
from romkit.models.inputs import Signal
from romkit.models.parameters import Parameters, named, sample_at
from romkit.models.result import Result, as_state
from romkit.models.setup import Setup, make_query
from romkit.models.system import assemble
from romkit.models.terms import Term, as_fixed, as_outputs, as_square, as_terms
from romkit.models.time import Time, TimeGrid, require_mass, times_of


class LinearModel:
    """M(μ) x' + A(μ) x = f(μ, u(t)), with each side a sum of terms.

    Args:
        stiffness: A, as a matrix or a list of `(coefficient, matrix)` terms. A coefficient is
            a number or an expression in the parameters.
        mass: M, likewise. A steady model needs none.
        load: f, as a vector or a list of terms, whose coefficients may use the inputs too.
        outputs: name → vector c for the output cᵀx, or `{"max": indices}`.
        parameters: name → a number, which is fixed, or `(low, high)` or a `Range`.
        inputs: name → a number, an expression in `t`, or `(times, values)`.
        time: a `TimeGrid`, or `"steady"`.
        initial: a number, a vector, or an expression in the parameters.
        fixed: `(indices, coefficient)` pairs. They hold from the first step on.
        mesh: the geometry for ParaView and the report: a meshio mesh or `(points, cells)`.
        solver: `"superlu"`, `"pardiso"`, `"cg"`, or `"auto"` for the one that should be fastest.
    """

    def __init__(
        self,
        *,
        stiffness: Any,
        mass: Any = None,
        load: Any = None,
        outputs: Mapping[str, Any] | None = None,
        parameters: Mapping[str, Any] | None = None,
        inputs: Mapping[str, Any] | None = None,
        time: Time | None = None,
        initial: Any = 0.0,
        fixed: Sequence[tuple[Any, float | str]] | None = None,
        mesh: Any = None,
        solver: str = "auto",
    ) -> None:
        if time is None and mass is not None:
            raise InputError("the model has a mass but no time. Give a grid, or steady.", "time")
        self._setup = Setup(
            named(parameters, "parameters"),
            named(inputs, "inputs"),
            "steady" if time is None else time,
        )
        names = [*self.parameters, *self.inputs]

        sizes: list[int] = []

        def square(matrix: Any, what: str) -> Any:
            checked = as_square(matrix, what, sizes[0] if sizes else None)
            sizes.append(checked.shape[0])
            return checked

        stiffness = as_terms(stiffness, "stiffness", names, square)
        if not stiffness:
            raise InputError("the model has no stiffness. Give at least one term.", "stiffness")
        mass, size = as_terms(mass, "mass", names, square), sizes[0]
        initial = _as_initial(initial, names, size)
        for key, terms in [("mass", mass), ("stiffness", stiffness), ("initial", [initial])]:
            self._refuse_inputs(key, terms)
        load = as_terms(load, "load", names, lambda values, what: vector(values, what, size))
        system = assemble(mass, stiffness, load, as_fixed(fixed, names, size), initial)
        self._system = replace(system, solver=as_solver(solver, system.symmetric))
        self._outputs = as_outputs(outputs, size)
        with under("mesh"):
            self._mesh = None if mesh is None else as_mesh(mesh, size)
        query = make_query(self._setup, sample_at(self.parameters), None, None)
        self._origin: Array = self._system.prescribed @ self._system.coefficients.at(query).start
        require_mass(self.time, bool(mass))

    @property
    def size(self) -> int:
        """The number of rows of a state."""
        return self._system.size

    @property
    def parameters(self) -> Parameters:
        """Name → a fixed number or a `Range`."""
        return dict(self._setup.parameters)

    @property
    def inputs(self) -> Mapping[str, Signal]:
        """Name → the signal that a run uses unless it is given another."""
        return dict(self._setup.inputs)

    @property
    def time(self) -> Time:
        """The time grid that a run uses unless it is given another, or `"steady"`."""
        return self._setup.time or "steady"

    def solve(
        self,
        parameters: Mapping[str, float] | None = None,
        *,
        inputs: Mapping[str, Any] | None = None,
        time: Time | None = None,
        initial: Any = None,
    ) -> Result:
        """Run the full model. `initial` is a state, or an earlier result to go on from."""
        system, query = self._system, make_query(self._setup, parameters, inputs, time)
        require_mass(query.time, bool(system.mass))
        drive = system.coefficients.at(query)
        restarts = initial is not None and isinstance(query.time, TimeGrid)
        state = as_state(initial, np.ones(self.size, bool)) if restarts else None
        unknowns = system.respond(drive, drive.forcing(query.time)[None], query.time, state)[0]
        times = times_of(query.time)
        states = system.lift(unknowns, drive.history(len(times)))
        if state is not None:
            states[0] = state
        return Result(times, self._outputs.of(states), query.values, states.T)

    def _with_solver(self, name: str) -> LinearModel:
        """The same model, sharing its matrices, with another solver."""
        model = copy(self)
        model._system = replace(self._system, solver=as_solver(name, self._system.symmetric))
        return model

    @property
    def _used_names(self) -> set[str]:
        terms = self._system.coefficients
        every = terms.mass + terms.stiffness + terms.load + terms.prescribed
        return {name for term in every for name in term.names}

    def _refuse_inputs(self, key: str, terms: Sequence[Term]) -> None:
        for index, term in enumerate(terms):
            if used := sorted(term.coefficient.names & set(self.inputs)):
                raise InputError(
                    f"the {key} depends on the input {used[0]}, but only loads and fixed values "
                    "may. Make it a parameter; a stepper can change those as it runs.",
                    (key, index),
                )

    def __repr__(self) -> str:
        return f"<LinearModel: {self.size} unknowns, parameters {list(self.parameters)}>"


def _as_initial(given: Any, names: Sequence[str], size: int) -> Term:
    with under("initial"):
        if isinstance(given, str):
            return Term(parse(given, names, "the initial value"), np.ones(size))
        return Term(
            parse(1, (), "one"), as_state(0.0 if given is None else given, np.ones(size, bool))
        )
