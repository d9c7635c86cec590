"""The cheapest lookup that the package has."""

from contextlib import suppress
from functools import partial

from numpy.typing import ArrayLike

from rovib_pl.circuits.lookup.design import METHODS, WALSH_METHODS, checked_methods
from rovib_pl.errors import InputError
from rovib_pl.templates._lookup import LookupDesign, cheapest, lookup_design
from rovib_pl.templates._template import Template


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
