"""The oracle O_F of a sparse matrix."""

from dataclasses import dataclass

import numpy as np

from rovib_pl.templates._encoding import EncodingDesign
from rovib_pl.templates._oracles import sparse_routine
from rovib_pl.templates._template import Template, TemplateDesign


@dataclass(frozen=True, eq=False, repr=False)
class PositionDesign(TemplateDesign):
    """`targets[j, x]` is the row of entry j of column x. Each `targets[j]` is a permutation."""

    targets: np.ndarray


class PositionOracle(Template):
    """|j>|x> -> |j>|targets[j, x]> on slot_wires and system_wires, in place.

    It is a few CNOTs for a block-diagonal matrix, an addition for a banded one, and otherwise two
    lookups.
    """

    @classmethod
    def design(cls, encoding: EncodingDesign) -> PositionDesign:
        """The oracle that a design of `SparseEncoding` uses."""
        routine = sparse_routine(cls, encoding).positions
        return PositionDesign(cls, routine, routine.targets)
