"""A product of block-encodings."""

from collections.abc import Sequence

from rovib_pl.encoding.nodes.product import Product
from rovib_pl.errors import InputError
from rovib_pl.templates._encoding import EncodingDesign, checked_encodings
from rovib_pl.templates._nodes import design_of, given
from rovib_pl.templates._template import Template


class ProductEncoding(Template):
    """<0|U|0> = A_0 A_1 ... / zeta, with zeta = zeta_0 zeta_1 ...: the last factor acts first.

    It costs what its factors do. Each has ancillas of its own.
    """

    @classmethod
    def design(cls, factors: Sequence[EncodingDesign]) -> EncodingDesign:
        """The product of designs that have no shift."""
        parts = checked_encodings(cls, factors)
        if shifts := [part.shift for part in parts if part.shift]:
            raise InputError(f"a factor needs a shift of 0; got {shifts[0]:g}: do not centre it")
        return design_of(cls, Product(tuple(map(given, parts[::-1]))), parts[0].system_qubits)
