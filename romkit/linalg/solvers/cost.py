"""How long each solver will take, foreseen from the pattern of the matrix alone.

The constants are fitted to finite elements in one to three dimensions. Nothing is timed at run
time, so that one matrix always gets the same solver.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

# A solve from nothing, and building the multigrid levels, in iterations of conjugate gradients.
COLD_ITERATIONS, _SET_UP = 30, 20


def thickness(matrix: Any) -> float:
    """The largest V(r) / (2r + 1)², where V(r) counts the rows within r steps of a typical one.

    It is under 1 for a line, about 1 for a surface, and the number of layers for a plate or a
    block. The entries in a row of the factors grow in proportion to it.
    """
    graph, n = sparse.csr_array(matrix), matrix.shape[0]
    # Multiples of the golden ratio fall in step with no grid.
    seeds = (n * (np.arange(1, 6) * 0.6180339887 % 1)).astype(int)
    return float(np.mean([_thickness_at(graph, seed) for seed in seeds]))


def _thickness_at(graph: Any, seed: int) -> float:
    order, parents = breadth_first_order(graph, seed)
    children = np.bincount(parents[order[1:]], minlength=graph.shape[0])
    reached = 1 + np.cumsum(children[order])
    volumes = [reached[0]]
    for _ in range(100):
        volumes.append(reached[volumes[-1] - 1])
    return float(np.max(volumes / (2 * np.arange(1, len(volumes) + 1) + 1) ** 2))


def expected_seconds(matrix: Any, solves: int) -> dict[str, float]:
    """Solver → the time to prepare it and to solve for `solves` related right-hand sides."""
    n, t = matrix.shape[0], thickness(matrix)
    # A line fills in next to nothing.
    fill = t**0.6 if t > 0.5 else 0.1
    superlu = 5e-6 * fill + 4e-8 * t**3.2 + solves * 1.2e-8 * np.log2(n) * fill
    pardiso = 3e-6 + 8e-7 * t + 6e-8 * t**2 + solves * (2.5e-7 + 3.5e-8 * t)
    # Each solution is a better start for the next, until checking the start is all the work.
    iterations = _SET_UP + COLD_ITERATIONS * (2 + 1.5 * np.log(max(solves, 1))) + 1.5 * solves
    return {
        "superlu": n * superlu,
        "pardiso": n * pardiso,
        "cg": iterations * iteration_seconds(matrix),
    }


def iteration_seconds(matrix: Any) -> float:
    """The time of one iteration of conjugate gradients with multigrid."""
    return float(4e-9 * matrix.nnz + 3e-8 * matrix.shape[0])
