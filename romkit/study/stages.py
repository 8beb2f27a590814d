"""The stages that every study shares, timed and reported as they run."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from romkit.arrays import Array
from romkit.basis import ReducedBasis
from romkit.errors import InputError
from romkit.formats.mesh import Mesh
from romkit.formats.text import existing_file
from romkit.pipeline import build_basis
from romkit.snapshots.collection import Progress
from romkit.snapshots.intake import as_weights
from romkit.snapshots.snapshots import Snapshots
from romkit.study.case_file import Study
from romkit.study.signals import finite_table

_TIMED = ("snapshots", "basis", "projection", "query", "full_query")


@dataclass
class Stages:
    """Reports each stage to `progress`, and keeps its duration."""

    progress: Progress
    seconds: dict[str, float | None] = field(default_factory=lambda: dict.fromkeys(_TIMED))

    @contextmanager
    def __call__(self, stage: str) -> Iterator[None]:
        self.progress(stage, 0, 1)
        start = time.perf_counter()
        yield
        self.seconds[stage] = time.perf_counter() - start
        self.progress(stage, 1, 1)

    def best_of(self, stage: str, run: Callable[[], Any], repeats: int = 1) -> Any:
        """Call `run`, and keep the shortest time that this stage has taken."""
        for _ in range(repeats):
            start = time.perf_counter()
            result = run()
            elapsed = time.perf_counter() - start
            self.seconds[stage] = min(self.seconds[stage] or elapsed, elapsed)
            if elapsed > 0.01:
                break
        return result


def basis_stage(
    study: Study, snapshots: Snapshots, weights: Array | None, stages: Stages
) -> ReducedBasis:
    """The basis that the case file asks for."""
    file = study.file
    with stages("basis"), study.at("basis"):
        return build_basis(
            snapshots, study.builder, seed=file.seed, center=file.basis.center, weights=weights
        )


def refuse_keys(study: Study, keys: list[str], reason: str) -> None:
    """Refuse the sections of the case file that do not apply, rather than ignore them."""
    for key in keys:
        if study.document.data.get(key):
            with study.at(key):
                raise InputError(f"{key} does not apply to {study.case.name}: {reason}. Remove it.")


def read_weights(study: Study, mesh: Mesh | None, size: int) -> Array | None:
    """The weights that the case file names."""
    given = study.file.basis.weights
    with study.at("basis", "weights"):
        if given is None:
            return None
        if given != "volume":
            return as_weights(_read_numbers(given), size)
        if mesh is None:
            raise InputError("this case has no mesh to take volumes from. Give a file of weights.")
        return mesh.volumes()


def _read_numbers(path: Path) -> Any:
    if path.suffix.lower() != ".npy":
        return finite_table(path).values
    file = existing_file(path)
    try:
        return np.array(np.lib.format.open_memmap(file, mode="r"))
    except (OSError, ValueError):
        raise InputError(
            f"{path}: is not a NumPy array of numbers. Write it with numpy.save, or as CSV."
        ) from None
