"""Unary iteration: run branch k when an index register holds k (Babbush et al. 2018, Fig. 7)."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from rovib_pl.circuits.primitives.gates import Gate
from rovib_pl.circuits.primitives.routine import Step, gate

# Called with the wire that flags the branch (None if it always runs) and the free work wires.
Branch = Callable[[Any, Sequence[int]], Iterable[Step]]


def select(
    index: Sequence[int],
    control: int | None,
    branches: Sequence[Branch | None],
    work: Sequence[int],
) -> Iterator[Step]:
    """The steps that run `branches[k]` if `index` holds k and `control`, if any, is set.

    The index must be below the number of branches K, and no branch may touch it. That takes at
    most K - 1 ANDs with a control and K - 2 without, fewer where branches are None, and at most
    one work wire for each wire of the index.
    """
    if len(branches) > 2 ** len(index):
        raise ValueError(f"{len(branches)} branches do not fit an index of {len(index)} wires")
    if not any(branches):
        return
    if len(branches) == 1 and branches[0] is not None:
        yield from branches[0](control, work)
        return
    top, *rest = index[-(len(branches) - 1).bit_length() :]
    low, high = branches[: 2 ** len(rest)], branches[2 ** len(rest) :]
    flip = gate(Gate.X, top)
    if control is None:
        if any(low):
            yield from (flip, *select(rest, top, low, work), flip)
        yield from select(rest, top, high, work)
        return
    flag, free = work[0], work[1:]
    yield gate(Gate.AND, control, top, flag)
    if any(low):
        yield gate(Gate.CNOT, control, flag)
        yield from select(rest, flag, low, free)
        yield gate(Gate.CNOT, control, flag)
    yield from select(rest, flag, high, free)
    yield gate(Gate.UNAND, control, top, flag)
