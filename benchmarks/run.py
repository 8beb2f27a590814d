"""Run every benchmark, or those named, each in a process of its own.

python benchmarks/run.py [NAME ...]
"""

import os
import platform
import subprocess
import sys
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

BENCHMARKS = [
    "heatsink",
    "pod",
    "dmd",
    "swe",
    "galerkin",
    "cp",
    "cooler",
    "export",
    "scale",
    "report",
    "bounds",
]
PACKAGES = ["romkit", "numpy", "scipy", "pymor", "scikit-learn", "pydmd", "tensorly", "numba"]


def installed(package):
    try:
        return f"{package} {version(package)}"
    except PackageNotFoundError:
        return f"no {package}"


def main(names):
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    print(", ".join(map(installed, PACKAGES)), end="\n\n")
    print("| work | result | target | details |\n|---|---|---|---|", flush=True)
    scripts = [Path(__file__).with_name(f"{name}.py") for name in names or BENCHMARKS]
    return max(subprocess.run([sys.executable, script]).returncode != 0 for script in scripts)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
