"""The options that choose the rank, which all the POD builders share."""

from typing import Literal

import pydantic

import romkit


class Pod(romkit.BasisBuilder):
    """A builder whose basis is the leading left singular vectors of the snapshots."""

    rank: pydantic.PositiveInt | Literal["auto"] | None = None  # type: ignore[assignment]
    """The most vectors to keep, or `auto` for those that stand out of the data's noise.
    With neither rank nor energy, enough are kept for a projection error of 1e-4."""

    energy: float | None = pydantic.Field(default=None, gt=0, le=1)
    """The share of the squared singular values to keep, such as 0.9999."""
