"""A product of block-encodings."""

from collections.abc import Sequence

from rovib_pl.encoding.nodes.product import Product
from rovib_pl.errors import InputError
from rovib_pl.templates._encoding import EncodingDesign, checked_encodings
from rovib_pl.templates._nodes import design_of, given
from rovib_pl.templates._template import Template


class ProductEncoding(Template):
    """Block-encode a product of block-encodings, of which the last acts first.

        <0| U |0> = A_0 A_1 ... / (zeta_0 zeta_1 ...)

    It costs what its factors do, and each has ancillas of its own. For a walk, pass it through
    `HermitianPart`.

    Args:
        factors: Block-encodings with no shift, on any wires, or designs for all the system wires.
        wires: The system register. The default is all the factors' system wires.

    Example:
        >>> import pennylane as qml
        >>> from rovib_pl.templates import DiagonalEncoding, ProductEncoding, SparseEncoding
        >>> momentum = SparseEncoding([[0, -2j], [2j, 0]], wires=[0])
        >>> metric = DiagonalEncoding([1.0, 0.5], wires=[1])
        >>> kinetic = ProductEncoding([qml.adjoint(momentum), metric, momentum])
        >>> round(kinetic.zeta, 3), kinetic.system_wires
        (4.0, Wires([0, 1]))
    """

    @classmethod
    def design(cls, factors: Sequence[EncodingDesign]) -> EncodingDesign:
        """The product of designs that have no shift."""
        parts = checked_encodings(cls, factors)
        if shifts := [part.shift for part in parts if part.shift]:
            raise InputError(f"a factor needs a shift of 0; got {shifts[0]:g}: do not centre it")
        return design_of(cls, Product(tuple(map(given, parts[::-1]))), parts[0].system_qubits)
