"""The options that all the DMD builders share."""

from typing import Literal, Self

import pydantic

import romkit


class DmdOptions(romkit.BasisBuilder):
    """How a DMD chooses its eigenvalues, modes and amplitudes."""

    rank: pydantic.PositiveInt | Literal["auto"] = 20  # type: ignore[assignment]
    """The most modes to keep, or `auto` for those that stand out of the data's noise.
    A conjugate pair counts as two."""

    modes: Literal["projected", "exact"] = "projected"
    """`projected` modes lie in the span of the leading POD vectors; `exact` ones are their images
    after a step. With refine, the modes are fitted instead."""

    amplitudes: Literal["window", "first"] = "window"
    """Fit the amplitudes to all the snapshots, or to the first of each trajectory."""

    selection: Literal["early", "amplitude", "growth", "integral", "mean"] = "early"
    """`early` truncates the SVD to the rank. The others compute more modes, and keep the most
    important by that criterion."""

    candidates: pydantic.PositiveInt | None = None
    """How many modes a criterion chooses from. By default, all that the sketch resolves."""

    regularization: pydantic.NonNegativeFloat = 0.0
    """Tikhonov's γ, in the unit of the singular values: 1/σ becomes σ/(σ² + γ²)."""

    refine: bool = False
    """Optimise the eigenvalues over the whole window. This also accepts uneven times."""

    stable: bool = False
    """Keep every eigenvalue in the unit circle, so that no mode grows."""

    delays: pydantic.PositiveInt = 1
    """How many successive snapshots make one state. A standing wave, or a start from rest,
    needs at least 2."""

    @pydantic.model_validator(mode="after")
    def _candidates_leave_a_choice(self) -> Self:
        if self.candidates is None:
            return self
        if self.selection == "early":
            raise romkit.InputError(
                "candidates has no effect with selection: early, which computes only rank modes. "
                "Choose a criterion such as selection: integral, or remove candidates.",
                key="candidates",
            )
        if self.rank != "auto" and self.candidates < self.rank:
            raise romkit.InputError(
                f"candidates is {self.candidates}, fewer than the rank of {self.rank} that is "
                "chosen from them. Raise candidates, or lower rank.",
                key="candidates",
            )
        return self
