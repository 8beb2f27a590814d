"""The hooks through which plugins announce their builders and cases."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pluggy

if TYPE_CHECKING:
    from romkit.plugin import BasisBuilder, Case

hookspec = pluggy.HookspecMarker("romkit")
hookimpl = pluggy.HookimplMarker("romkit")


@hookspec
def romkit_basis_builders() -> list[type[BasisBuilder]]:  # type: ignore[empty-body]
    """Return the plugin's builder classes."""


@hookspec
def romkit_cases() -> list[type[Case]]:  # type: ignore[empty-body]
    """Return the plugin's case classes."""
