"""States collected for training, with their times and trajectory boundaries."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from itertools import accumulate, pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from romkit.arrays import Array, numeric
from romkit.errors import InputError
from romkit.formats.mesh import Mesh, as_mesh
from romkit.memory import as_budget, format_bytes
from romkit.models.outputs import Outputs
from romkit.models.parameters import Sample
from romkit.snapshots.intake import as_stores, as_times, as_weights
from romkit.snapshots.products import left_product, right_product
from romkit.snapshots.storage import Joined, Store, spans

if TYPE_CHECKING:
    from romkit.snapshots.probes import Probes


class Snapshots:
    """A matrix with one state in each column, read through products and blocks.

    Args:
        data: an array, a memory map, an HDF5 dataset or a Dask array, with time as its last
            axis. A list of those is several trajectories of one system; a list of vectors is one.
            It is not copied. Rows that are NaN or masked throughout count as missing.
        times: a time for each state: by default 0, 1, 2 and so on. With several trajectories,
            one list for all of them or a list for each. `"steady"` if the states have no order.
        weights: one for each row, such as cell volumes. `build_basis` uses them by default.
        mesh: the geometry for ParaView and the report: a meshio mesh or `(points, cells)`.

    Attributes:
        times: a time for each column, or None if the states are steady.
        trajectories: a slice of columns for each trajectory.
        state_shape: the grid of a state.
        mask: which points of that grid are rows.
    """

    # Makes `array @ snapshots` call __rmatmul__ instead of converting the snapshots.
    __array_ufunc__ = None
    _block_bytes = 16_000_000
    _memory: int | None = None
    _diagnose: Any = None

    def __init__(
        self, data: Any, times: Any = None, *, weights: ArrayLike | None = None, mesh: Any = None
    ) -> None:
        stores, self.state_shape = as_stores(data)
        self._store: Store = stores[0] if len(stores) == 1 else Joined(stores)
        lengths = [store.shape[1] for store in stores]
        self.times: Array | None = as_times(times, lengths, self.state_shape)
        self.trajectories = as_slices([1] * sum(lengths) if self.times is None else lengths)
        self.mask: Array = np.broadcast_to(True, self.state_shape)
        self._weights = as_weights(weights, self.shape[0])
        self._mesh: Mesh | None = None if mesh is None else as_mesh(mesh, self.shape[0])
        # Set by `collect`: the model's outputs and initial state, and each trajectory's sample.
        self._outputs: Outputs | None = None
        self._origin: Array | None = None
        self._probes: Probes | None = None
        self._samples: list[Sample] = []

    @property
    def shape(self) -> tuple[int, int]:
        """Rows × columns."""
        return self._store.shape

    @property
    def dtype(self) -> np.dtype[Any]:
        """The type of the blocks: float32, float64, complex64 or complex128."""
        return self._store.dtype

    @property
    def step(self) -> float | None:
        """The mean interval between states, if all are within 1% of it; otherwise None."""
        steps = self._intervals
        even = len(steps) > 0 and np.abs(steps - steps.mean()).max() <= 0.01 * steps.mean()
        return float(steps.mean()) if even else None

    @property
    def _intervals(self) -> Array:
        """The time between each two neighbouring states of a trajectory."""
        if self.times is None:
            return np.zeros(0)
        return np.delete(np.diff(self.times), [part.stop - 1 for part in self.trajectories[:-1]])

    def _column(self, index: int) -> Array:
        n, m = self.shape
        return self._store.read(slice(0, n), slice(index % m, index % m + 1))[:, 0].copy()

    def __matmul__(self, thin: ArrayLike) -> Array:
        """X W in double precision, in one pass."""
        W = self._factor(thin, 0, self.shape[1])
        product = self._checked(right_product(self._store, W.reshape(len(W), -1)))
        return product if W.ndim == 2 else product[:, 0]

    def __rmatmul__(self, thin: ArrayLike) -> Array:
        """W X in double precision, in one pass."""
        W = self._factor(thin, -1, self.shape[0])
        product = self._checked(left_product(np.atleast_2d(W), self._store))
        return product if W.ndim == 2 else product[0]

    def column_blocks(self) -> Iterator[tuple[slice, Array]]:
        """`(columns, array)` in order. The arrays are read-only."""
        n, m = self.shape
        for columns in spans(m, self._lines(axis=1)):
            yield columns, self._read(slice(0, n), columns)

    def row_blocks(self) -> Iterator[tuple[slice, Array]]:
        """`(rows, array)` in order. The arrays are read-only."""
        n, m = self.shape
        for rows in spans(n, self._lines(axis=0)):
            yield rows, self._read(rows, slice(0, m))

    def to_array(self) -> Array:
        """The whole matrix, read-only."""
        n, m = self.shape
        size = n * m * self.dtype.itemsize
        in_place = getattr(self._store, "fits_blas", False)
        if not in_place and size > (budget := as_budget(self._memory)):
            raise InputError(
                f"one array of all {n} × {m} snapshots takes {format_bytes(size)}, and the memory "
                f"budget is {format_bytes(budget)}. Raise memory, or choose a builder that "
                "works in blocks."
            )
        return self._read(slice(0, n), slice(0, m))

    def _lines(self, axis: int) -> int:
        """How many rows or columns make a block."""
        room = (
            self._block_bytes if self._memory is None else min(self._block_bytes, self._memory // 8)
        )
        return room // (self.shape[1 - axis] * self.dtype.itemsize)

    def _read(self, rows: slice, columns: slice) -> Array:
        block = self._checked(self._store.read(rows, columns)).view()
        block.flags.writeable = False
        return block

    def _checked(self, values: Array) -> Array:
        """A block or a product. In a builder's view, one that is not finite is an error."""
        if self._diagnose is not None and not np.isfinite(values).all():
            self._diagnose()
        return values

    def _factor(self, thin: ArrayLike, axis: int, length: int) -> Array:
        W = numeric(thin, "the other factor")
        if W.ndim not in (1, 2) or W.shape[axis] != length:
            raise InputError(
                f"snapshots of the shape {self.shape} cannot multiply an array of the shape "
                f"{W.shape}. Give it {length} {'rows' if axis == 0 else 'columns'}."
            )
        return W

    def _with(self, **changes: Any) -> Snapshots:
        """A copy with some attributes changed, which shares the numbers."""
        other = copy.copy(self)
        vars(other).update(changes)
        return other

    def __repr__(self) -> str:
        (n, m), count = self.shape, len(self.trajectories)
        return f"<Snapshots: {n} × {m}, {count} trajector{'y' if count == 1 else 'ies'}>"


def as_slices(lengths: list[int]) -> tuple[slice, ...]:
    """Consecutive slices of the given lengths."""
    return tuple(slice(*ends) for ends in pairwise([0, *accumulate(lengths)]))
