"""A recipe: the form of a tree, and the named passes that make it cheaper."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

PASSES = {
    "spectral": "momenta go by their spectra, and are never rho-sparse",
    "exchange": "half of H and a controlled swap are encoded, where H has that symmetry",
    "shifted": "non-negative terms and squares put their zero at the block's -1",
    "shared": "modes with proportional matrices use one change of basis",
    "structured": "changes of basis use parity, Givens layers or a Fourier transform",
    "inequality": "diagonals use an inequality test, not the canonical operator",
    "any_lookup": "lookups are not limited to select-swap and the WH-QROM",
    "by_levels": "bits are set by their effect on the levels, not by the worst entry",
    "wells": "the kinetic matrices take in the zero-point energy",
    "joint": "one lookup and one test serve all the terms, if they are few",
    "steep_wells": "those wells rise to the grid's ends, which also narrows the potential",
    "multiplexed": "the changes of basis of different terms share their adders",
    "skip_padding": "padded points go to the top of a range, where a lookup can skip them",
}


@dataclass(frozen=True)
class Recipe:
    """The builder called `form`, with some of `PASSES`. With none, it has the paper's own means.

    `fit` is JSON that a builder worked out earlier, and would be slow to work out again.
    """

    form: str
    passes: frozenset[str] = frozenset()
    fit: Any = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        if unknown := self.passes - PASSES.keys():
            raise ValueError(f"no pass is called {min(unknown)!r}")

    def adding(self, *passes: str) -> "Recipe":
        return dataclasses.replace(self, passes=self.passes | {*passes})

    def without(self, *passes: str) -> "Recipe":
        return dataclasses.replace(self, passes=self.passes - {*passes})

    def to_json(self) -> dict[str, Any]:
        """The form, and for each pass whether it is used."""
        fit = {} if self.fit is None else {"fit": self.fit}
        return {"form": self.form, **{name: name in self.passes for name in PASSES}, **fit}

    @classmethod
    def from_json(cls, saved: Mapping[str, Any]) -> "Recipe":
        """The recipe in a design's `precision`. Passes that are newer than the file stay off."""
        return cls(saved["form"], frozenset(filter(saved.get, PASSES)), saved.get("fit"))
