"""Lookup costs from sizes alone, for tables too large to build."""

from collections.abc import Sequence

from rovib_pl.circuits.gates import Counts, Gate
from rovib_pl.lookup.design import bilinear_shapes, checked_methods, rank, select_swap_shapes


def extrapolated_lookup(
    address_bits: int,
    bits: int,
    *,
    exponent: float,
    max_qubits: int | None = None,
    methods: Sequence[str] | None = None,
) -> tuple[Counts, int, str]:
    """The gates of a lookup and its uncomputation together, its qubits and its method."""
    names, options = checked_methods(methods), []
    for name, shapes in (("bilinear", bilinear_shapes), ("select_swap", select_swap_shapes)):
        if name in names:
            options += [(*bound, name) for bound in shapes(address_bits, bits).values()]
    if "walsh_hadamard" in names:
        toffolis = 2 * round(2 ** (exponent * (address_bits - 15) + 15))
        options.append((toffolis, 2 * (address_bits + bits), "walsh_hadamard"))
    toffolis, qubits, name = min(options, key=lambda option: rank(*option[:2], max_qubits))
    return Counts({Gate.TOFFOLI: toffolis}), qubits, name
