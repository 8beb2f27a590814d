"""Dynamic mode decomposition: exact, randomized, sketchy and compressed."""

import romkit
from romkit_dmd.compressed import CompressedDmd
from romkit_dmd.exact import ExactDmd
from romkit_dmd.randomized import RandomizedDmd
from romkit_dmd.sketchy import SketchyDmd


@romkit.hookimpl
def romkit_basis_builders() -> list[type[romkit.BasisBuilder]]:
    return [ExactDmd, RandomizedDmd, SketchyDmd, CompressedDmd]
