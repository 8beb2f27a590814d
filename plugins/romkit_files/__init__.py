"""Cases that read what other programs have written."""

import romkit
from romkit_files.matrices import Matrices
from romkit_files.snapshots import SnapshotFiles
from romkit_files.state_space import StateSpace


@romkit.hookimpl
def romkit_cases() -> list[type[romkit.Case]]:
    return [Matrices, StateSpace, SnapshotFiles]
