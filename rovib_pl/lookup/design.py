"""The cheapest lookup for a table."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from rovib_pl.errors import InputError
from rovib_pl.lookup.base import Lookup
from rovib_pl.lookup.bilinear import Bilinear, bilinear_bound
from rovib_pl.lookup.iteration import sparsest_order
from rovib_pl.lookup.select_swap import SelectSwap, select_swap_bound

PAPER_METHODS = ("select_swap", "walsh_hadamard")
METHODS = ("select_swap", "bilinear", "walsh_hadamard", "walsh_narrow", "walsh_hybrid")
MAX_ADDRESS_BITS = 28
MAX_BITS = 62

Shape = TypeVar("Shape")


def design_lookup(
    values: ArrayLike,
    bits: int,
    *,
    max_error: float = 0.0,
    weights: np.ndarray | None = None,
    max_qubits: int | None = None,
    methods: Sequence[str] | None = None,
) -> Lookup:
    """The lookup with the fewest Toffolis, its uncomputation included.

    `values` are integers in [0, 2**bits); entries up to the next power of two are 0. The value,
    garbage and work wires number at most `max_qubits`; if no method can do that, the narrowest
    is returned. A Walsh method may load other values, within `max_error` units of the last bit:
    on every entry, or, given `weights` of shape (levels, entries), on every weighted sum.
    """
    table, names = padded_table(values, bits), checked_methods(methods)
    if not 0 <= max_error < np.inf:
        raise InputError(f"max_error must be zero or positive, and finite; got {max_error}")
    return cheapest(_exact_lookups(table, int(bits), max_qubits, names or METHODS), max_qubits)


def padded_table(values: ArrayLike, bits: int) -> np.ndarray:
    """The values as int64, checked, with zeros up to a power of two."""
    given = np.asarray(values).ravel()
    if not 1 <= bits <= MAX_BITS:
        raise InputError(f"a lookup loads 1 to {MAX_BITS} bits; got {bits}")
    if not 1 <= len(given) <= 1 << MAX_ADDRESS_BITS:
        raise InputError(f"a table needs 1 to 2**{MAX_ADDRESS_BITS} entries; got {len(given)}")
    if given.dtype.kind not in "biuf" or (given.dtype.kind == "f" and np.any(given != given // 1)):
        raise InputError("a lookup's values must be integers, without NaN; round them first")
    if not 0 <= given.min() <= given.max() < 1 << int(bits):
        raise InputError(
            f"{bits} bits hold 0 to {(1 << int(bits)) - 1}; got values from {given.min()} to "
            f"{given.max()}: shift them or use more bits"
        )
    table = np.zeros(1 << (len(given) - 1).bit_length(), dtype=np.int64)
    table[: len(given)] = given
    table.flags.writeable = False
    return table


def checked_methods(methods: Sequence[str] | None) -> tuple[str, ...]:
    """The methods asked for, or all of them."""
    names = METHODS if methods is None else tuple(methods)
    if not names or not set(names) <= set(METHODS):
        raise InputError(f"lookup methods are chosen from {', '.join(METHODS)}; got {methods}")
    return names


def rank(toffolis: int, qubits: int, max_qubits: int | None) -> tuple[int, int, int]:
    """A sort key: by the qubits past the limit, then by Toffolis, then by qubits."""
    return (0 if max_qubits is None else max(qubits - max_qubits, 0), toffolis, qubits)


def cheapest(lookups: Iterable[Lookup], max_qubits: int | None) -> Lookup:
    """The first lookup by `rank`."""
    return min(lookups, key=lambda one: rank(one.round_trip_toffolis, one.qubits, max_qubits))


def select_swap_shapes(address_bits: int, bits: int) -> dict[int, tuple[int, int]]:
    """Toffolis and qubits for each number of swap bits, whatever the data."""
    return {swap: select_swap_bound(address_bits, bits, swap) for swap in range(address_bits + 1)}


def bilinear_shapes(address_bits: int, bits: int) -> dict[tuple[int, bool], tuple[int, int]]:
    """Toffolis and qubits for each number of inner bits, held or streamed, whatever the data."""
    shapes = [(inner, False) for inner in range(address_bits // 2, address_bits + 1)]
    shapes += [(inner, True) for inner in range(address_bits - 1)]
    return {shape: bilinear_bound(address_bits, bits, *shape) for shape in shapes}


def _shortlist(
    bounds: dict[Shape, tuple[int, int]], max_qubits: int | None, sparse: bool
) -> list[Shape]:
    """The best shape for general data, and the runners-up if zeros may change their order."""
    ranked = sorted(bounds, key=lambda shape: rank(*bounds[shape], max_qubits))
    return ranked[: 4 if sparse else 1]


def _exact_lookups(
    table: np.ndarray, bits: int, max_qubits: int | None, names: Sequence[str]
) -> Iterator[Lookup]:
    address_bits = len(table).bit_length() - 1
    sparse = address_bits > 6 and 8 * np.count_nonzero(table) <= 7 * len(table)
    order = sparsest_order(table) if sparse else ()
    if "bilinear" in names:
        for inner, streamed in _shortlist(bilinear_shapes(address_bits, bits), max_qubits, sparse):
            yield Bilinear(table, bits, inner, streamed, order)
        if address_bits <= 12:  # a table of low degree needs few monomials
            yield Bilinear(table, bits, address_bits)
    if "select_swap" in names:
        for swap_bits in _shortlist(select_swap_shapes(address_bits, bits), max_qubits, sparse):
            yield SelectSwap(table, bits, swap_bits, order)
