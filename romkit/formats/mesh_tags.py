"""The tagged groups of a `meshio.Mesh`: each file format keeps them in another place."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from romkit.arrays import Array
from romkit.formats.cell_types import CELL_TYPES

# Integer cell data with more values than this numbers the cells, and does not group them.
_MOST_TAGS = 1000


class _Tag(NamedTuple):
    name: str
    number: int | None
    members: list[Array]


def tagged_groups(source: Any) -> dict[str, tuple[int, int | None, list[Array]]]:
    """Name → (dimension, number, the members in each block). Numbers stand in for names."""
    dimensions = [CELL_TYPES[block.type].dimension for block in source.cells]
    if getattr(source, "cell_tags", None) and "cell_tags" in source.cell_data:
        numbered = list(_med_groups(source))
    else:
        numbered = list(_integer_tags(source, dimensions))
    # Gmsh 4 lists a named group in both places, but only its set has the cells it shares.
    numbers = {tag.name: tag.number for tag in numbered}
    sets = {tag.name: tag for tag in _cell_sets(source, numbers)}
    tags = [*sets.values(), *(tag for tag in numbered if tag.name not in sets)]
    uses = Counter(tag.name for tag in tags)
    groups = {}
    for name, number, members in tags:
        if present := [d for d, part in zip(dimensions, members, strict=True) if len(part)]:
            unique = name if uses[name] == 1 else f"{name} ({max(present)}-D)"
            groups[unique] = (max(present), number, members)
    return groups


def _cell_sets(source: Any, numbers: dict[str, int | None]) -> Iterator[_Tag]:
    for name, parts in source.cell_sets.items():
        if not str(name).startswith("gmsh:"):
            # A set that comes before some blocks in an Abaqus file has no entry for them.
            padded = [*parts, *[None] * (len(source.cells) - len(parts))]
            members = [np.unique([] if part is None else part) for part in padded]
            yield _Tag(str(name), _physical_number(source, name, numbers.get(name)), members)


def _physical_number(source: Any, name: str, default: int | None) -> int | None:
    return next((n for (n, _), known in _physical_names(source).items() if known == name), default)


def _physical_names(source: Any) -> dict[tuple[int, int], str]:
    """Gmsh's (number, dimension) → name. Each dimension has its own numbers."""
    entries = {name: np.asarray(value) for name, value in source.field_data.items()}
    return {
        (int(value[0]), int(value[1])): str(name)
        for name, value in entries.items()
        if value.shape == (2,) and value.dtype.kind in "iu"
    }


def _integer_tags(source: Any, dimensions: list[int]) -> Iterator[_Tag]:
    """A group for each value in each dimension: `7`, or `material=7` if several arrays tag."""
    arrays = _tag_arrays(source)
    for label, blocks in arrays.items():
        physical = label == "gmsh:physical"
        names = _physical_names(source) if len(arrays) == 1 else {}
        for dimension in sorted(set(dimensions), reverse=True):
            tags = [b if d == dimension else b[:0] for b, d in zip(blocks, dimensions, strict=True)]
            for number in np.unique(np.concatenate(tags)).tolist():
                if number == 0 and physical:  # Gmsh's mark of a cell in no group
                    continue
                plain = str(number) if len(arrays) == 1 else f"{label}={number}"
                members = [np.flatnonzero(block == number) for block in tags]
                yield _Tag(names.get((number, dimension), plain), number, members)


def _tag_arrays(source: Any) -> dict[str, list[Array]]:
    data = {name: [np.asarray(b) for b in blocks] for name, blocks in source.cell_data.items()}
    if "gmsh:physical" in data:
        return {"gmsh:physical": [block.ravel().astype(int) for block in data["gmsh:physical"]]}
    return {
        name: [block.ravel() for block in blocks]
        for name, blocks in data.items()
        if blocks
        and not name.startswith("gmsh:")
        and all(block.dtype.kind in "iu" and block.size == len(block) for block in blocks)
        and len(np.unique(np.concatenate(blocks, axis=None))) <= _MOST_TAGS
    }


def _med_groups(source: Any) -> Iterator[_Tag]:
    """In MED a cell has one family, and a family lists the groups that its cells are in."""
    families: dict[str, list[int]] = {}
    for family, names in source.cell_tags.items():
        for name in names:
            families.setdefault(name, []).append(family)
    for name, numbers in families.items():
        members = [np.flatnonzero(np.isin(b, numbers)) for b in source.cell_data["cell_tags"]]
        yield _Tag(name, None, members)
