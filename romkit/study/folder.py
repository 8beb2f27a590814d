"""The folder of a study's results, which a failed or a second run cannot damage."""

from __future__ import annotations

import re
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from romkit.errors import InputError
from romkit.formats.atomic import replacing, require_writable, uninterrupted

_OWN_NAMES = re.compile(
    r"model\.h5|summary\.json|report\.html|compare\.(png|json)|(outputs|coefficients|eigenvalues)\.csv"
    r"|(modes|query\d+)\.(xdmf|h5)"
)


@dataclass(frozen=True)
class ResultFolder:
    """Files are written to `staging`, and move to `path` together when all are complete."""

    path: Path

    @property
    def private(self) -> Path:
        return self.path / ".romkit"

    @property
    def staging(self) -> Path:
        return self.private / "staging"

    @property
    def resume(self) -> Path:
        return self.private / "resume"

    def written_earlier(self) -> set[str]:
        """The files that romkit wrote here. It replaces or removes no others."""
        listing = self.private / "files"
        names = listing.read_text("utf-8", "replace").split() if listing.exists() else []
        return {name for name in names if _OWN_NAMES.fullmatch(name)}

    def refuse_strangers(self) -> None:
        ours = self.written_earlier()
        for file in sorted(self.path.iterdir()):
            if _OWN_NAMES.fullmatch(file.name) and file.name not in ours:
                raise InputError(
                    f"{file}: romkit did not write this file, and would overwrite it. "
                    "Move it, or choose another folder with --out."
                )

    def publish(self) -> None:
        self.refuse_strangers()
        new, old = {file.name for file in self.staging.iterdir()}, self.written_earlier()
        self._list(old | new)
        for name in sorted(new, key=lambda name: (name == "summary.json", name)):
            (self.staging / name).replace(self.path / name)
        # A comparison and a study may share the folder: each replaces only its own kind.
        kinds = {name.startswith("compare.") for name in new}
        stale = {name for name in old - new if name.startswith("compare.") in kinds}
        for name in stale:
            (self.path / name).unlink(missing_ok=True)
        self._list((old | new) - stale)

    def _list(self, names: set[str]) -> None:
        with replacing(self.private / "files") as temporary:
            temporary.write_text("\n".join(sorted(names)), "utf-8")


@contextmanager
def result_folder(path: Path) -> Iterator[ResultFolder]:
    """Claim the folder before the long work, and publish its files if the block succeeds."""
    folder = ResultFolder(path)
    with ExitStack() as stack:
        try:
            folder.private.mkdir(parents=True, exist_ok=True)
            stack.enter_context(FileLock(folder.private / "lock", timeout=0))
            shutil.rmtree(folder.staging, ignore_errors=True)
            folder.staging.mkdir()
        except Timeout:
            raise InputError(
                f"{path}: another run is writing here. Wait for it, or choose a folder with --out."
            ) from None
        except OSError as error:
            raise InputError(
                f"{path}: results cannot be written here ({error.strerror}). "
                "Choose another folder with --out."
            ) from None
        stack.callback(shutil.rmtree, folder.staging, ignore_errors=True)
        require_writable(path / "summary.json")
        folder.refuse_strangers()
        yield folder
        # Stopping halfway would leave files of two runs.
        with uninterrupted():
            folder.publish()
        shutil.rmtree(folder.resume, ignore_errors=True)
