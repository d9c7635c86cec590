"""The order, pairing and adder widths of a Walsh series' terms."""

from dataclasses import dataclass

import numpy as np

from rovib_pl.circuits.lookup.truncation import WalshSeries
from rovib_pl.circuits.primitives.arithmetic import low_zeros

_REVERSED_BYTES = np.array([int(f"{byte:08b}"[::-1], 2) for byte in range(256)], dtype=np.uint8)


@dataclass(frozen=True)
class Additions:
    """Addition k adds (-1)**(x . masks[k]) (constants[k] + q switched[k]) on widths[k] low bits.

    The switch q is the parity x . switches[k], or its negation where `negated`. With it, one
    addition stands for a pair of terms; `switched` is 0 for a term on its own.
    """

    masks: np.ndarray
    widths: np.ndarray
    constants: np.ndarray
    switches: np.ndarray
    switched: np.ndarray
    negated: np.ndarray


def schedule(series: WalshSeries, size: int, narrow: bool) -> Additions:
    """Pair the terms of a plain series, and order the pairs so that few CNOTs lie between them.

    If `narrow`, small terms come first, on only as many of the `size` bits as their sum needs.
    """
    series = series.part(series.rows[0] != 0)
    series = series.part(np.argsort(_gray_rank(series)))
    masks, values = series.masks, series.rows[0]
    stages = _stages(series) if narrow else np.zeros(len(masks), dtype=np.int64)
    partners = _partners(values, stages)
    first = np.flatnonzero((partners < 0) | (partners > np.arange(len(masks))))
    first = first[np.argsort(stages[first], kind="stable")] if narrow else first
    second = partners[first]
    own, other = values[first], np.where(second < 0, 0, values[second])
    # k + l (-1)**q is both (k + l) - 2 l q and (k - l) + 2 l (1 - q): take the rounder constant.
    negated = (second >= 0) & (_is_one_mod_four(own) == _is_one_mod_four(other))
    signed = np.where(negated, -other, other)
    widths = np.full(len(first), size)
    if narrow:
        widths = _widths(series, stages, stages[first], np.abs(own) + np.abs(other), size)
    switches = np.where(second < 0, 0, masks[first] ^ masks[second])
    return Additions(masks[first], widths, own + signed, switches, -2 * signed, negated)


def schedule_rows(series: WalshSeries, size: int) -> tuple[WalshSeries, np.ndarray]:
    """The terms of a series with inner bits, smallest first, and the width of each one's adder."""
    series = series.part(np.flatnonzero(series.rows.any(axis=0)))
    series = series.part(np.lexsort((_gray_rank(series), _stages(series))))
    stages = _stages(series)
    return series, _widths(series, stages, stages, np.abs(series.rows).max(axis=0), size)


def merging_order(masks: np.ndarray, address_bits: int, inner_bits: int) -> tuple[int, ...]:
    """The address bits, led by the inner ones that merge these terms into the fewest additions.

    It starts from the bits that the most terms depend on, and tries an exchange for each.
    """
    weights = 1 << np.arange(address_bits)[::-1]
    usage = np.count_nonzero(masks & weights[:, None], axis=1)
    order = np.argsort(-usage, kind="stable")
    for place in reversed(range(inner_bits)):
        others = np.delete(order[:inner_bits], place)
        merged = np.unique(masks & ~weights[others].sum())
        rivals = np.append(place, np.arange(inner_bits, address_bits))
        neighbours = merged ^ weights[order[rivals], None]
        found = merged[np.minimum(np.searchsorted(merged, neighbours), len(merged) - 1)]
        winner = rivals[np.argmax(np.count_nonzero(found == neighbours, axis=1))]
        order[[place, winner]] = order[[winner, place]]
    # The outer bits keep their own order, which makes the table quick to rearrange.
    return (*order[:inner_bits].tolist(), *sorted(order[inner_bits:].tolist()))


def _gray_rank(series: WalshSeries) -> np.ndarray:
    """Each mask's place in the Gray code, where neighbours differ in one bit."""
    masks = series.masks
    for level in range(series.outer_bits.bit_length()):
        masks = masks ^ (masks >> (1 << level))
    return masks


def _bit_lengths(magnitudes: np.ndarray) -> np.ndarray:
    """The bits of each magnitude, rounded up where a float may have lost the last one."""
    return np.frexp(magnitudes * (1 + 1e-9))[1].astype(np.int64)


def _stages(series: WalshSeries) -> np.ndarray:
    """Each term's bit length. Terms of one length form a stage, and may go in any order."""
    return _bit_lengths(np.abs(series.rows).max(axis=0))


def _is_one_mod_four(values: np.ndarray) -> np.ndarray:
    """Whether each value's odd part is 1 modulo 4. Of v and -v, just one is."""
    return values & ((values & -values) << 1) == 0


def _partners(values: np.ndarray, stages: np.ndarray) -> np.ndarray:
    """The index of each term's partner within its stage, or -1.

    Equal magnitudes go together first, which saves a whole adder. Then neighbours in the order of
    reversed bits do, as each low bit that they share saves a Toffoli.
    """
    normal = np.where(_is_one_mod_four(values), values, -values)
    reversed_bits = _REVERSED_BYTES[normal.view(np.uint8)].view(np.uint64).byteswap()
    order = np.argsort(reversed_bits, kind="stable")
    order = order[np.argsort(stages[order].astype(np.uint8), kind="stable")]
    partners = np.full(len(values), -1)
    for key in (normal, 64 * stages + low_zeros(values)):
        order = order[partners[order] < 0]
        keys, places = key[order], np.arange(len(order))
        continues = np.concatenate(([False], keys[1:] == keys[:-1]))[: len(order)]
        run_starts = np.maximum.accumulate(np.where(continues, 0, places))
        later = places[(places - run_starts) & 1 == 1]
        partners[order[later]], partners[order[later - 1]] = order[later - 1], order[later]
    return partners


def _widths(
    series: WalshSeries, term_stages: np.ndarray, stages: np.ndarray, peaks: np.ndarray, size: int
) -> np.ndarray:
    """The bits that each addition needs, given its stage and the most that it can add.

    Arithmetic is modular, so a partial sum need only fit when the register is widened. Terms
    mostly cancel, so at the end of a long stage the true sum is far below the sum of the peaks.
    """
    reach, start = np.empty(len(stages)), 0.0
    for stage in np.unique(stages):
        span = slice(*np.searchsorted(stages, (stage, stage + 1)))
        sums = start + np.cumsum(peaks[span], dtype=np.float64)
        start = sums[-1]
        # A short stage would not repay a transform, and a sparse series may have no room for one.
        if len(sums) > max(len(stages) // 16, 4) and series.masks.dtype != object:
            partial = series.part(term_stages <= stage).sums()
            start = min(start, float(max(int(partial.max()), -int(partial.min()))))
        reach[span] = np.minimum(sums, start)
    return np.minimum(np.maximum.accumulate(_bit_lengths(reach)) + 1, size)
