"""The main job: from a case file to a folder of results."""

from __future__ import annotations

import json
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from romkit.formats.atomic import replacing
from romkit.memory import as_budget
from romkit.snapshots.cluster import connected
from romkit.snapshots.collection import Progress, Resources
from romkit.study.case_file import Study, read_study
from romkit.study.fields import write_fields
from romkit.study.folder import ResultFolder, result_folder
from romkit.study.outcome import Outcome, strict_json
from romkit.study.run import run_study
from romkit.study.tables import write_coefficients, write_outputs, write_spectrum


@dataclass(frozen=True)
class Job:
    """A case file, and what the command line says about running it."""

    path: Path
    overrides: Sequence[str]
    out: Path | None
    workers: int | None
    scheduler: str | None

    @contextmanager
    def started(self, suffix: str = "") -> Iterator[tuple[Study, Resources, ResultFolder]]:
        """Read the file, reach the cluster and claim the folder, all before the long work."""
        study = read_study(self.path, self.overrides)
        with study.at():
            memory = as_budget(study.file.memory)
        out = self.out or Path("results", self.path.stem + suffix)
        with connected(self.scheduler) as client, result_folder(out) as folder:
            yield study, Resources(memory, self.workers, client, folder.resume), folder


def solve_case(
    job: Job, progress: Progress, report: Callable[[Outcome, dict[str, Any], Path], None] | None
) -> dict[str, Any]:
    """Run the study, write its results and any `report`, and return its summary."""
    with _recorded_warnings() as caught, job.started() as (study, resources, folder):
        outcome = run_study(study, resources, progress)
        progress("files", 0, 1)
        names = _write_files(outcome, folder.staging) | {"summary": "summary.json"}
        names |= {"report": "report.html"} if report else {}
        summary: dict[str, Any] = outcome.summary() | {
            "warnings": list(dict.fromkeys(str(warning.message) for warning in caught)),
            "files": {role: str(folder.path / name) for role, name in names.items()},
        }
        try:
            if report:
                report(outcome, summary, folder.staging / names["report"])
        except Exception as error:
            # The study may have taken hours, and its results do not depend on their pictures.
            (folder.staging / names["report"]).unlink(missing_ok=True)
            del summary["files"]["report"]
            summary["warnings"].append(
                f"the report could not be made ({type(error).__name__}: {error}). "
                "The other results are complete."
            )
        write_json(folder.staging / names["summary"], summary)
        progress("files", 1, 1)
    return summary


@contextmanager
def _recorded_warnings() -> Iterator[list[warnings.WarningMessage]]:
    """Keep warnings for the summary. After an error, which they may explain, show them."""
    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            yield caught
    except BaseException:
        for one in caught:
            warnings.showwarning(one.message, one.category, one.filename, one.lineno)
        raise


def write_json(path: Path, data: object) -> None:
    with replacing(path) as temporary:
        text = json.dumps(strict_json(data), indent=2, ensure_ascii=False)
        temporary.write_text(text + "\n", "utf-8", "backslashreplace")


def _write_files(outcome: Outcome, folder: Path) -> dict[str, str]:
    names = {"model": "model.h5", "outputs": "outputs.csv"}
    outcome.rom.save(folder / names["model"])
    write_outputs(folder / names["outputs"], [a.reduced for a in outcome.answers], numbered=True)
    names["coefficients"] = "coefficients.csv"
    write_coefficients(folder / names["coefficients"], outcome)
    if (spectrum := outcome.spectrum()) is not None:
        names["eigenvalues"] = "eigenvalues.csv"
        write_spectrum(folder / names["eigenvalues"], spectrum)
    return names | write_fields(outcome, folder)
