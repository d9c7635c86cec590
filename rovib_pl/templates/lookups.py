"""The templates that load a table: WH-QROM, select-swap, and the cheapest of all methods."""

from contextlib import suppress
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from rovib_pl.circuits.lookup.base import Lookup
from rovib_pl.circuits.lookup.design import METHODS, WALSH_METHODS, checked_methods
from rovib_pl.circuits.lookup.dirty import design_dirty_lookup
from rovib_pl.circuits.lookup.fixed_point import FixedPoint
from rovib_pl.circuits.lookup.tables import padded_table
from rovib_pl.circuits.lookup.walsh import design_walsh_lookup
from rovib_pl.errors import InputError
from rovib_pl.templates._lookup import LookupDesign, cheapest, lookup_design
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


class TableLookup(Template):
    """|x>|0>|0> -> |x>|values[x]>|junk(x)> on address_wires, value_wires and garbage_wires.

    It is any of the methods that `rovib-pl qrom` compares. `qml.adjoint` clears it.
    """

    @classmethod
    def design(
        cls,
        table: ArrayLike,
        *,
        tolerance: float | None = None,
        bits: int | None = None,
        max_qubits: int | None = None,
        method: str | None = None,
    ) -> LookupDesign:
        """Use `method`, or else that of fewest Toffolis, uncomputation included, that fits."""
        names = METHODS if method is None else checked_methods([method])

        def with_methods(walsh: bool) -> LookupDesign:
            # A real table is scaled more finely for truncation, so the kinds are designed apart.
            methods = tuple(name for name in names if (name in WALSH_METHODS) == walsh)
            build = partial(cheapest, methods=methods, max_qubits=max_qubits)
            return lookup_design(cls, table, tolerance, bits, build, walsh=walsh)

        if method is not None:
            return with_methods(method in WALSH_METHODS)
        designs = []
        for walsh in (False, True):
            with suppress(InputError):
                designs.append(with_methods(walsh))
        if not designs:
            return with_methods(False)  # which says what is wrong
        return min(designs, key=lambda design: design.routine.round_trip_toffolis)
