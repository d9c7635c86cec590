"""The select-swap QROM on borrowed wires."""

from numpy.typing import ArrayLike

from rovib_pl.circuits.lookup.base import Lookup
from rovib_pl.circuits.lookup.dirty import design_dirty_lookup
from rovib_pl.circuits.lookup.fixed_point import FixedPoint
from rovib_pl.errors import InputError
from rovib_pl.templates._lookup import LookupDesign, lookup_design
from rovib_pl.templates._template import Template


class DirtyQROM(Template):
    """|x>|0>|any> -> |x>|values[x]>|any> on address_wires, value_wires and borrowed_wires.

    N entries of b bits, in blocks of k, take at most 2(N/k - 2) + 4b(k - 1) Toffolis and borrow bk
    wires (Low, Kliuchnikov and Schaeffer, arXiv:1812.00954). `qml.adjoint` clears it.
    """

    @classmethod
    def design(
        cls,
        table: ArrayLike,
        *,
        tolerance: float | None = None,
        bits: int | None = None,
        max_borrowed: int | None = None,
    ) -> LookupDesign:
        """Choose the block size with the fewest Toffolis on at most `max_borrowed` such wires."""
        if max_borrowed is not None and not max_borrowed >= 0:
            raise InputError(f"max_borrowed must be 0 or more; got {max_borrowed}")

        def build(fixed: FixedPoint) -> Lookup:
            return design_dirty_lookup(fixed.integers, fixed.bits, max_borrowed)

        return lookup_design(cls, table, tolerance, bits, build, walsh=False)
