"""Running one function on many tasks, in order, on worker processes where that pays."""

from __future__ import annotations

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future
from contextlib import contextmanager
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from romkit.errors import RomkitError
from romkit.formats.atomic import uninterrupted

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

# Starting a worker takes about half a second of imports.
_WORTH_A_WORKER = 0.75
_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")

_function: Callable[[Any], Any]


def ordered_map(
    function: Callable[[Task], Outcome], tasks: Sequence[Task], workers: int | None, backlog: int
) -> Generator[Outcome, None, None]:
    """Yield `function(task)` for each task. This process is one of the `workers`.

    With `workers=None`, the first tasks are timed to see how many processes pay. About `backlog`
    outcomes at most wait in memory for an earlier one.
    """
    done = 0
    if workers is None:
        workers, fastest = 1, float("inf")
        # The very first task also pays for imports and cold caches.
        while done < min(2, len(tasks)) and (done == 0 or fastest < _WORTH_A_WORKER):
            start = time.perf_counter()
            outcome = function(tasks[done])
            fastest, done = min(fastest, time.perf_counter() - start), done + 1
            yield outcome
        if (worthwhile := int(fastest * (len(tasks) - done) / _WORTH_A_WORKER)) > 1:
            from loky import cpu_count

            workers = min(worthwhile, cpu_count(), backlog)
    workers = min(workers, len(tasks) - done)
    if workers > 1:
        yield from _with_workers(function, tasks[done:], workers - 1, backlog)
    else:
        yield from map(function, tasks[done:])


def _with_workers(
    function: Callable[[Task], Outcome], tasks: Sequence[Task], others: int, backlog: int
) -> Iterator[Outcome]:
    # loky does not run the user's script again in a worker, so that needs no __main__ guard.
    from loky import ProcessPoolExecutor

    pool = ProcessPoolExecutor(
        others, initializer=_start, initargs=(function, os.getpid()), env=_ONE_THREAD
    )
    waiting: deque[Future[Outcome]] = deque()
    try:
        with threadpool_limits(1):
            for index, task in enumerate(tasks):
                # While this process computes, it is slow to hand out tasks: keep some queued.
                depth = max(
                    1, min(8, backlog // (2 * others), (len(tasks) - index) // (others + 1))
                )
                if sum(not future.done() for future in waiting) < depth * others:
                    # Cut short, this would hand a starting worker half of its model.
                    with uninterrupted(), _interrupts_blocked():
                        waiting.append(pool.submit(_run, task))
                else:
                    waiting.append(Future())
                    waiting[-1].set_result(function(task))
                while waiting and (waiting[0].done() or len(waiting) > max(backlog, 3 * others)):
                    yield waiting.popleft().result()
            while waiting:
                yield waiting.popleft().result()
    except BrokenExecutor as error:
        raise RomkitError(
            "a worker process died, perhaps for lack of memory. Try again with workers=1."
        ) from error
    finally:
        pool.shutdown(kill_workers=True)


@contextmanager
def _interrupts_blocked() -> Iterator[None]:
    """A worker that starts in this block is deaf to Ctrl-C during its imports too."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # Starting it lifts the block.
    earlier = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, earlier)


def _start(function: Callable[[Any], Any], parent: int) -> None:
    global _function
    _function = function
    # Ctrl-C reaches the whole process group, and the parent then ends its workers.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()


def _exit_with(parent: int) -> None:
    import psutil

    while psutil.pid_exists(parent) and (os.name == "nt" or os.getppid() == parent):
        time.sleep(0.5)
    os._exit(1)


def _run(task: Any) -> Any:
    return _function(task)
