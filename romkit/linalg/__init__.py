"""Dense linear algebra for basis builders.

Wherever a function takes a matrix `X`, a `romkit.Snapshots` or a NumPy array will do: real or
complex, wide or tall, in single or double precision. Results are in double precision.
"""

from romkit.linalg.orthonormal import column_span, orthonormalize
from romkit.linalg.randomized import randomized_svd, range_finder
from romkit.linalg.sketches import sketch_matrix
from romkit.linalg.svd import truncated_svd
from romkit.linalg.truncation import truncation_rank

__all__ = [
    "column_span",
    "orthonormalize",
    "randomized_svd",
    "range_finder",
    "sketch_matrix",
    "truncated_svd",
    "truncation_rank",
]
