"""The cheapest lookup for a table."""

import math
from collections.abc import Iterator, Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from rovib_pl.circuits.lookup.base import Lookup
from rovib_pl.circuits.lookup.bilinear import Bilinear, bilinear_bound
from rovib_pl.circuits.lookup.iteration import is_sparse, sparsest_order
from rovib_pl.circuits.lookup.padded import PaddedBilinear, digits_of, padded_shapes
from rovib_pl.circuits.lookup.select_swap import SelectSwap, select_swap_bound
from rovib_pl.circuits.lookup.tables import check_error, padded_table, padded_weights
from rovib_pl.circuits.lookup.transform import modular_transform
from rovib_pl.circuits.lookup.walsh import MAX_SUM_BITS, walsh_lookups
from rovib_pl.errors import InputError

PAPER_METHODS = ("select_swap", "walsh_hadamard")
WALSH_METHODS = ("walsh_hadamard", "walsh_narrow", "walsh_hybrid")
METHODS = ("select_swap", "bilinear", *WALSH_METHODS)
_SMALL = 64  # entries up to which the slower searches are skipped, as they save next to nothing

Shape = TypeVar("Shape")


def design_lookup(
    values: ArrayLike,
    bits: int,
    *,
    max_error: float = 0.0,
    weights: np.ndarray | None = None,
    lookup_qubits: int | None = None,
    methods: Sequence[str] | None = None,
) -> Lookup:
    """The lookup with the fewest Toffolis, its uncomputation included.

    `values` are integers in [0, 2**bits); entries up to the next power of two are 0. The value,
    garbage and work wires number at most `lookup_qubits`; if no method can do that, the narrowest
    is returned. A Walsh method may load other values, within `max_error` units of the last bit:
    on every entry, or, given `weights` of shape (levels, entries), on every weighted sum.
    If `values` has an axis for each register, the zeros that pad those axes may cost nothing.
    """
    table, bits, names = padded_table(values, bits), int(bits), checked_methods(methods)
    check_error(max_error)
    weights = None if weights is None else padded_weights(weights, np.size(values))

    def key(lookup: Lookup) -> tuple[int, int, int]:
        return rank(lookup.round_trip_toffolis, lookup.qubits, lookup_qubits)

    exact = [*_exact_lookups(table, bits, lookup_qubits, names)]
    if "bilinear" in names and np.size(values) == len(table) > _SMALL:
        exact += _padded_lookups(table, np.shape(values), bits, lookup_qubits)
    best = min(exact, key=key, default=None)
    exact_only = max_error < 1 and weights is None
    if best is not None and not _walsh_may_win(table, bits, key(best), exact_only):
        return best
    for name in (name for name in reversed(WALSH_METHODS) if name in names):
        to_beat = math.inf if best is None or key(best)[0] else best.round_trip_toffolis
        for lookup in walsh_lookups(name, table, bits, max_error, weights, lookup_qubits, to_beat):
            best = lookup if best is None else min(best, lookup, key=key)
    assert best is not None
    return best


def _walsh_may_win(table: np.ndarray, bits: int, to_beat: tuple[int, ...], exact: bool) -> bool:
    """Whether a Walsh series could beat the best exact lookup, so that it is worth designing."""
    address_bits, (excess, toffolis, _) = len(table).bit_length() - 1, to_beat
    if address_bits + bits > MAX_SUM_BITS or not (excess or toffolis):
        return False
    if not exact or len(table) > _SMALL:
        return True
    spectrum = table.copy()
    modular_transform(spectrum)
    return int(np.count_nonzero(spectrum)) <= address_bits + 1


def checked_methods(methods: Sequence[str] | None) -> tuple[str, ...]:
    """The methods asked for, or all of them."""
    names = METHODS if methods is None else tuple(methods)
    if not names or not set(names) <= set(METHODS):
        raise InputError(f"lookup methods are chosen from {', '.join(METHODS)}; got {methods}")
    return names


def rank(toffolis: int, qubits: int, lookup_qubits: int | None) -> tuple[int, int, int]:
    """A sort key: by the qubits past the limit, then by Toffolis, then by qubits."""
    return (0 if lookup_qubits is None else max(qubits - lookup_qubits, 0), toffolis, qubits)


def select_swap_shapes(address_bits: int, bits: int) -> dict[int, tuple[int, int]]:
    """Toffolis and qubits for each number of swap bits, whatever the data."""
    return {swap: select_swap_bound(address_bits, bits, swap) for swap in range(address_bits + 1)}


def bilinear_shapes(address_bits: int, bits: int) -> dict[tuple[int, bool], tuple[int, int]]:
    """Toffolis and qubits for each number of inner bits, held or streamed, whatever the data."""
    shapes = [(inner, False) for inner in range(address_bits // 2, address_bits + 1)]
    shapes += [(inner, True) for inner in range(address_bits - 1)]
    return {shape: bilinear_bound(address_bits, bits, *shape) for shape in shapes}


def _shortlist(
    bounds: dict[Shape, tuple[int, int]], lookup_qubits: int | None, sparse: bool
) -> list[Shape]:
    """The best shape for general data, and the runners-up if zeros may change their order."""
    ranked = sorted(bounds, key=lambda shape: rank(*bounds[shape], lookup_qubits))
    return ranked[: 4 if sparse else 1]


def _exact_lookups(
    table: np.ndarray, bits: int, lookup_qubits: int | None, names: Sequence[str]
) -> Iterator[Lookup]:
    address_bits = len(table).bit_length() - 1
    sparse = len(table) > _SMALL and is_sparse(table)
    order = sparsest_order(table) if sparse else ()
    if "bilinear" in names:
        shapes = _shortlist(bilinear_shapes(address_bits, bits), lookup_qubits, sparse)
        if address_bits <= 12:  # a table of low degree needs few monomials
            shapes.append((address_bits, False))
        for inner, streamed in dict.fromkeys(shapes):
            yield Bilinear(table, bits, inner, streamed, order)
        if address_bits <= 1:
            return  # no Toffoli and no spare wire: nothing is better
    if "select_swap" in names:
        for swap_bits in _shortlist(select_swap_shapes(address_bits, bits), lookup_qubits, sparse):
            yield SelectSwap(table, bits, swap_bits, order)


def _padded_lookups(
    table: np.ndarray, shape: tuple[int, ...], bits: int, lookup_qubits: int | None
) -> Iterator[Lookup]:
    digits = digits_of(table.reshape(shape)) if len(shape) > 1 else []
    if any(digit.is_padded for digit in digits):
        shapes = padded_shapes(digits, bits)
        for layout in sorted(shapes, key=lambda layout: rank(*shapes[layout], lookup_qubits))[:2]:
            yield PaddedBilinear(table, bits, *layout)
