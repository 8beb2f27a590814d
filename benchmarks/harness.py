"""Timing, memory and one way of printing, for all the benchmarks."""

import gc
import os
import time
import tracemalloc
from pathlib import Path


def race(contenders, repeats=3):
    """Run each `name: function` in turn, `repeats` times; return best seconds and last results.

    Taking turns spreads any drift of the machine over all the contenders.
    """
    seconds, results = dict.fromkeys(contenders, float("inf")), {}
    for _ in range(repeats):
        for name, function in contenders.items():
            results.pop(name, None)
            gc.collect()
            start = time.perf_counter()
            results[name] = function()
            seconds[name] = min(seconds[name], time.perf_counter() - start)
    return seconds, results


def extra_memory(function):
    """The peak of the bytes that `function` allocates through Python and NumPy."""
    tracemalloc.start()
    try:
        function()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def reference_file(name):
    """A file of the reference data, or None where ROMKIT_REFERENCE_DATA is not set."""
    folder = os.environ.get("ROMKIT_REFERENCE_DATA")
    return Path(folder, name).resolve() if folder else None


def report(work, value, *, at_least=None, at_most=None, unit="×", detail=""):
    """Print one row of a Markdown table: the work, the figure, its target and the verdict."""
    target, met = "", True
    if at_least is not None:
        target, met = f"≥ {at_least:g}{unit}", value >= at_least
    if at_most is not None:
        target, met = f"≤ {at_most:g}{unit}", value <= at_most
    verdict = "" if met else " MISSED"
    print(f"| {work} | {value:.3g}{unit} | {target}{verdict} | {detail} |", flush=True)
