"""The main job: from a case file to a folder of results."""

from __future__ import annotations

import json
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from romkit.formats.atomic import replacing
from romkit.memory import as_budget
from romkit.snapshots.cluster import connected
from romkit.snapshots.collection import Progress, Resources
from romkit.study.case_file import read_study
from romkit.study.fields import write_fields
from romkit.study.folder import result_folder
from romkit.study.outcome import Outcome, strict_json
from romkit.study.run import run_study
from romkit.study.tables import write_coefficients, write_outputs, write_spectrum


def solve_case(
    path: Path,
    overrides: Sequence[str],
    out: Path | None,
    workers: int | None,
    scheduler: str | None,
    progress: Progress,
) -> dict[str, Any]:
    """Run the study, write its results, and return its summary."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        study = read_study(path, overrides)
        with study.at():
            memory = as_budget(study.file.memory)
        with (
            connected(scheduler) as client,
            result_folder(out or Path("results", path.stem)) as folder,
        ):
            outcome = run_study(study, Resources(memory, workers, client, folder.resume), progress)
            progress("files", 0, 1)
            names = _write_files(outcome, folder.staging) | {"summary": "summary.json"}
            summary = outcome.summary() | {
                "warnings": list(dict.fromkeys(str(warning.message) for warning in caught)),
                "files": {role: str(folder.path / name) for role, name in names.items()},
            }
            with replacing(folder.staging / "summary.json") as temporary:
                text = json.dumps(strict_json(summary), indent=2, ensure_ascii=False)
                temporary.write_text(text + "\n", "utf-8", "backslashreplace")
            progress("files", 1, 1)
    return summary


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
