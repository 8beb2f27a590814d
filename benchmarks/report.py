"""The size of the heat sink's report, and the time that it adds to the command."""

import subprocess
import sys
import tempfile
from pathlib import Path

from harness import race, report

CASE = Path(__file__).parents[1] / "cases" / "heatsink.yaml"


def main():
    with tempfile.TemporaryDirectory() as folder:
        # The report's work does not depend on the number of samples.
        solve = [sys.executable, "-m", "romkit", "solve", CASE, "--set", "snapshots.levels=2"]
        solve += ["--out", folder]
        seconds, _ = race(
            {
                "without": lambda: subprocess.run(
                    [*solve, "--no-report"], check=True, capture_output=True
                ),
                "with": lambda: subprocess.run(solve, check=True, capture_output=True),
            },
            repeats=2,
        )
        size = Path(folder, "report.html").stat().st_size
    report("the report's time", seconds["with"] - seconds["without"], at_most=5, unit=" s")
    report("its size", size / 1e6, at_most=3, unit=" MB")


if __name__ == "__main__":
    main()
