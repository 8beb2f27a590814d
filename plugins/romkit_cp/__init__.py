"""The CP decomposition of the snapshots as a tensor: exact and randomized."""

import romkit
from romkit_cp.exact import ExactCp
from romkit_cp.randomized import RandomizedCp


@romkit.hookimpl
def romkit_basis_builders() -> list[type[romkit.BasisBuilder]]:
    return [ExactCp, RandomizedCp]
