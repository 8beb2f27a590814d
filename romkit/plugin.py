"""What a plugin author extends."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar

from pydantic import BaseModel, PositiveInt

from romkit.options import STRICT

if TYPE_CHECKING:
    import numpy as np

    from romkit.basis import ReducedBasis
    from romkit.models.kinds import Model
    from romkit.models.setup import Setup
    from romkit.snapshots.snapshots import Snapshots


class BasisBuilder(BaseModel):
    """Turns snapshots into a basis.

    Typed fields are the options, and a docstring under a field describes it. A builder whose
    `single_pass` is true promises to read nothing but `snapshots.column_blocks()`, once.
    """

    model_config = STRICT

    name: ClassVar[str]
    if not TYPE_CHECKING:
        # Declared without a value, so that a subclass can make it a constant or an option.
        single_pass: ClassVar[bool]

    rank: PositiveInt = 20
    """The most vectors to return."""

    @abstractmethod
    def build(self, snapshots: Snapshots, rng: np.random.Generator) -> ReducedBasis:
        """Return orthonormal columns, drawing any random numbers from `rng`."""


class Case(BaseModel):
    """Turns the `case:` section of a case file into a model, or into snapshots.

    Typed fields are the options. One of type `pathlib.Path` arrives resolved against the case
    file. `template` is the text of the case file that `romkit init` writes, and
    `template_files` maps the names of the files that it needs to their texts. `units` label the
    report's axes: those of `t`, `x`, `y` and `z`, and of fields and outputs by name.
    """

    model_config = STRICT

    name: ClassVar[str]
    template: ClassVar[str | None] = None
    template_files: ClassVar[Mapping[str, str]] = {}
    units: ClassVar[Mapping[str, str]] = {}

    @abstractmethod
    def build(self, setup: Setup) -> Model | Snapshots:
        """Return the model, for the parameters, inputs and time that the case file gives."""
