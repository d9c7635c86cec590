"""The Walsh-Hadamard QROM."""

import numpy as np
from numpy.typing import ArrayLike

from rovib_pl.circuits.lookup.base import Lookup
from rovib_pl.circuits.lookup.fixed_point import FixedPoint
from rovib_pl.circuits.lookup.tables import padded_table
from rovib_pl.circuits.lookup.walsh import design_walsh_lookup
from rovib_pl.errors import InputError
from rovib_pl.templates._lookup import LookupDesign, lookup_design
from rovib_pl.templates._template import Template


class WalshQROM(Template):
    """|x>|0>|0> -> |x>|values[x]>|junk(x)> on address_wires, value_wires and garbage_wires.

    It adds up the table's Walsh series, with one constant adder a term, so it is narrow and suits
    large, smooth tables (Szczepanik, Nagy and Zak, arXiv:2510.19062). `qml.adjoint` clears it.
    """

    @classmethod
    def design(
        cls,
        table: ArrayLike,
        *,
        tolerance: float | None = None,
        bits: int | None = None,
        lanes: int = 1,
    ) -> LookupDesign:
        """Keep only the terms that `tolerance` needs. More `lanes` trade wires for depth."""
        if not isinstance(lanes, int | np.integer):
            raise InputError(f"lanes must be a whole number; got {lanes}")

        def build(fixed: FixedPoint) -> Lookup:
            integers = padded_table(fixed.integers, fixed.bits)
            return design_walsh_lookup(integers, fixed.bits, fixed.slack, lanes=lanes)

        return lookup_design(cls, table, tolerance, bits, build, walsh=True)
