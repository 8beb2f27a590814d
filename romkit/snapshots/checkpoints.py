"""Finished trajectories kept on disk, so that a killed study goes on where it stopped."""

from __future__ import annotations

import hashlib
import logging
import shutil
import time
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from romkit.arrays import Array
from romkit.errors import InputError
from romkit.formats.atomic import replacing, save_array
from romkit.models.inputs import Profile
from romkit.models.linear import LinearModel
from romkit.models.parameters import Sample
from romkit.models.time import times_of
from romkit.version import __version__

# Seconds. A study that will be over sooner than this is quicker to run again.
LONG = 15.0

_log = logging.getLogger("romkit")


@dataclass
class Checkpoints:
    """One file for each sample, in a subfolder named after all else that the states depend on."""

    folder: Path
    model: LinearModel
    started: float = field(default_factory=time.perf_counter)
    unsaved: bool = False

    def has(self, sample: Sample) -> bool:
        return self.folder.exists() and self._file(sample).exists()

    def load(self, sample: Sample) -> Array | None:
        try:
            states: Array = np.load(self._file(sample))
        except (OSError, ValueError, EOFError):
            return None
        return states

    def offer(self, sample: Sample, states: Array, done: int, total: int) -> None:
        """Keep the states, if the study looks long after `done` of its `total` samples."""
        elapsed = time.perf_counter() - self.started
        is_long = elapsed > LONG / 15 and elapsed * total > LONG * done
        if self.unsaved or not (is_long or self.folder.exists()):
            return
        try:
            with replacing(self._file(sample)) as temporary, temporary.open("wb") as file:
                # The rest of the disk is for the snapshots themselves, and for the results.
                usage = shutil.disk_usage(temporary.parent)
                if usage.free < 2 * states.nbytes * (total - done + 1):
                    raise InputError("the disk is short")
                save_array(file, states)
        except InputError as error:
            self.unsaved = True
            _log.info("trajectories are no longer kept for a resume: %s", error)

    def _file(self, sample: Sample) -> Path:
        return self._own / f"{_digest([repr(sorted(sample.items()))])}.npy"

    @cached_property
    def _own(self) -> Path:
        """The subfolder of this model. Those of others are of no more use."""
        model, system = self.model, self.model._system
        terms = system.coefficients
        formulas = [
            [e.text for e in part]
            for part in (terms.mass, terms.stiffness, terms.load, terms.prescribed)
        ]
        parts: list[object] = [
            __version__,
            repr(formulas),
            terms.initial.text,
            terms.start,
            repr(model.time),
        ]
        parts += [
            system.load,
            system.prescribed,
            system.free,
            model._origin,
            times_of(model.time),
            system.solver,
        ]
        for matrix in system.mass + system.stiffness:
            parts += [matrix.data, matrix.indices, matrix.indptr]
        for name, signal in model.inputs.items():
            parts += [
                name,
                *([signal.times, signal.values] if isinstance(signal, Profile) else [signal.text]),
            ]
        own = self.folder / _digest(parts)
        for other in self.folder.glob("*"):
            if other != own:
                shutil.rmtree(other, ignore_errors=True)
        return own


def _digest(parts: list[object]) -> str:
    digest = hashlib.blake2b(digest_size=16)
    for part in parts:
        data = (
            part.tobytes() if isinstance(part, np.ndarray) else str(part).encode("utf-8", "replace")
        )
        digest.update(len(data).to_bytes(8) + data)
    return digest.hexdigest()
