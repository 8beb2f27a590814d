"""The case of shallow water on a rotating sphere."""

import romkit
from romkit_swe.case import ShallowWater

__all__ = ["ShallowWater"]


@romkit.hookimpl
def romkit_cases() -> list[type[romkit.Case]]:
    return [ShallowWater]
