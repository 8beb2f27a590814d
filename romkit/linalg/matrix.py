"""What the algorithms ask of a matrix, and the same interface for a plain array."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any, Protocol

import numpy as np

from romkit.arrays import Array
from romkit.errors import InputError

# Entries of a matrix that is factorised faster than a second pool of threads can be woken.
SMALL = 500_000
_BLOCK_ENTRIES = 1 << 20
_PRODUCT_ROWS = 1024


class Matrix(Protocol):
    """A matrix that is read only through products with thin arrays, and in blocks."""

    @property
    def shape(self) -> tuple[int, int]: ...
    @property
    def dtype(self) -> np.dtype[Any]: ...
    def __matmul__(self, W: Array, /) -> Array: ...
    def __rmatmul__(self, W: Array, /) -> Array: ...
    def row_blocks(self) -> Iterable[tuple[slice, Array]]: ...
    def column_blocks(self) -> Iterable[tuple[slice, Array]]: ...


class ArrayMatrix:
    """A NumPy array as a `Matrix`. Products keep its precision, so that it is not copied."""

    __array_ufunc__ = None  # Makes `array @ self` call `__rmatmul__`.

    def __init__(self, array: Array) -> None:
        if array.ndim != 2 or array.size == 0:
            raise InputError(f"X has the shape {array.shape}. Give a matrix with some entries.")
        self.dtype = array.dtype if array.dtype.char in "fdFD" else double(array.dtype)
        self.shape = (array.shape[0], array.shape[1])
        self._array = np.asarray(array, self.dtype)

    def __matmul__(self, W: Array) -> Array:
        product = thin_product(self._array, W.astype(self.dtype, copy=False))
        return np.asarray(product, double(self.dtype))

    def __rmatmul__(self, W: Array) -> Array:
        product = thin_product(self._array.T, W.T.astype(self.dtype, copy=False))
        return np.asarray(product.T, double(self.dtype))

    def row_blocks(self) -> Iterator[tuple[slice, Array]]:
        return ((rows, self._array[rows]) for rows in slices(*self.shape))

    def column_blocks(self) -> Iterator[tuple[slice, Array]]:
        return ((columns, self._array[:, columns]) for columns in slices(*self.shape[::-1]))


def thin_product(large: Array, thin: Array) -> Array:
    """large @ thin, in the form that this machine's BLAS computes fastest."""
    if large.size < _BLOCK_ENTRIES or not _has_avx2_kernels():
        transposed: Array = thin.T @ large.T
        return transposed.T
    # BLAS repacks the large factor, and a few rows at a time stay in the cache.
    product = np.empty((len(large), thin.shape[1]), np.result_type(large, thin))
    step = _PRODUCT_ROWS if large.flags.c_contiguous else max(len(large), 1)
    for start in range(0, len(large), step):
        np.matmul(large[start : start + step], thin, out=product[start : start + step])
    return product


@cache
def _has_avx2_kernels() -> bool:
    """OpenBLAS's AVX2 kernels want the thin factor on the right, its AVX-512 ones on the left.

    The wrong side costs about a third more time.
    """
    from threadpoolctl import threadpool_info

    return any(pool.get("architecture") in ("Haswell", "Zen") for pool in threadpool_info())


def as_matrix(X: Matrix | Array) -> Matrix:
    """`X` with the interface of products and blocks."""
    return ArrayMatrix(X) if isinstance(X, np.ndarray) else X


def long_side_blocks(X: Matrix) -> Iterator[tuple[slice, Array]]:
    """The row blocks of a tall X, or of the plain transpose of a wide or square one."""
    if X.shape[0] > X.shape[1]:
        return iter(X.row_blocks())
    return ((columns, block.T) for columns, block in X.column_blocks())


def slices(length: int, width: int) -> Iterator[slice]:
    """Cut `length` rows of `width` entries into pieces of a few megabytes."""
    step = max(64, _BLOCK_ENTRIES // max(width, 1))
    return (slice(start, min(start + step, length)) for start in range(0, length, step))


def double(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """float64 or complex128, whichever holds `dtype`."""
    return np.dtype(np.complex128 if dtype.kind == "c" else np.float64)


def adjoint(A: Array) -> Array:
    """Aᴴ; a view, if A is real."""
    return A.conj().T if A.dtype.kind == "c" else A.T


def require_finite(A: Array) -> Array:
    """`A`, unless it holds what LAPACK would turn into nonsense."""
    if not np.isfinite(A).all():
        raise InputError(
            "The matrix holds NaN or infinity, or numbers so large that their sums overflow. "
            "Give finite numbers, in a larger unit if need be."
        )
    return A
