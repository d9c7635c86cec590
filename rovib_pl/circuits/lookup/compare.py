"""The lookup methods side by side on a table of real numbers."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rovib_pl.circuits.lookup.design import METHODS, WALSH_METHODS, design_lookup
from rovib_pl.circuits.lookup.fixed_point import FixedPoint, to_fixed_point
from rovib_pl.errors import InputError


@dataclass(frozen=True)
class LookupCost:
    """One lookup of a table. Its uncomputation is counted in `uncompute_toffoli` alone.

    `depth` bounds the layers of Toffolis, `qubits` counts every wire, the address included, and
    `volume` is qubits times Toffolis. `max_error` is measured, in the table's units. If no design
    of the method is within the qubit limit, `fits` is False and the figures are the narrowest's.
    """

    toffoli: int
    uncompute_toffoli: int
    depth: int
    cnots: int
    qubits: int
    volume: int
    max_error: float
    bits: int
    fits: bool


def compare_lookups(
    table: ArrayLike, tolerance: float, max_qubits: int | None = None
) -> dict[str, LookupCost]:
    """Find what each lookup method costs to load a table.

    Each method loads unsigned integers, which stand for the entries up to a known offset and scale.

    Args:
        table: Real numbers of any shape, read in row-major order.
        tolerance: The largest error of any entry, in the table's units. It may be 0 for integers.
        max_qubits: The most wires in all, the address included.

    Returns:
        For each method's name, its `toffoli`, `uncompute_toffoli`, `depth`, `cnots`, `qubits`,
        `volume`, measured `max_error` and value `bits`, and whether it `fits` the limit.

    Example:
        >>> import numpy as np
        >>> from rovib_pl import compare_lookups
        >>> costs = compare_lookups(np.linspace(-1, 1, 256) ** 2, tolerance=1e-3)
        >>> costs["bilinear"].toffoli < costs["select_swap"].toffoli
        True
    """
    if max_qubits is not None and max_qubits < 1:
        raise InputError(f"the qubit limit must be positive; got {max_qubits}")
    entries, costs = np.asarray(table), {}
    for walsh in (False, True):
        fixed = to_fixed_point(entries, tolerance, walsh)
        for name in (name for name in METHODS if (name in WALSH_METHODS) == walsh):
            costs[name] = _cost(entries, fixed, name, max_qubits)
    return costs


def _cost(entries: np.ndarray, fixed: FixedPoint, name: str, max_qubits: int | None) -> LookupCost:
    address_bits = (entries.size - 1).bit_length()
    lookup = design_lookup(
        fixed.integers,
        fixed.bits,
        max_error=fixed.slack,
        lookup_qubits=None if max_qubits is None else max_qubits - address_bits,
        methods=(name,),
    )
    return LookupCost(
        toffoli=lookup.counts.toffoli,
        uncompute_toffoli=lookup.uncompute_counts.toffoli,
        depth=lookup.toffoli_depth,
        cnots=lookup.counts.cnot,
        qubits=lookup.width,
        volume=lookup.width * lookup.counts.toffoli,
        max_error=fixed.largest_error(entries, lookup.values),
        bits=fixed.bits,
        fits=max_qubits is None or lookup.width <= max_qubits,
    )
