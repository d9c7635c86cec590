"""From a table to its Walsh-Hadamard QROM (Szczepanik, Nagy and Zak, arXiv:2510.19062)."""

import dataclasses
import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from rovib_pl.circuits.lookup.adders import HybridAdder, SeriesAdder, SplitAdder, WalshAdder
from rovib_pl.circuits.lookup.bounds import entry_bound, largest_value, level_bound, loaded_bound
from rovib_pl.circuits.lookup.iteration import arrange, iteration_work
from rovib_pl.circuits.lookup.monomials import product_count
from rovib_pl.circuits.lookup.repair import repair_ands
from rovib_pl.circuits.lookup.tables import check_error, padded_table
from rovib_pl.circuits.lookup.terms import Additions, merging_order, schedule, schedule_rows
from rovib_pl.circuits.lookup.transform import modular_transform
from rovib_pl.circuits.lookup.truncation import WalshSeries, leading_masks, truncate
from rovib_pl.circuits.lookup.walsh_lookup import WalshLookup
from rovib_pl.errors import InputError

MAX_SUM_BITS = 61  # address and value bits together; a guard bit and a sign then fit in int64
_GUIDING_TERMS = 4096  # terms that choose the inner bits: more are slower, and barely better


def design_walsh_adder(
    values: ArrayLike, bits: int, *, max_error: float = 0.0, rounded: bool = False
) -> tuple[WalshAdder, int, np.ndarray]:
    """The paper's in-place QROM |x>|y> -> |x>|y + sums[x]>, its fractional bits, and the sums.

    `values` are integers of either sign below 2**bits. The target has bits + fraction wires, and
    sums / 2**fraction is within `max_error` of the values. The addition is modular, as a phase
    needs. `rounded` drops the coefficients' low bits, and the fraction may then be negative.
    """
    table = padded_table(values, bits, signed=True)
    check_error(max_error)
    spectrum = _spectrum(table, bits, 0)
    address_bits = len(table).bit_length() - 1
    series = truncate(spectrum, entry_bound(min(max_error, 2 ** (bits - 1)), address_bits), rounded)
    assert series is not None
    size = bits + series.fraction
    adder = WalshAdder(address_bits, size, schedule(series, size, narrow=False))
    return adder, series.fraction, series.sums()


def design_walsh_lookup(
    table: np.ndarray,
    bits: int,
    max_error: float = 0.0,
    weights: np.ndarray | None = None,
    lanes: int = 1,
) -> WalshLookup:
    """The paper's lookup of a `padded_table`, with its terms shared among `lanes` accumulators."""
    check_error(max_error)
    if lanes < 1:
        raise InputError(f"a Walsh lookup needs at least 1 lane; got {lanes}")
    series = _series(table, bits, max_error, weights, 0, False, math.inf)
    assert series is not None
    return _lookup("walsh_hadamard", series, bits, lanes=lanes)


def walsh_lookups(
    name: str,
    table: np.ndarray,
    bits: int,
    max_error: float,
    weights: np.ndarray | None,
    lookup_qubits: int | None,
    to_beat: float,
) -> Iterator[WalshLookup]:
    """The designs of one method that may take under `to_beat` Toffolis with their uncomputation."""
    address_bits = len(table).bit_length() - 1
    # The first few terms can be nearly free. The others take several Toffolis each, or more.
    most_terms = 2 * address_bits + to_beat / 4
    if name != "walsh_hybrid":
        series = _series(table, bits, max_error, weights, 0, name == "walsh_narrow", most_terms)
        if series is not None:
            lookup = _lookup(name, series, bits)
            # The narrow method is the one for few qubits, so its repair asks for no more.
            yield lookup if name == "walsh_hadamard" else _with_best_repair(lookup, lookup.qubits)
        return
    # Levels tolerate errors of about the geometric mean of their bound and the table's spread.
    typical = max_error if weights is None else math.sqrt(max_error * table.std()) / 4
    masks = leading_masks(_spectrum(table, bits, 0), typical + 0.5, _GUIDING_TERMS)
    fewest = math.inf
    for inner_bits in _inner_bit_choices(address_bits, bits, lookup_qubits):
        order = merging_order(masks, address_bits, inner_bits)
        moved = None if weights is None else weights[:, arrange(np.arange(len(table)), order)]
        series = _series(
            arrange(table, order), bits, max_error, moved, inner_bits, True, most_terms
        )
        if series is None:
            return  # fewer inner bits would need more terms still
        lookup = _with_best_repair(_lookup(name, series, bits, order), lookup_qubits)
        yield lookup
        if lookup.round_trip_toffolis - 2 * product_count(inner_bits) > 1.25 * to_beat:
            return  # even with no monomials at all it would lose, and by more than chance
        if lookup_qubits is None or lookup.qubits <= lookup_qubits:
            # Past the best size, the monomials are too small a part of the cost for fewer to pay.
            toffolis = lookup.counts.toffoli
            if toffolis >= fewest or 8 * product_count(inner_bits) < toffolis:
                return
            fewest = toffolis


def _inner_bit_choices(address_bits: int, bits: int, lookup_qubits: int | None) -> list[int]:
    choices = range(min(address_bits // 2 + 1, address_bits), -1, -1)
    room = math.inf if lookup_qubits is None else max(lookup_qubits - bits, 0)
    return [inner for inner in choices if product_count(inner) <= room]


def _spectrum(table: np.ndarray, bits: int, inner_bits: int) -> np.ndarray:
    address_bits = len(table).bit_length() - 1
    if address_bits + bits > MAX_SUM_BITS:
        raise InputError(
            f"a Walsh spectrum is exact for up to {MAX_SUM_BITS} address and value bits together; "
            f"got {address_bits} + {bits}: use fewer bits, or select_swap"
        )
    spectrum = table.reshape(1 << inner_bits, -1).copy()
    modular_transform(spectrum)
    return spectrum


def _series(
    table: np.ndarray,
    bits: int,
    max_error: float,
    weights: np.ndarray | None,
    inner_bits: int,
    rounded: bool,
    most_terms: float,
) -> WalshSeries | None:
    spectrum = _spectrum(table, bits, inner_bits)
    outer_bits = spectrum.shape[1].bit_length() - 1
    bound = (
        loaded_bound(max_error, bits, outer_bits)
        if weights is None
        else level_bound(table, bits, weights, max_error, outer_bits, rounded)
    )
    return truncate(spectrum, bound, rounded, most_terms)


def _lookup(
    name: str, series: WalshSeries, bits: int, order: tuple[int, ...] = (), lanes: int = 1
) -> WalshLookup:
    fraction, rows = series.fraction, series.rows.copy()
    rows[:, 0] += (1 << max(fraction, 0)) >> 1  # so that dropping the fraction rounds
    series = dataclasses.replace(series, rows=rows)
    sums = series.sums()
    saturates = int(sums.min()) < 0 or int(sums.max()) >= 1 << (bits + fraction)
    size = bits + fraction + saturates
    values = sums >> fraction if fraction >= 0 else sums << -fraction
    np.clip(values, 0, largest_value(bits, fraction), out=values)
    values = arrange(values, tuple(np.argsort(order).tolist()))
    values.flags.writeable = False
    sums &= (1 << size) - 1

    address_bits, start = len(sums).bit_length() - 1, 0
    adder: SeriesAdder
    if name == "walsh_hybrid":
        series, widths = schedule_rows(series, size)
        adder = HybridAdder(address_bits, size, series.masks, widths, series.rows)
    else:
        narrow = name == "walsh_narrow" and len(series.masks) > 1
        if not narrow:  # the accumulator is empty, so X gates load the constant term
            start, series = int(rows[0, 0]) % (1 << size), series.part(slice(1, None))
        adder = _split(WalshAdder(address_bits, size, schedule(series, size, narrow)), lanes)
    return WalshLookup(values, bits, name, adder, start, fraction, saturates, sums, order)


def _split(adder: WalshAdder, lanes: int) -> SeriesAdder:
    """The same additions, shared evenly among at most `lanes` adders."""
    terms = adder.additions
    count = min(lanes, len(terms.masks))
    if count < 2:
        return adder
    costs = np.cumsum(adder.spans.sum(axis=0))
    cuts = np.searchsorted(costs, costs[-1] * np.arange(1, count) / count, side="right")
    columns = (np.split(column, cuts) for column in dataclasses.astuple(terms))
    parts = (Additions(*part) for part in zip(*columns, strict=True))
    adders = tuple(dataclasses.replace(adder, additions=part) for part in parts)
    return SplitAdder(adder.address_bits, adder.size, adders)


def _with_best_repair(lookup: WalshLookup, lookup_qubits: int | None) -> WalshLookup:
    """The lookup with a measured uncomputation, if that beats subtracting the series."""
    count = lookup.address_bits
    room = math.inf if lookup_qubits is None else max(lookup_qubits, lookup.qubits)
    fitting = [h for h in range(count + 1) if (1 << h) + iteration_work(count - h, False) <= room]
    hot_bits = min(fitting, key=lambda hot: repair_ands(count, hot), default=None)
    if hot_bits is None or repair_ands(count, hot_bits) >= lookup.counts.toffoli:
        return lookup
    return dataclasses.replace(lookup, hot_bits=hot_bits)
