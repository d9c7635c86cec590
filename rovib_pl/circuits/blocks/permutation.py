"""The position oracle O_F of a sparse matrix with no pattern."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from rovib_pl.circuits.lookup.base import Lookup
from rovib_pl.circuits.lookup.design import design_lookup
from rovib_pl.circuits.primitives.gates import Gate
from rovib_pl.circuits.primitives.placing import under
from rovib_pl.circuits.primitives.routine import Routine, Step, gate, undo
from rovib_pl.errors import InputError


@dataclass(frozen=True, eq=False, repr=False)
class PermutationOracle(Routine):
    """|j>|x> -> |j>|targets[j, x]>, in place.

    `forward` loads the bits that change, from (j, x). Once they have changed, `backward` loads
    them again from (j, targets[j, x]), to clear their copy.
    """

    forward: Lookup
    backward: Lookup

    @staticmethod
    def design(targets: np.ndarray, *, lookup_qubits: int | None = None) -> "PermutationOracle":
        """The oracle for 2**r rows, each a permutation of 2**k states."""
        states = np.arange(targets.shape[1])
        if targets.size.bit_count() != 1 or len(states) < 2 or np.any(np.sort(targets) != states):
            raise InputError("the targets must be 2**r rows, each a permutation of 2**k states")
        bits = len(states).bit_length() - 1
        limit = None if lookup_qubits is None else lookup_qubits - bits
        tables = (targets ^ states, np.argsort(targets) ^ states)
        return PermutationOracle(*(design_lookup(t, bits, lookup_qubits=limit) for t in tables))

    @property
    def size(self) -> int:
        """The wires of the system."""
        return self.forward.bits

    @property
    def targets(self) -> np.ndarray:
        """Where each state goes, as an array of shape (slots, states)."""
        return self.forward.values.reshape(-1, 1 << self.size) ^ np.arange(1 << self.size)

    @property
    def registers(self) -> dict[str, int]:
        return {"slot": self.forward.address_bits - self.size, "system": self.size}

    @property
    def work(self) -> int:
        lookups = (self.forward, self.backward)
        return self.size + max(under(self, lookup).qubits for lookup in lookups)

    def steps(self) -> Iterator[Step]:
        control, slot, system, work = self.wires.values()
        change, free = work[: self.size], work[self.size :]

        def toggle(lookup: Lookup) -> Iterator[Step]:
            load = Step(lookup, control + slot + system + free[: lookup.qubits])
            yield from (load, *_copy(free[: self.size], change), *undo([load]))

        yield from toggle(under(self, self.forward))
        yield from _copy(change, system)
        yield from toggle(under(self, self.backward))


def _copy(source: tuple[int, ...], target: tuple[int, ...]) -> list[Step]:
    return [gate(Gate.CNOT, *pair) for pair in zip(source, target, strict=True)]


def colour_entries(
    rows: np.ndarray, columns: np.ndarray, size: int, slots: int
) -> tuple[np.ndarray, np.ndarray]:
    """A slot for each entry, and for each slot a permutation `targets` that holds its entries.

    No row or column may have more than `slots` entries, a power of two. Zeros fill each up to that
    number; then the entries are halved again and again, taking them in turn along closed paths.
    """
    count, states = len(rows), np.arange(size)
    rows, columns = (
        np.append(ends, states.repeat(slots - np.bincount(ends, minlength=size)))
        for ends in (rows, columns)
    )
    slot, entries = np.zeros(len(rows), dtype=np.int64), np.arange(len(rows))
    for _ in range(slots.bit_length() - 1):
        in_row, in_column = (_partners(slot * size + ends) for ends in (rows, columns))
        two_steps = coo_array((np.ones(len(slot)), (entries, in_column[in_row])))
        _, side = connected_components(two_steps, directed=False)
        slot = 2 * slot + (side < side[in_row])
    targets = np.empty((slots, size), dtype=np.int64)
    targets[slot, columns] = rows
    return slot[:count], targets


def _partners(keys: np.ndarray) -> np.ndarray:
    """Pair off the entries of equal key."""
    order = np.argsort(keys, kind="stable")
    partners = np.empty_like(order)
    partners[order] = order.reshape(-1, 2)[:, ::-1].ravel()
    return partners
