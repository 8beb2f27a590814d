"""The model that can only be run."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from romkit.arrays import Array, number, numeric, vector, working_type
from romkit.errors import InputError
from romkit.models.parameters import Parameters


class Simulator:
    """A solver that romkit cannot look into. Its reduced model is fitted to its states.

    Args:
        run: a function that yields `(t, state)`. A state may have any shape, and may be the
            same array each time: it is copied.
        times: those that `run` will yield, if they are known. A single-pass builder can then
            take states that do not fit in memory without their being stored.
        outputs: name → vector c for the output cᵀx, or `{"max": indices}`.
        weights: one for each entry of a state, such as cell volumes.
        mesh: the geometry for ParaView and the report: a meshio mesh or `(points, cells)`.
    """

    def __init__(
        self,
        run: Callable[[], Iterable[tuple[float, ArrayLike]]],
        *,
        times: ArrayLike | None = None,
        outputs: Mapping[str, Any] | None = None,
        weights: ArrayLike | None = None,
        mesh: Any = None,
    ) -> None:
        if not callable(run):
            raise InputError("run must be a function that yields (t, state). Pass it uncalled.")
        self._times = None if times is None else vector(times, "the list of times")
        self._run, self._given_outputs, self._weights, self._mesh = run, outputs, weights, mesh

    @property
    def parameters(self) -> Parameters:
        """There are none."""
        return {}

    def _states(self) -> Iterator[tuple[float, Array]]:
        """The solver's states, checked as they arrive."""
        checker = StateChecker()
        run = self._run()
        promised = iter(() if self._times is None else self._times)
        for item in run if isinstance(run, Iterable) else [run]:
            if not isinstance(item, tuple | list) or len(item) != 2:
                raise InputError(f"run gave a {type(item).__name__}. Make it yield (t, state).")
            time, state = checker(*item)
            if self._times is not None and not np.isclose(
                time, next(promised, np.nan), atol=1e-9 * np.ptp(self._times), rtol=0
            ):
                raise InputError(
                    f"run yields t = {time:g}, which is not next in times. Correct those."
                )
            yield time, state
        if checker.first is not None and (missing := next(promised, None)) is not None:
            raise InputError(f"run ends before t = {missing:g}, which is in times. Correct those.")
        if checker.first is None:
            raise InputError("run yielded no state. Make it yield (t, state) as it steps.")


class StateChecker:
    """Checks that a solver's states keep their shape, stay finite and move forward in time."""

    def __init__(self) -> None:
        self.first: Array | None = None
        self.time = -np.inf

    def __call__(self, time: object, state: object) -> tuple[float, Array]:
        t = number(time, "the time of a state")
        x = np.atleast_1d(numeric(state, f"the state at t = {t:g}"))
        if self.first is None:
            self.first = x.copy()
        if x.shape != self.first.shape or x.size == 0:
            raise InputError(
                f"the state at t = {t:g} has the shape {x.shape}, and the first "
                f"{self.first.shape}. Give states of one size; interpolate if the mesh changes."
            )
        if not np.can_cast(working_type(x.dtype), dtype := working_type(self.first.dtype)):
            raise InputError(
                f"the state at t = {t:g} is {x.dtype}, which the {dtype} of the first "
                "cannot hold. Give every state the same type."
            )
        if t <= self.time:
            raise InputError(f"the time {t:g} follows {self.time:g}. Give increasing times.")
        if (wrong := np.flatnonzero(~np.isfinite(x) & ~(np.isnan(x) & np.isnan(self.first)))).size:
            raise InputError(
                f"the state at t = {t:g} holds {x.flat[wrong[0]]} in row {wrong[0]}. "
                "The solver has blown up: try a shorter step."
            )
        self.time = t
        return t, x
