"""Running a model at its samples, to collect snapshots."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from romkit.arrays import Array, whole_number, working_type
from romkit.errors import InputError, under
from romkit.memory import as_budget, format_bytes, require_memory
from romkit.models.kinds import Model
from romkit.models.linear import LinearModel
from romkit.models.nonlinear import NonlinearModel
from romkit.models.parameters import Sample, as_sample, describe, named
from romkit.models.simulator import Simulator
from romkit.models.terms import as_outputs
from romkit.models.time import TimeGrid, times_of
from romkit.snapshots.checkpoints import Checkpoints
from romkit.snapshots.cluster import run_on_cluster
from romkit.snapshots.disk import Spool
from romkit.snapshots.excitation import Excitation, excite
from romkit.snapshots.probes import Probes, probe_indices
from romkit.snapshots.sampling import sample
from romkit.snapshots.snapshots import Snapshots, as_slices
from romkit.snapshots.stream import Streamed
from romkit.snapshots.workers import ordered_map

# Called as progress(stage, done, total), with a total of 0 where it is not known.
Progress = Callable[[str, int, int], object]


@dataclass(frozen=True)
class Resources:
    """Bytes of `memory`, processes or a Dask `client`, and a folder to `resume` from."""

    memory: int
    workers: int | None = None
    client: Any = None
    resume: Path | None = None


def as_resources(memory: object, workers: object, client: Any) -> Resources:
    """Check users' arguments."""
    if client is not None and not hasattr(client, "persist"):
        raise InputError(f"client is {client!r}. Give a distributed.Client.")
    return Resources(
        as_budget(memory), None if workers is None else whole_number(workers, "workers"), client
    )


def collect(
    model: Model,
    samples: Iterable[Mapping[str, float]] | None = None,
    *,
    workers: int | None = None,
    memory: int | str | None = None,
    client: Any = None,
    progress: Progress | None = None,
) -> Snapshots:
    """Run the model at each sample (by default, at those of `romkit.sample`).

    `samples` is a list of mappings from names to values, or a DataFrame with a row for each.

    A sample gives one trajectory for each load or fixed value that depends on an input, and one
    for all that is constant. `workers` is the number of processes, by default as many as pay;
    it does not change the result. Past `memory`, such as `"2GB"`, the snapshots go to a scratch
    file. With a Dask `client`, the samples run on its cluster and their snapshots stay there.
    `progress(stage, done, total)` is called as samples finish.
    """
    if not isinstance(model, Model):
        raise InputError(f"collect got a {type(model).__name__}. Give it a romkit model.")
    chosen, resources = as_samples(model, samples), as_resources(memory, workers, client)
    if isinstance(model, LinearModel):
        return collect_samples(model, chosen, resources, progress or no_progress, stream=False)
    return collect_run(model, resources, progress or no_progress, stream=False)


def no_progress(stage: str, done: int, total: int) -> None:
    """The callback of a caller who gave none."""


def collect_run(
    model: Simulator | NonlinearModel, resources: Resources, progress: Progress, stream: bool
) -> Snapshots:
    """The trajectory of a model that has only one.

    With `stream`, one that exceeds the budget is not stored, provided that its times are known.
    """
    known = model.time.times if isinstance(model, NonlinearModel) else model._times
    total, states = 0 if known is None else len(known), model._states()
    first = next(states)
    shape, n, dtype = first[1].shape, first[1].size, working_type(first[1].dtype)
    started, times = [chain([first], states)], list[float]()

    def run() -> Generator[Array, None, None]:
        times.clear()
        for time, state in started.pop() if started else model._states():
            times.append(time)
            progress("snapshots", len(times), total)
            yield state.astype(dtype).reshape(1, n)

    if stream and n * total * dtype.itemsize > resources.memory:
        snapshots = Snapshots(
            Streamed(run, (n, total), dtype), known, weights=model._weights, mesh=model._mesh
        )
    else:
        spool = Spool(resources.memory, n * total * dtype.itemsize)
        for state in run():
            spool.append(state)
        snapshots = Snapshots(
            spool.matrix(n, dtype), times, weights=model._weights, mesh=model._mesh
        )
    snapshots = snapshots._with(
        state_shape=shape, mask=np.broadcast_to(True, shape), _memory=resources.memory
    )
    if isinstance(model, Simulator):
        return snapshots._with(_outputs=as_outputs(model._given_outputs, n))
    indices = probe_indices(total)
    probes = None
    if not isinstance(snapshots._store, Streamed):
        probes = Probes(model._setup, indices, np.column_stack([*map(snapshots._column, indices)]))
    return snapshots._with(_outputs=model._outputs, _origin=model._origin, _probes=probes)


def collect_samples(
    model: LinearModel, chosen: list[Sample], resources: Resources, progress: Progress, stream: bool
) -> Snapshots:
    """The samples' trajectories. With `stream`, they are made as they are read, and not stored."""
    excitation, times, n = excite(model), times_of(model.time), model.size
    count, width = len(chosen) * excitation.runs, excitation.runs * len(times)
    require_memory(
        24 * len(chosen) * width + 8 * n * width,
        f"{n} × {len(chosen) * width} snapshots are {format_bytes(8 * n * len(chosen) * width)}. "
        "Their times and one sample alone",
        "Take fewer samples or fewer steps.",
    )
    data: Any
    if resources.client is not None:
        task = partial(run_sample, excitation)
        data = run_on_cluster(
            resources.client,
            task,
            chosen,
            (n, width),
            lambda k: progress("snapshots", k, len(chosen)),
        )
    elif stream:
        run = partial(_trajectories, excitation, chosen, resources, None, progress)
        data = Streamed(run, (n, len(chosen) * width), float)
    else:
        spool = Spool(resources.memory, 8 * n * width * len(chosen))
        kept = None if resources.resume is None else Checkpoints(resources.resume, model)
        with closing(_trajectories(excitation, chosen, resources, kept, progress)) as trajectories:
            for states in trajectories:
                spool.append(states)
        data = spool.matrix(n, float)
    return Snapshots(data)._with(
        times=np.tile(times, count) if isinstance(model.time, TimeGrid) else None,
        trajectories=as_slices([len(times)] * count),
        _memory=resources.memory,
        _mesh=model._mesh,
        _outputs=model._outputs,
        _origin=model._origin,
        _samples=[one for one in chosen for _ in range(excitation.runs)],
    )


def _trajectories(
    excitation: Excitation,
    chosen: list[Sample],
    resources: Resources,
    kept: Checkpoints | None,
    progress: Progress,
) -> Generator[Array, None, None]:
    """Each sample's states, as rows: those that an earlier run has kept, and the rest anew."""
    n, found = excitation.model.size, [kept is not None and kept.has(one) for one in chosen]
    size = 8 * n * excitation.runs * len(times_of(excitation.model.time))
    backlog = max(min(64_000_000 // size, 256), min(resources.memory // (8 * size), 8), 1)
    missing = [one for one, has in zip(chosen, found, strict=True) if not has]
    with closing(
        ordered_map(partial(run_sample, excitation), missing, resources.workers, backlog)
    ) as new:
        for done, (values, has) in enumerate(zip(chosen, found, strict=True), 1):
            states = kept.load(values) if kept and has else None
            if states is None:
                states = run_sample(excitation, values) if has else next(new)
                if kept:
                    kept.offer(values, states, done, len(chosen))
            progress("snapshots", done, len(chosen))
            yield states.reshape(-1, n)


def as_samples(model: Model, samples: Iterable[Mapping[str, float]] | None) -> list[Sample]:
    """Check users' samples, or choose some."""
    if samples is None:
        return sample(model.parameters)
    if hasattr(samples, "columns"):
        table = named(samples, "the samples")
        samples = [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]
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
    with naming_sample(values):
        return excitation(values)


@contextmanager
def naming_sample(values: Sample) -> Iterator[None]:
    """Add the parameters to any error of the block."""
    try:
        yield
    except InputError as error:
        if not values or describe(values) in str(error):
            raise
        raise InputError(f"at {describe(values)}, {error}", error.key) from None
    except Exception as error:
        error.add_note(f"The sample was {describe(values)}.")
        raise
