"""Running the command line inside the test process."""

import io
import json
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path

from romkit.cli.main import main

ROOT = Path(__file__).resolve().parents[1]
HEATSINK = ROOT / "cases" / "heatsink.yaml"


def sets(*overrides):
    """`--set` before each override."""
    return [word for override in overrides for word in ("--set", override)]


# Makes the heat sink's study take a tenth of a second.
SMALL = sets("snapshots.levels=2", "case.resolution=1", "time.step=1", "validate=2")


@dataclass(frozen=True)
class Run:
    status: int
    stdout: str
    stderr: str

    @property
    def json(self):
        """Standard output of a run that succeeded, as strict JSON."""
        assert self.status == 0, self.stderr
        return json.loads(self.stdout, parse_constant=_refuse_constant)

    @property
    def refusal(self):
        """The one message of a run that was refused as bad input."""
        assert (self.status, self.stdout) == (2, ""), self
        assert self.stderr.count("error: ") == 1, self.stderr
        return self.stderr.partition("error: ")[2].strip()


def _refuse_constant(name):
    raise AssertionError(f"{name} is not JSON")


def run(*words, report=False):
    """Run `romkit WORDS`, without the slow report unless asked. A traceback is raised."""
    if words[:1] == ("solve",) and not report:
        words = (*words, "--no-report")
    stdout, stderr = io.StringIO(), io.StringIO()
    with redirect_stdout(stdout), redirect_stderr(stderr):
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
    return Run(status, stdout.getvalue(), stderr.getvalue())
