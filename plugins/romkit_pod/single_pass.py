"""Randomized POD that sees each snapshot once."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

import romkit
from romkit.linalg import orthonormalize, sketch_matrix, truncation_rank


def single_pass_pod(
    X: romkit.Snapshots, rank: int, oversampling: int, sketch: str, rng: np.random.Generator
) -> tuple[NDArray[Any], NDArray[Any]]:
    """The leading left singular vectors, and the singular values, of Y = X Ω / √k.

    Ω has k = rank + oversampling columns. Y Yᴴ is an unbiased estimate of X Xᴴ, and its error
    falls as 1/√k. If X has no more than k columns, it is its own sketch.
    """
    n, m = X.shape
    k = min(rank + oversampling, m)
    Y = np.zeros((n, k), np.result_type(X.dtype, np.float64), order="F")
    has_data = False
    for columns, block in X.column_blocks():
        has_data = has_data or bool(block.any())
        if k == m:
            Y[:, columns] = block
        else:
            omega = sketch_matrix((block.shape[1], k), rng, sketch) / np.sqrt(k)
            Y += (omega.T @ block.T).T
    if has_data and not Y.any():
        raise romkit.InputError(
            f"The random sketch of width {k} missed every snapshot that is not zero. "
            "Add oversampling, or use rpod-gaussian.",
            key="oversampling",
        )
    Q = orthonormalize(Y)
    W, s, _ = np.linalg.svd(Q.conj().T @ Y, full_matrices=False)
    return Q @ W[:, : truncation_rank(s, X.shape, rank=rank, dtype=X.dtype)], s
