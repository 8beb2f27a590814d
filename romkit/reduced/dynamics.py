"""What every kind of reduced system offers to `ReducedModel`."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import ClassVar, Protocol

from romkit.arrays import Array
from romkit.models.setup import Query
from romkit.models.time import TimeGrid

# From the coordinates and the inputs' values to the coordinates one step later.
Advance = Callable[[Array, Mapping[str, float]], Array]


class Dynamics(Protocol):
    """The evolution of the coordinates y of a state `columns @ y`.

    The first `rank` coordinates are the unknowns; the others carry what is prescribed.
    """

    kind: ClassVar[str]

    @property
    def rank(self) -> int: ...

    def checked_width(self) -> int:
        """The number of coordinates; a `ValueError` if parts read from a file disagree on it."""

    def run(self, query: Query, start: Array | None) -> Array:
        """The coordinates at each time, as rows, from `start` or from the model's own."""

    def observe(self, query: Query, C: Array) -> Array:
        """`run(query, None) @ C.T`, for a batch of samples."""

    def start(self, query: Query) -> Array:
        """The coordinates at which a run starts by default."""

    def rest(self, columns: Array, query: Query) -> Array:
        """The full state from which errors are measured."""

    def nearest(self, state: Array, columns: Array, query: Query) -> Array:
        """The coordinates that come nearest to a full state."""

    def stepping(self, query: Query, length: float) -> Advance:
        """One step of this length."""

    def bounds(self, query: Query, coordinates: Array) -> tuple[Array, Array] | None:
        """Proven limits on the error of a run from the model's own start, if there are any.

        They are the relative one, and times × linear outputs; NaN for a sample that has none.
        """

    def doubts(self, query: Query) -> list[str]:
        """Reasons not to trust the answer to this query."""

    def eigenvalues(self) -> Array | None:
        """Those of the one-step operator, if the system has a single one."""


def extrapolation(query: Query, start: float, end: float, remedy: str) -> list[str]:
    """The doubt about a query that leaves the window in which a model was checked."""
    assert isinstance(query.time, TimeGrid)
    if query.time.start < start:
        return [
            f"the query starts at t = {query.time.start:g}, before the data does. "
            "Nothing has checked the model there; give the time grid a start."
        ]
    if query.time.end > end:
        return [
            f"the query runs to t = {query.time.end:g}, past the training window, and nothing has "
            f"checked this forecast. {remedy}"
        ]
    return []
