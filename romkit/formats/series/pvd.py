"""The steps of a ParaView collection, which lists a file for each time and part."""

from __future__ import annotations

from collections import Counter
from functools import lru_cache, partial
from pathlib import Path
from xml.etree.ElementTree import Element

from romkit.errors import InputError
from romkit.formats.series.frame import Frame, Step, joined
from romkit.formats.series.mesh_file import mesh_frame
from romkit.formats.series.xml import read_xml
from romkit.formats.text import parse_number, user_path


def pvd_steps(path: Path) -> list[Step]:
    """Entries of one time are the parts of a step; a part that comes again starts another."""
    steps: dict[tuple[float | None, int], list[Element]] = {}
    seen = Counter[object]()
    for entry in read_xml(path).iter("DataSet"):
        if not entry.get("file"):
            raise InputError(f"{path}: a DataSet names no file. Add its file, or remove it.")
        time = _time(path, entry)
        part = time, entry.get("group"), entry.get("name"), entry.get("part") or entry.get("file")
        seen[part] += 1
        steps.setdefault((time, seen[part]), []).append(entry)

    @lru_cache(maxsize=1)
    def load(*files: str) -> Frame:
        paths = [user_path(file, path.parent) for file in files]
        return joined(str(paths[0]), list(map(mesh_frame, paths)))

    return [
        Step(time, partial(load, *(entry.attrib["file"] for entry in sorted(entries, key=_order))))
        for (time, _), entries in steps.items()
    ]


def _time(path: Path, entry: Element) -> float | None:
    if not (text := entry.get("timestep")):
        return None
    if (time := parse_number(text)) is None:
        raise InputError(
            f"{path}: the timestep of {entry.get('file')} is {text!r}. Give a number, as in 0.5."
        )
    return time


def _order(entry: Element) -> tuple[str, float, str]:
    return entry.get("group", ""), parse_number(entry.get("part", "")) or 0, entry.get("name", "")
