"""How much memory romkit may use, and the refusal of what cannot fit."""

from __future__ import annotations

import re
from contextlib import suppress
from pathlib import Path

from romkit.errors import InputError

# Limit and use, as control groups v2 and v1 report them inside a container.
_CONTAINER_FILES = [
    ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory.stat", "anon"),
    ("/sys/fs/cgroup/memory/memory.limit_in_bytes", "/sys/fs/cgroup/memory/memory.stat", "rss"),
]
_ALWAYS_FITS = 50e6


def free_memory() -> int:
    """The bytes that this process could still take, a container's limit included."""
    import psutil

    free = int(psutil.virtual_memory().available)
    for limit, statistics, used in _CONTAINER_FILES:
        try:
            usage = dict(line.split() for line in Path(statistics).read_text().splitlines())
            free = min(free, int(Path(limit).read_text()) - int(usage[used]))
        except (OSError, ValueError, KeyError):
            continue  # Not a container, or its limit reads "max".
    return free


def format_bytes(size: float) -> str:
    """A size as people write it, such as `673 MB`."""
    for unit in ["bytes", "kB", "MB", "GB", "TB"]:
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:.3g} PB"


def require_memory(size: float, what: str, remedy: str) -> None:
    """Refuse `what` before it is allocated, if its `size` bytes are more than is free."""
    if size > _ALWAYS_FITS and size > (free := free_memory()):
        raise InputError(
            f"{what} would take {format_bytes(size)}, and {format_bytes(free)} of memory "
            f"is free. {remedy}"
        )


def as_budget(given: object) -> int:
    """Bytes from a number or a text such as `2GB` or `512 MiB`; by default half of what is free."""
    if given is None:
        return free_memory() // 2
    size = 0.0
    if match := re.fullmatch(
        r"\s*([\d.]+(?:e\+?\d\d?)?)\s*(?:([kmgt])(i)?)?b?\s*", str(given).lower()
    ):
        with suppress(ValueError):
            size = float(match[1]) * (1024 if match[3] else 1000) ** " kmgt".index(match[2] or " ")
    if not 1000 <= size < 1e30:
        raise InputError(f"memory is {given!r}. Give a size with its unit, such as 2GB.", "memory")
    return int(size)
