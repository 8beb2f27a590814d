"""Running a model at its samples, to collect snapshots."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from functools import partial

import numpy as np

from romkit.arrays import Array, whole_number
from romkit.errors import InputError, under
from romkit.memory import free_memory, require_memory
from romkit.models.kinds import Model
from romkit.models.linear import LinearModel
from romkit.models.nonlinear import NonlinearModel
from romkit.models.parameters import Sample, as_sample, describe
from romkit.models.simulator import Simulator
from romkit.models.terms import as_outputs
from romkit.models.time import TimeGrid, times_of
from romkit.snapshots.excitation import Excitation, excite
from romkit.snapshots.probes import Probes, probe_indices
from romkit.snapshots.sampling import sample
from romkit.snapshots.snapshots import Snapshots, as_slices
from romkit.snapshots.storage import working_type
from romkit.snapshots.workers import ordered_map

# Called as progress(stage, done, total), with a total of 0 where it is not known.
Progress = Callable[[str, int, int], object]


def collect(
    model: Model,
    samples: Iterable[Mapping[str, float]] | None = None,
    *,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Snapshots:
    """Run the model at each sample (by default, at those of `romkit.sample`).

    A sample gives one trajectory for each load or fixed value that depends on an input, and one
    for all that is constant. `workers` is the number of processes, by default as many as pay;
    it does not change the result. `progress(stage, done, total)` is called as samples finish.
    """
    if not isinstance(model, Model):
        raise InputError(f"collect got a {type(model).__name__}. Give it a romkit model.")
    chosen = as_samples(model, samples)
    if workers is not None:
        workers = whole_number(workers, "workers")
    if isinstance(model, LinearModel):
        return _collect_samples(model, chosen, workers, progress)
    return _collect_run(model, progress)


def _collect_run(model: Simulator | NonlinearModel, progress: Progress | None) -> Snapshots:
    """The trajectory of a model that has only one."""
    total = len(model.time.times) if isinstance(model, NonlinearModel) else 0
    times, numbers, dtype = [], bytearray(), None
    for time, state in model._states():
        dtype = dtype or working_type(state.dtype)
        if not np.can_cast(working_type(state.dtype), dtype):
            dtype, earlier = np.result_type(dtype, state), np.frombuffer(numbers, dtype)
            numbers = bytearray(earlier.astype(dtype))
        # A bytearray grows in place, where stacking a list of states would double the memory.
        numbers += np.ascontiguousarray(state, dtype).data.cast("B")
        times.append(time)
        if progress:
            progress("snapshots", len(times), total)
    states = np.frombuffer(numbers, dtype).reshape(len(times), -1).T
    snapshots = Snapshots(states, times, weights=model._weights, mesh=model._mesh)
    snapshots = snapshots._with(state_shape=state.shape, mask=np.broadcast_to(True, state.shape))
    if isinstance(model, Simulator):
        return snapshots._with(_outputs=as_outputs(model._given_outputs, len(states)))
    indices = probe_indices(total)
    probes = Probes(model._setup, indices, states[:, indices])
    return snapshots._with(_outputs=model._outputs, _origin=model._origin, _probes=probes)


def _collect_samples(
    model: LinearModel, chosen: list[Sample], workers: int | None, progress: Progress | None
) -> Snapshots:
    excitation, times = excite(model), times_of(model.time)
    count = len(chosen) * excitation.runs
    require_memory(
        8 * model.size * len(times) * count,
        f"{model.size} × {len(times) * count} snapshots",
        "Take fewer samples or fewer steps.",
    )
    states = np.empty((len(chosen), excitation.runs, len(times), model.size))
    size = states[0].nbytes
    backlog = max(min(64_000_000 // size, 256), min(free_memory() // (16 * size), 8), 1)
    with closing(
        ordered_map(partial(run_sample, excitation), chosen, workers, backlog)
    ) as outcomes:
        for index, trajectories in enumerate(outcomes):
            states[index] = trajectories
            if progress:
                progress("snapshots", index + 1, len(chosen))
    return Snapshots(states.reshape(-1, model.size).T)._with(
        times=np.tile(times, count) if isinstance(model.time, TimeGrid) else None,
        trajectories=as_slices([len(times)] * count),
        _mesh=model._mesh,
        _outputs=model._outputs,
        _origin=model._origin,
        _samples=[one for one in chosen for _ in range(excitation.runs)],
    )


def as_samples(model: Model, samples: Iterable[Mapping[str, float]] | None) -> list[Sample]:
    """Check users' samples, or choose some."""
    if samples is None:
        return sample(model.parameters)
    if hasattr(samples, "items") or not isinstance(samples, Iterable):
        raise InputError("samples must be a list of samples. Give [{'k': 1}, {'k': 2}], say.")
    checked = []
    for index, given in enumerate(samples):
        with under("samples", index):
            checked.append(as_sample(model.parameters, given))
    if not checked:
        raise InputError("the list of samples is empty. Give at least one.", "samples")
    return checked


def run_sample(excitation: Excitation, values: Sample) -> Array:
    """The sample's trajectories. A failure names the sample."""
    try:
        return excitation(values)
    except InputError as error:
        if not values:
            raise
        raise InputError(f"at {describe(values)}, {error}", error.key) from None
    except Exception as error:
        error.add_note(f"The sample was {describe(values)}.")
        raise
