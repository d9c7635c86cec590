"""Measured uncomputation (Berry et al., Quantum 3, 208 (2019), appendix C).

Measuring loaded wires in the X basis clears them, but leaves a sign that depends on the address
and the outcomes. That sign is a table of one bit, which is far cheaper to look up than the data.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from rovib_pl.circuits.lookup.iteration import Iteration, iteration_ands
from rovib_pl.circuits.lookup.monomials import Monomials, product_count
from rovib_pl.circuits.primitives.arithmetic import flip
from rovib_pl.circuits.primitives.gates import Counts, Gate
from rovib_pl.circuits.primitives.routine import Step, gate, undo


def measure_in_x(wires: Iterable[int]) -> Iterator[Step]:
    """Clear wires. An outcome of 1 leaves the sign (-1)**content, for the caller to repair."""
    for wire in wires:
        yield gate(Gate.H, wire)
        yield gate(Gate.MEASURE, wire)


def measure_counts(wires: int) -> Counts:
    """The gates of `measure_in_x`."""
    return Counts({Gate.H: wires, Gate.MEASURE: wires})


def repair_sign(factors: Iterable[int | None], condition: tuple[int, ...]) -> Step:
    """A conditioned sign on the product of one or two wires; None stands for the constant 1."""
    wires = tuple(wire for wire in factors if wire is not None)
    return Step(Gate.CZ if len(wires) == 2 else Gate.Z, wires, condition=condition)


def repair_table(
    rows: Iteration,
    address: Sequence[int],
    control: int | None,
    clean: Sequence[int],
    set_wires: Callable[[int], tuple[int, ...]],
) -> Iterator[Step]:
    """Repair the signs, where `set_wires(x)` are the measured wires that were 1 at address x.

    `rows` iterates over the leading address bits; the others are decoded to one-hot wires.
    """
    decoded = address[rows.levels :]
    hot, work = clean[: 1 << len(decoded)], clean[1 << len(decoded) :]

    def repair_row(row: int, flag: int | None) -> Iterator[Step]:
        for column, wire in enumerate(hot):
            if condition := set_wires(row * len(hot) + column):
                yield repair_sign((flag, wire), condition)

    one_hot = _one_hot(decoded, hot)
    yield from one_hot
    yield from rows.steps(address, control, work, repair_row)
    yield from undo(one_hot)


def repair_counts(rows: Iteration, controlled: bool, occupied: np.ndarray) -> Counts:
    """The gates of `repair_table`, given the addresses at which some measured wire was 1."""
    hot = len(occupied).bit_length() - 1 - rows.levels
    signs = int(np.count_nonzero(occupied.reshape(len(rows.rows), -1)[rows.rows]))
    return rows.counts(controlled) + {
        Gate.AND: product_count(hot),
        Gate.UNAND: product_count(hot),
        Gate.X: 2,
        Gate.CNOT: 2 * hot + (hot << hot),
        Gate.Z if rows.is_bare(controlled) else Gate.CZ: signs,
    }


def repair_ands(address_bits: int, hot_bits: int) -> int:
    """The most ANDs of a repair that decodes `hot_bits` of the address to one-hot wires."""
    return iteration_ands(address_bits - hot_bits) + product_count(hot_bits)


def _one_hot(variables: Sequence[int], hot: Sequence[int]) -> list[Step]:
    """Set hot[x] alone. Sums of monomials give it for fewer ANDs than a binary tree does."""
    monomials = Monomials.covering(np.ones(len(hot), dtype=bool))
    singles = [hot[1 << place] for place in reversed(range(len(variables)))]
    steps = [flip(None, hot[0]), *map(flip, variables, singles)]
    steps += monomials.build(variables, singles, [hot[m] for m in monomials.products])[1]
    for place in range(len(variables)):
        steps += [flip(hot[m], hot[m ^ 1 << place]) for m in range(len(hot)) if m >> place & 1]
    return steps
