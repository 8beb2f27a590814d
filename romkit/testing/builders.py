"""The checks of a basis builder."""

from __future__ import annotations

import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from romkit.arrays import Array, norm
from romkit.basis import ReducedBasis
from romkit.pipeline.basis import build_basis, make_builder
from romkit.plugin import BasisBuilder
from romkit.snapshots.snapshots import Snapshots
from romkit.testing.checklist import require, run_checks

_RANK = 4


def check_builder(cls: type[BasisBuilder], **options: Any) -> None:
    """Raise an `AssertionError` that says what to change, unless the builder keeps its contract.

    `options` are the builder's own, other than `rank`.
    """
    checks = [
        _real_finite_orthonormal,
        _rank_asked_for,
        _exact_on_low_rank_data,
        _repeatable,
        _input_unchanged,
        _wide,
        _single_precision,
        _several_trajectories,
        _on_disk,
        _single_pass,
    ]
    run_checks(cls, BasisBuilder, _Subject(cls, options), checks)


@dataclass(frozen=True)
class _Subject:
    cls: type[BasisBuilder]
    options: dict[str, Any]

    def build(self, data: Any, rank: int = _RANK) -> ReducedBasis:
        return build_basis(data, make_builder(self.cls, {**self.options, "rank": rank}), seed=1)

    def recovers(self, data: Any, X: Array, advice: str, within: float = 1e-7) -> None:
        basis = self.build(data)
        error = norm(X - basis.lift(basis.coordinates(X))) / norm(X)
        require(error <= within, f"the basis misses {error:.1g} of data of rank {_RANK}. {advice}")


def _waves(rows: int, columns: int, rank: int = _RANK) -> Array:
    """Damped waves: of exactly this rank, and with linear dynamics, so that any method applies."""
    rng, k = np.random.default_rng(0), np.arange(1, rank // 2 + 1)[:, None]
    waves = np.exp((-0.3 + 2j * np.pi) * k * np.linspace(0, 1, columns)) / k
    X: Array = rng.standard_normal((rows, rank)) @ np.vstack([waves.real, waves.imag])
    return X


def _real_finite_orthonormal(subject: _Subject) -> None:
    """tall, real data."""
    subject.build(_waves(90, 30, 12))


def _rank_asked_for(subject: _Subject) -> None:
    """a rank below the data's, and one above it."""
    # One less is allowed, so that a conjugate pair need not be split.
    found = subject.build(_waves(90, 30, 12), 8).rank
    require(found >= 7, f"it returns {found} vectors for the rank 8. Return self.rank of them.")
    subject.build(_waves(9, 30), 12)


def _exact_on_low_rank_data(subject: _Subject) -> None:
    """exactly low-rank data."""
    subject.recovers(X := _waves(90, 30), X, "Return vectors that span the leading columns' space.")


def _repeatable(subject: _Subject) -> None:
    """the same data twice."""
    first, second = (subject.build(_waves(90, 60, 40)).vectors for _ in range(2))
    same = first.shape == second.shape and np.allclose(first, second, rtol=0, atol=1e-9)
    require(same, "one seed gives two results. Draw every random number from rng.")


def _input_unchanged(subject: _Subject) -> None:
    """read-only blocks. Copy a block before you change it."""
    subject.build(X := _waves(90, 30))
    require(np.array_equal(X, _waves(90, 30)), "it changes the caller's array. Copy it first.")


def _wide(subject: _Subject) -> None:
    """more columns than rows."""
    subject.recovers(X := _waves(12, 80), X, "Handle more columns than rows.")


def _single_precision(subject: _Subject) -> None:
    """float32 data."""
    X = _waves(90, 30)
    subject.recovers(X.astype(np.float32), X, "Work in float64 on small matrices.", within=1e-3)


def _several_trajectories(subject: _Subject) -> None:
    """trajectories of different lengths."""
    # Each has a wave of its own.
    shapes, t = np.random.default_rng(0).standard_normal((2, 90, 2)), np.arange(30)
    first = shapes[0] @ [np.cos(0.3 * t), np.sin(0.3 * t)]
    second = shapes[1] @ [np.cos(0.7 * t[:23]), np.sin(0.7 * t[:23])]
    subject.recovers(
        Snapshots([first, second]), np.hstack([first, second]), "Use every trajectory."
    )


def _on_disk(subject: _Subject) -> None:
    """data that arrives from a file, in many blocks."""
    import h5py

    X = _waves(90, 30)
    with tempfile.TemporaryDirectory() as folder, h5py.File(Path(folder, "X.h5"), "w") as file:
        stored = Snapshots(file.create_dataset("X", data=X))._with(_block_bytes=1500)
        subject.recovers(stored, X, "Use every block, and assume nothing about their sizes.")


def _single_pass(subject: _Subject) -> None:
    """snapshots that offer only column_blocks(), once, as single_pass promises."""
    if getattr(make_builder(subject.cls, {**subject.options, "rank": _RANK}), "single_pass", False):
        subject.build(_ReadOnce(_waves(90, 30)))


class _ReadOnce(Snapshots):
    _was_read = False

    def column_blocks(self) -> Any:
        if self._was_read:
            self._refuse()
        self._was_read = True
        return super().column_blocks()

    def _refuse(self, *_: object) -> Any:
        raise AssertionError("it reads more than column_blocks(), once. Set single_pass to False.")

    __matmul__ = __rmatmul__ = row_blocks = to_array = _refuse
