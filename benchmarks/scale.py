"""A file larger than the budget, and a study that stores nothing.

    python benchmarks/scale.py [GIGABYTES]

Each contender runs in a process of its own. Its memory is the peak resident size of the tree.
"""

import json
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import psutil
from harness import report

COLUMNS, RANK, PASSES = 4000, 25, 6


def write(file, rows):
    rng, t = np.random.default_rng(0), np.arange(COLUMNS)
    waves = np.exp(np.outer(1j * np.linspace(0.01, 1, 20), t)) * 0.8 ** np.arange(20)[:, None]
    motion = np.vstack([waves.real, waves.imag])
    with file.open("wb") as stream:
        header = {"descr": "<f8", "fortran_order": False, "shape": (rows, COLUMNS)}
        np.lib.format.write_array_header_1_0(stream, header)
        for first in range(0, rows, 2000):
            stream.write((rng.standard_normal((min(2000, rows - first), 40)) @ motion).data)


def ours(file, builder):
    import romkit

    snapshots = romkit.read_snapshots(file, time_axis=1)
    return lambda: romkit.build_basis(snapshots, builder, rank=RANK, memory="512MB").singular_values


def bare(file, builder):
    """Read the file as often as the builder does, and do its products."""
    X, width = np.load(file, mmap_mode="r"), 36 if builder.startswith("rpod") else 2 * RANK
    block, W, Q = np.empty((1000, COLUMNS)), np.ones((width, COLUMNS)), np.ones((width, 1000))

    def run():
        for k in range(PASSES):
            with open(file, "rb", buffering=0) as stream:  # noqa: PTH123
                stream.seek(X.offset)
                while stream.readinto(block):
                    Q @ block if k % 2 else W @ block.T
        return [0]

    return run


def peer(file, _):
    import dask
    import dask.array as da

    shape = np.load(file, mmap_mode="r").shape
    read = dask.delayed(lambda first: np.array(np.load(file, mmap_mode="r")[first : first + 4000]))
    parts = [
        da.from_delayed(read(k), (min(4000, shape[0] - k), COLUMNS), float)
        for k in range(0, shape[0], 4000)
    ]

    def run():
        # compute=True is Dask's advice for data that does not fit: it reads the blocks again.
        U, s, _ = da.linalg.svd_compressed(
            da.concatenate(parts), RANK, n_power_iter=2, iterator="QR", compute=True
        )
        return dask.compute(U, s)[1]

    return run


def hapod(*_):
    from fin import QUERY, fin, pointwise

    import romkit

    model = fin()
    samples = romkit.sample(model.parameters, "grid", levels=5)

    def run():
        rom = romkit.reduce(model, rank=RANK, basis="hapod", samples=samples, workers=1)
        return [pointwise(*(m.solve(QUERY).states[:, -1] for m in (model, rom)))]

    return run


def measured(*words):
    """Seconds, the result's last leading number, and the peak bytes."""
    with psutil.Popen(
        [sys.executable, __file__, "--run", *map(str, words)], stdout=subprocess.PIPE
    ) as child:
        peak = 0
        while child.poll() is None:
            try:
                peak = max(peak, sum(p.memory_info().rss for p in [child, *child.children(True)]))
            except psutil.Error:
                continue
            time.sleep(0.02)
        return *json.loads(child.stdout.read()), peak


def main(gigabytes=8):
    size = min(float(gigabytes) * 1e9, shutil.disk_usage(tempfile.gettempdir()).free / 2)
    with tempfile.TemporaryDirectory() as folder:
        large, small = Path(folder, "large.npy"), Path(folder, "small.npy")
        write(large, rows := int(size / 8 / COLUMNS))
        write(small, rows // 10)
        dask_seconds, dask_value, dask_peak = measured("peer", large, "")
        for builder in ("rpod-gaussian", "rdmd"):
            seconds, value, peak = measured("ours", large, builder)
            floor = measured("bare", large, builder)[0]
            report(
                f"`{builder}`, {size / 1e9:.0f} GB: peak memory", peak / 1e9, at_most=1, unit=" GB"
            )
            report(
                "over reading and products",
                seconds / floor,
                at_most=1.5,
                detail=f"{seconds:.1f} s against {floor:.1f} s",
            )
            detail = f"{dask_seconds:.1f} s, {dask_peak / 1e9:.1f} GB; "
            detail += f"σ₂₅ differs by {abs(value / dask_value - 1):.0e}"
            report(
                "against Dask's `svd_compressed`", dask_seconds / seconds, at_least=1, detail=detail
            )
            report(
                "over a tenth of the data",
                seconds / measured("ours", small, builder)[0],
                at_most=12,
            )
    seconds, error, peak = measured("hapod", "", "")
    detail = f"{seconds:.1f} s; pointwise error {error:.2%}"
    report(
        "the thesis's study with `hapod`: peak memory",
        peak / 1e6,
        at_most=250,
        unit=" MB",
        detail=detail,
    )


if __name__ == "__main__":
    if sys.argv[1:2] == ["--run"]:
        warnings.simplefilter("ignore")
        work = globals()[sys.argv[2]](*sys.argv[3:])
        start = time.perf_counter()
        numbers = work()
        print(json.dumps([time.perf_counter() - start, float(numbers[:RANK][-1])]))
    else:
        main(*sys.argv[1:])
