"""Unary iteration over the rows of a table, pruned by the table's content.

The plain form is that of Babbush et al., Phys. Rev. X 8, 041015 (2018). Here a part of the table
that is all zero is never visited, and an address bit that a part does not depend on is never read.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from rovib_pl.circuits.primitives.gates import Counts, Gate
from rovib_pl.circuits.primitives.routine import Step, gate

Visit = Callable[[int, int | None], Iterable[Step]]


@dataclass(frozen=True)
class Iteration:
    """For each level of the binary tree of addresses, the nodes visited and those that branch."""

    visited: tuple[np.ndarray, ...]
    branching: tuple[np.ndarray, ...]

    @staticmethod
    def over(table: np.ndarray, levels: int) -> "Iteration":
        """The iteration over the leading `levels` address bits of a flat table."""
        occupied = [occupied_rows(table, 1 << levels)]
        for _ in range(levels):
            occupied.append(occupied[-1][0::2] | occupied[-1][1::2])
        visited, branching = [occupied.pop()], []
        for level in range(levels):
            branches = visited[-1] & _halves_differ(table.reshape(1 << level, 2, -1))
            children = occupied.pop()
            children[0::2] &= visited[-1]
            children[1::2] &= branches
            visited.append(children)
            branching.append(branches)
        return Iteration(tuple(visited), tuple(branching))

    @property
    def levels(self) -> int:
        """How many address bits are iterated over."""
        return len(self.branching)

    def leading(self, levels: int) -> "Iteration":
        """The iteration over fewer bits of the same table."""
        return Iteration(self.visited[: levels + 1], self.branching[:levels])

    @property
    def rows(self) -> np.ndarray:
        """Which rows are visited."""
        return self.visited[-1]

    def is_bare(self, controlled: bool) -> bool:
        """Whether no wire flags the row: there is no control, and all rows are alike."""
        return not controlled and not any(branches[0] for branches in self.branching)

    def counts(self, controlled: bool) -> Counts:
        """The gates of `steps`, apart from those of the visits."""
        ands = lefts = bare_lefts = 0
        flagged = controlled
        for branches, children in zip(self.branching, self.visited[1:], strict=True):
            if flagged:
                ands += int(np.count_nonzero(branches))
                lefts += int(np.count_nonzero(branches & children[0::2]))
            elif branches[0]:
                flagged, bare_lefts = True, int(children[0])
        return Counts(
            {Gate.AND: ands, Gate.UNAND: ands, Gate.CNOT: 2 * lefts, Gate.X: 2 * bare_lefts}
        )

    def steps(
        self, address: Sequence[int], control: int | None, work: Sequence[int], visit: Visit
    ) -> Iterator[Step]:
        """Call `visit(row, flag)` for each row, where the wire `flag` is 1 just on that row."""

        def descend(level: int, node: int, flag: int | None) -> Iterator[Step]:
            if level == self.levels:
                yield from visit(node, flag)
                return
            if not self.branching[level][node]:
                yield from descend(level + 1, 2 * node, flag)
                return
            child, other_half = address[level], gate(Gate.X, address[level])
            if flag is not None:
                child = work[level - (control is None)]
                other_half = gate(Gate.CNOT, flag, child)
                yield gate(Gate.AND, flag, address[level], child)
            if self.visited[level + 1][2 * node + 1]:
                yield from descend(level + 1, 2 * node + 1, child)
            if self.visited[level + 1][2 * node]:
                yield other_half
                yield from descend(level + 1, 2 * node, child)
                yield other_half
            if flag is not None:
                yield gate(Gate.UNAND, flag, address[level], child)

        if self.visited[0][0]:
            yield from descend(0, 0, control)


def occupied_rows(table: np.ndarray, rows: int) -> np.ndarray:
    """Which of a table's equal parts hold anything but zeros."""
    return np.asarray(table.reshape(rows, -1).any(axis=1))


def _halves_differ(halves: np.ndarray) -> np.ndarray:
    """Whether each node's halves differ. Their first entries nearly always settle it."""
    differ = halves[:, 0, 0] != halves[:, 1, 0]
    return differ if differ.all() else (halves[:, 0] != halves[:, 1]).any(axis=1)


def iteration_work(levels: int, controlled: bool) -> int:
    """The work wires of an iteration over `levels` address bits."""
    return max(levels - 1 + controlled, 0)


def iteration_ands(levels: int) -> int:
    """The most ANDs that an iteration without a control can take."""
    return max((1 << levels) - 2, 0)


def arrange(values: np.ndarray, order: tuple[int, ...]) -> np.ndarray:
    """The table as addressed by the bits order[0], order[1], ...; () leaves it as it is."""
    return values.reshape((2,) * len(order)).transpose(order).ravel() if order else values


def arrange_wires(address: Sequence[int], order: tuple[int, ...]) -> Sequence[int]:
    """The address wires that go with `arrange`."""
    return [address[bit] for bit in order] or address


def is_sparse(values: np.ndarray) -> bool:
    """Whether a table has enough zeros for the order of its address bits to matter."""
    return 8 * int(np.count_nonzero(values)) <= 7 * len(values)


def sparsest_order(values: np.ndarray) -> tuple[int, ...]:
    """An order of the address bits that gathers a table's zeros into whole rows, found greedily.

    Rows are made of the last bits.
    """
    occupied, left, taken = values != 0, list(range(len(values).bit_length() - 1)), []
    while left:
        halves = (occupied.reshape(1 << place, 2, -1) for place in range(len(left)))
        filled = [np.count_nonzero(half[:, 0] | half[:, 1]) for half in halves]
        place = len(left) - 1 - int(np.argmin(filled[::-1]))
        half = occupied.reshape(1 << place, 2, -1)
        occupied = (half[:, 0] | half[:, 1]).ravel()
        taken.append(left.pop(place))
    return tuple(taken[::-1])
