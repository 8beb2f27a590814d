"""Cases of heat conduction, assembled with scikit-fem."""

import romkit
from romkit_heat.heatsink import HeatSink


@romkit.hookimpl
def romkit_cases() -> list[type[romkit.Case]]:
    return [HeatSink]
