"""Cases that read what other programs have written."""

import romkit
from romkit_files.snapshots import SnapshotFiles


@romkit.hookimpl
def romkit_cases() -> list[type[romkit.Case]]:
    return [SnapshotFiles]
