"""The select-swap QROM on clean wires."""

from functools import partial

from numpy.typing import ArrayLike

from rovib_pl.templates._lookup import LookupDesign, cheapest, lookup_design
from rovib_pl.templates._template import Template


class SelectSwapQROM(Template):
    """|x>|0>|0> -> |x>|values[x]>|junk(x)> on address_wires, value_wires and garbage_wires.

    N entries of b bits, in blocks of k, take at most N/k - 2 + b(k - 1) Toffolis (Low, Kliuchnikov
    and Schaeffer, arXiv:1812.00954). `qml.adjoint` clears it by measurement.
    """

    @classmethod
    def design(
        cls,
        table: ArrayLike,
        *,
        tolerance: float | None = None,
        bits: int | None = None,
        max_qubits: int | None = None,
    ) -> LookupDesign:
        """Choose the block size with the fewest Toffolis on at most `max_qubits` wires in all."""
        build = partial(cheapest, methods=("select_swap",), max_qubits=max_qubits)
        return lookup_design(cls, table, tolerance, bits, build, walsh=False)
