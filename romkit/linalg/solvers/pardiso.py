"""The sparse factorisations of Intel's MKL, through pypardiso."""

from __future__ import annotations

import os
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from importlib import import_module
from typing import Any

import numpy as np
from scipy import sparse
from threadpoolctl import threadpool_info

from romkit.arrays import Array
from romkit.errors import RomkitError
from romkit.linalg.solvers.singular import SingularMatrixError, Solve
from romkit.linalg.solvers.superlu import superlu

# Matrix types, phases, error codes and entries of `iparm` (from 1), as the MKL numbers them.
_DEFINITE, _GENERAL = 2, 11
_FACTORIZE, _SOLVE = 12, 33
_ZERO_PIVOT, _NO_MEMORY = -4, (-2, -8, -9)
_OWN_SETTINGS, _ORDERING, _REFINEMENTS, _SMALL_PIVOT, _SCALING, _MATCHING = 1, 2, 8, 10, 11, 13
_PERTURBED_PIVOTS, _REPRODUCIBLE_UP_TO = 14, 34
_METIS = 2


def has_pardiso() -> bool:
    """Whether pypardiso is installed and finds its library."""
    try:
        import_module("pypardiso")
    except (ImportError, OSError):
        return False
    return True


def pardiso(matrix: Any, symmetric: bool) -> Solve:
    """Factorise by Cholesky if the matrix is positive definite, and else by LU."""
    if symmetric:
        try:
            return _Factors(sparse.triu(matrix, format="csr"), _DEFINITE).solve
        except SingularMatrixError:
            pass
    factors = _Factors(sparse.csr_array(matrix, copy=True), _GENERAL)
    if factors.perturbed:
        # These are the factors of another matrix, which may be regular where this one is not.
        del factors
        return superlu(matrix, symmetric)
    return factors.solve


class _Factors:
    """One factorisation, whose memory in the MKL is freed with this object."""

    def __init__(self, matrix: Any, kind: int) -> None:
        if kind == _DEFINITE and not (matrix.diagonal() > 0).all():
            raise SingularMatrixError
        matrix.sum_duplicates()
        self._matrix, self._handle, self._threads = matrix, _new_handle(kind), _allowed_threads()
        weakref.finalize(self, self._handle.free_memory, everything=True)
        self._call(_FACTORIZE, np.zeros(matrix.shape[0]))
        self.perturbed = bool(self._handle.get_iparm(_PERTURBED_PIVOTS))

    def solve(self, sides: Array) -> Array:
        return self._call(_SOLVE, sides) if sides.size else np.zeros(sides.shape)

    def _call(self, phase: int, sides: Array) -> Array:
        from pypardiso.pardiso_wrapper import PyPardisoError

        self._handle.set_phase(phase)
        try:
            with _limited(self._handle.libmkl, self._threads):
                # The public `solve` would keep a second matrix, and compare the two at each step.
                solution: Array = self._handle._call_pardiso(
                    self._matrix, np.asfortranarray(sides, float)
                )
        except PyPardisoError as error:
            if error.value == _ZERO_PIVOT:
                raise SingularMatrixError from error
            cause = "ran out of memory" if error.value in _NO_MEMORY else "failed"
            raise RomkitError(
                f"pardiso {cause} (its error {error.value}). Choose another solver, such as cg."
            ) from error
        return solution


def _new_handle(kind: int) -> Any:
    import pypardiso

    # The constructor searches the disk for the MKL, which can take longer than factorising.
    handle = copy(pypardiso.ps)
    handle.pt, handle.iparm = np.zeros_like(handle.pt), np.zeros_like(handle.iparm)
    handle.set_matrix_type(kind)
    settings = {_OWN_SETTINGS: 1, _ORDERING: _METIS, _REPRODUCIBLE_UP_TO: os.cpu_count() or 1}
    if kind == _GENERAL:
        settings |= {_REFINEMENTS: 2, _SMALL_PIVOT: 13, _SCALING: 1, _MATCHING: 1}
    for entry, value in settings.items():
        handle.set_iparm(entry, value)
    return handle


def _allowed_threads() -> int:
    """The tightest limit in force: one that was set before the MKL was loaded has missed it."""
    return min((int(pool["num_threads"]) for pool in threadpool_info()), default=1)


@contextmanager
def _limited(mkl: Any, threads: int) -> Iterator[None]:
    before = mkl.MKL_Set_Num_Threads_Local(threads)
    try:
        yield
    finally:
        mkl.MKL_Set_Num_Threads_Local(before)
