"""Cases of heat conduction, by finite elements."""

import romkit
from romkit_heat.conduction import Conduction
from romkit_heat.heatsink import HeatSink

__all__ = ["Conduction", "HeatSink"]


@romkit.hookimpl
def romkit_cases() -> list[type[romkit.Case]]:
    return [HeatSink, Conduction]
