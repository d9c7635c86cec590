"""The elements of a Gauss DVR transform, from two columns a segment and the three-term recursion.

Columns are cut into segments. The two in the middle of each are loaded, and the others follow,
upwards or downwards, from

    S[q] = (A[q] + B[q] x) S[previous] + S[the one before],

where x is the row's node and S[q] is column q, scaled so that the last coefficient is 1. Each new
column replaces the older of two registers. Steps past the column that is asked for load A = B = 0.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rovib_pl.circuits.blocks._checks import finite_array, padded_orthogonal
from rovib_pl.circuits.lookup.base import Lookup, load
from rovib_pl.circuits.lookup.design import design_lookup
from rovib_pl.circuits.primitives.gates import Counts, Gate
from rovib_pl.circuits.primitives.multiplication import MultiplyAdd, signed
from rovib_pl.circuits.primitives.placing import under
from rovib_pl.circuits.primitives.registers import SwapRegisters
from rovib_pl.circuits.primitives.routine import Step, count_steps, gate, undo
from rovib_pl.errors import InputError

MAX_SYSTEM_BITS = 9  # the design runs the arithmetic on every element, which is slow beyond this
_MAX_FRACTION = 44  # the transform itself is known to little more
_MAX_WORD = 60  # a register, with room for a carry, must fit in a 64-bit integer


@dataclass(frozen=True, eq=False, repr=False)
class DvrOracle(Lookup):
    """|p>|q>|0> -> |p>|q>|T[p, q]>, in two's complement with bits - 1 fractional bits.

    `held` load the node of p and the two middle columns, and stay as garbage. `coefficients` load
    A and B for each step, and `scale` what takes S[q] back to T[p, q]. The product starts from
    `offset`, so that cutting it to `bits` rounds it.
    """

    held: tuple[Lookup, Lookup, Lookup]
    coefficients: tuple[tuple[Lookup, Lookup], ...]
    scale: Lookup
    multiplier: MultiplyAdd
    offset: int

    @property
    def method(self) -> str:
        return "dvr_recursion"

    @property
    def elements(self) -> np.ndarray:
        """The matrix that the gates load."""
        size = len(self.scale.values)
        return signed(self.values, self.bits).reshape(size, size) / 2 ** (self.bits - 1)

    @property
    def garbage(self) -> int:
        return self.multiplier.size - self.bits + sum(one.bits + one.garbage for one in self.held)

    @cached_property
    def work(self) -> int:
        needs = [under(self, lookup).work for lookup in self.held]
        for group in (*self.coefficients, (self.scale,)):
            scratch = max(self.multiplier.work, *(lookup.work for lookup in group))
            needs.append(sum(lookup.bits + lookup.garbage for lookup in group) + scratch)
        return max(needs)

    def steps(self) -> Iterator[Step]:
        control, address, value, garbage, work = self.wires.values()
        size, column = self.multiplier.size, address[len(address) // 2 :]
        whole = size - 1 - self.multiplier.fraction  # high bits that only repeat the sign
        result = garbage[:whole] + value + garbage[whole : size - self.bits]
        garbage = garbage[size - self.bits :]
        registers = []
        for lookup in (under(self, one) for one in self.held):
            kept, garbage = garbage[: size + lookup.garbage], garbage[size + lookup.garbage :]
            yield Step(
                lookup, control + address[: lookup.address_bits] + kept + work[: lookup.work]
            )
            registers.append(kept[:size])
        node, newer, older = registers
        upwards = column[self.held[1].address_bits - len(column)]  # the top bit in a segment
        swap = SwapRegisters(size, controlled=True)
        exchange = swap.on(control=[upwards], first=newer, second=older)
        yield exchange
        for step, pair in enumerate(self.coefficients):
            loads, (factor, slope), free = _loads(pair, column, work)
            loads.append(self.multiplier.on(left=slope, right=node, target=factor, work=free))
            source, target = (older, newer) if step % 2 else (newer, older)
            advance = self.multiplier.on(left=factor, right=source, target=target, work=free)
            yield from (*loads, advance, *undo(loads))
        if self.coefficients:  # an odd number of steps ends in the other register
            odd = [gate(Gate.CNOT, column[-1], upwards), gate(Gate.X, upwards)]
            yield from (*odd, exchange, *odd)
        loads, (scale,), free = _loads((self.scale,), column, work)
        yield from load(self.control, self.offset, result)
        rescale = self.multiplier.on(left=scale, right=newer, target=result, work=free)
        yield from (*loads, rescale, *undo(loads))

    @cached_property
    def uncompute_counts(self) -> Counts:
        return count_steps(self.uncompute_steps())


def _loads(
    lookups: tuple[Lookup, ...], address: tuple[int, ...], free: tuple[int, ...]
) -> tuple[list[Step], list[tuple[int, ...]], tuple[int, ...]]:
    """Lookups side by side: their steps, their values, and the wires still free."""
    steps, values = [], []
    for lookup in lookups:
        steps.append(Step(lookup, address + free[: lookup.qubits]))
        values.append(free[: lookup.bits])
        free = free[lookup.bits + lookup.garbage :]
    return steps, values, free


class _Tables(NamedTuple):
    """All that the oracle loads."""

    nodes: np.ndarray  # (rows,), at most 1 in size
    middles: np.ndarray  # (2, rows, segments): the columns below and above each midpoint
    coefficients: np.ndarray  # (steps, 2, columns): A and B
    scale: np.ndarray  # (columns,)

    def integer_bits(self) -> int:
        """The bits before the point that hold every factor, scale and scaled column, with room."""
        scales = np.abs(self.scale[self.scale != 0])
        factor = np.abs(self.coefficients).sum(axis=1).max(initial=1)
        return int(np.ceil(np.log2(1.5 * max(factor, scales.max(), 1 / scales.min()))))

    def rounded(self, fraction: int) -> "_Tables":
        """The tables as integers, with `fraction` bits after the point."""
        return _Tables(*(np.rint(table * 2**fraction).astype(np.int64) for table in self))


def design_dvr_oracle(
    transform: ArrayLike,
    nodes: ArrayLike,
    bits: int,
    segment: int = 4,
    *,
    guard_bits: int | None = None,
) -> DvrOracle:
    """The oracle for transform[p, q], orthonormal polynomial q at `nodes[p]` times its root weight.

    `segment` is a power of two, and elements past the matrix's size are 0. The arithmetic carries
    `guard_bits` more bits than the result. By default they are the fewest that leave every element
    within one unit of the last bit; long Hermite segments need many, as the recursion is unstable.
    """
    size = len(padded_orthogonal(transform, MAX_SYSTEM_BITS))
    exact, points = finite_array(transform, "the transform"), finite_array(nodes, "the nodes")
    if len(exact) < 2 or points.shape != (len(exact),):
        raise InputError(
            f"the oracle needs 2 rows or more, and a node each; got {len(exact)} and {points.size}"
        )
    if segment not in [2 << power for power in range(size.bit_length() - 1)]:
        raise InputError(f"the segment must be a power of two from 2 to {size}; got {segment}")
    if not 2 <= bits <= bits + (guard_bits or 0) <= _MAX_FRACTION:
        raise InputError(
            f"bits and guard bits must total 2 to {_MAX_FRACTION}; got {bits} and {guard_bits}"
        )
    tables = _recursion(exact, points, size, segment)
    wanted, unit = np.pad(exact, (0, size - len(exact))), 2.0 ** (1 - bits)
    rounding = min(unit, 1 - exact.max()) / 2  # half a unit, unless that could round up to 1
    whole = tables.integer_bits()
    most = min(_MAX_FRACTION, _MAX_WORD - whole) - bits
    sample = np.linspace(0, len(exact) - 1, 5, dtype=int)
    for guard in range(most + 1):
        if guard_bits not in (None, guard):
            continue
        multiplier = MultiplyAdd(whole + bits + guard, bits - 1 + guard)
        fixed, offset = tables.rounded(multiplier.fraction), int(rounding * 2**multiplier.fraction)
        for rows in (sample, np.arange(size)):  # a few rows show most failures quickly
            values = signed(_run(fixed, rows, multiplier, offset) >> guard, bits)
            if guard_bits is None and np.abs(values * unit - wanted[rows]).max() > unit:
                break
        else:
            return _assemble(values, bits, fixed, multiplier, offset)
    raise InputError(
        f"the recursion cannot hold {bits} bits over {segment} columns; use a shorter segment"
    )


def _recursion(transform: np.ndarray, nodes: np.ndarray, size: int, segment: int) -> _Tables:
    count, half = len(nodes), segment // 2
    nodes = nodes / (np.abs(nodes).max() or 1)
    jacobi = transform.T @ (nodes[:, None] * transform)
    if np.abs(np.triu(jacobi, 2)).max() > 1e-8 or np.abs(np.diag(jacobi, 1)).min() < 1e-8:
        raise InputError("the columns must be orthogonal polynomials of rising degree at the nodes")
    middles, coefficients = np.zeros((2, size, size // segment)), np.zeros((half - 1, 2, size))
    scale = np.zeros(size)
    for start in range(0, count, segment):
        middle = start + half
        top = min(middle, count - 1)  # a short last segment starts from the last two columns
        for q in (top - 1, top):
            middles[(q - middle + 1) % 2, :count, start // segment] = transform[:, q]
        gamma = {top - 1: 1.0, top: 1.0}
        for q in (*range(top + 1, min(middle + half, count)), *range(top - 2, start - 1, -1)):
            way = 1 if q > top else -1
            near, far = q - way, q - 2 * way
            gamma[q] = -gamma[far] * jacobi[near, q] / jacobi[near, far]
            slope = gamma[q] / gamma[near] / jacobi[near, q]
            step = q - middle - 1 if q > top else middle - 2 - q
            beyond = slice(q, middle + half) if q > top else slice(start, q + 1)
            coefficients[step, :, beyond] = [[-slope * jacobi[near, near]], [slope]]
        for q in range(start, min(start + segment, count)):
            scale[q] = 1 / gamma[q]
    return _Tables(np.pad(nodes, (0, size - count)), middles, coefficients, scale)


def _run(tables: _Tables, rows: np.ndarray, multiplier: MultiplyAdd, offset: int) -> np.ndarray:
    """The oracle's arithmetic, on every element of some rows at once."""
    size = len(tables.scale)
    segment = size // tables.middles.shape[2]
    within = np.arange(size) % segment
    upwards = within >= segment // 2
    pair = tables.middles[:, rows].repeat(segment, axis=2)
    pair = np.where(upwards, pair[::-1], pair)
    for step, (constant, slope) in enumerate(tables.coefficients):
        factor = multiplier.apply(slope, tables.nodes[rows, None], constant)
        pair[1 - step % 2] = multiplier.apply(factor, pair[step % 2], pair[1 - step % 2])
    odd = (within % 2 == upwards) & (segment > 2)
    return multiplier.apply(tables.scale, np.where(odd, pair[1], pair[0]), np.array(offset))


def _assemble(
    values: np.ndarray, bits: int, tables: _Tables, multiplier: MultiplyAdd, offset: int
) -> DvrOracle:
    def lookup(table: np.ndarray) -> Lookup:
        return design_lookup(table % (1 << multiplier.size), multiplier.size)

    held = (lookup(tables.nodes), lookup(tables.middles[0]), lookup(tables.middles[1]))
    coefficients = tuple((lookup(a), lookup(b)) for a, b in tables.coefficients)
    codes = values.ravel() % (1 << bits)
    return DvrOracle(codes, bits, held, coefficients, lookup(tables.scale), multiplier, offset)
