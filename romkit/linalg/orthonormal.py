"""Orthonormal columns for the span of a thin matrix."""

from __future__ import annotations

import numpy as np
import scipy.linalg

from romkit.arrays import Array
from romkit.linalg.matrix import SMALL, adjoint, double, require_finite, slices, thin_product
from romkit.linalg.truncation import numerical_rank, rounding_level


def orthonormalize(Y: Array, *, overwrite: bool = False) -> Array:
    """The Q of Y = Q R: orthonormal columns, of which the first j span Y's first j.

    Q has as many columns as Y (or as Y has rows, if those are fewer): a dependent column
    gives an arbitrary new direction. Cholesky QR, done twice, needs only matrix products;
    Householder QR takes over where that would be inaccurate. With `overwrite`, Q may take Y's
    place in memory.
    """
    Y = np.asarray(Y, double(Y.dtype))
    Q = _cholesky_qr(Y, overwrite) if 0 < Y.shape[1] <= Y.shape[0] else None
    if Q is None:
        Q, R = _householder_qr(require_finite(Y))
        Q *= np.where(R.diagonal().real < 0, -1, 1)
    return Q


def column_span(Y: Array) -> Array:
    """Orthonormal columns for the span of Y, as many as Y has independent ones.

    A column's length does not count, only its direction. If all are independent, the result
    is `orthonormalize(Y)`, which keeps their order.
    """
    peaks = np.abs(require_finite(Y), dtype=np.float64).max(axis=0, initial=0)
    directions: Array = Y[:, peaks > 0] / peaks[peaks > 0]
    if directions.size == 0:
        return directions
    Q = orthonormalize(directions)
    U, s, _ = np.linalg.svd(adjoint(Q) @ directions, full_matrices=False)
    rank = numerical_rank(s, rounding_level((Y.shape[0], Y.shape[1]), Y.dtype))
    return Q if rank == Q.shape[1] else Q @ U[:, :rank]


def _householder_qr(Y: Array) -> tuple[Array, Array]:
    """SciPy's needs one copy of Y where NumPy's needs three, but it wakes a second thread pool."""
    if Y.size <= SMALL:
        return np.linalg.qr(Y)
    Q, R = scipy.linalg.qr(
        np.array(Y, order="F"), mode="economic", overwrite_a=True, check_finite=False
    )
    return Q, R


def _cholesky_qr(Y: Array, overwrite: bool) -> Array | None:
    """Y R⁻¹ with Rᴴ R = Yᴴ Y, and the same again if needed; None if Y is too ill-conditioned.

    All of it is NumPy's BLAS, like the products around it: SciPy has a thread pool of its own,
    and the two slow each other down when calls alternate.
    """
    inverse, condition = _inverse_factor(Y)
    if inverse is None:
        return None
    Q = _times_in_place(Y, inverse) if overwrite else thin_product(Y, inverse)
    if condition < 3:  # The loss of orthogonality is ε times its square.
        return Q
    inverse, condition = _inverse_factor(Q)
    if inverse is None or condition >= 3:
        return None
    return _times_in_place(Q, inverse)


def _times_in_place(Y: Array, square: Array) -> Array:
    for rows in slices(*Y.shape):
        Y[rows] = thin_product(Y[rows], square)
    return Y


def _inverse_factor(Y: Array) -> tuple[Array | None, float]:
    """R⁻¹, or None if it is not to be trusted, and the condition of Y with unit columns."""
    with np.errstate(all="ignore"):
        gram = adjoint(Y) @ Y
    lengths = np.sqrt(gram.diagonal().real)
    if not np.all((lengths > 1e-140) & (lengths < 1e140)):
        return None, np.inf
    try:
        R = np.linalg.cholesky(gram / np.outer(lengths, lengths), upper=True)
        inverse = np.linalg.inv(R)
    except np.linalg.LinAlgError:
        return None, np.inf
    # A product with an explicit inverse moves the span by ε |R⁻¹| |R|.
    if (np.abs(inverse) @ np.abs(R)).max() > 1e3:
        return None, np.inf
    return inverse / lengths[:, None], float(np.linalg.cond(R))
