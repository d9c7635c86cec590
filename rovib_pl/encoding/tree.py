"""A Hamiltonian's block-encoding, described once as an immutable tree of nodes."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from rovib_pl._arrays import Array
from rovib_pl.circuits.algorithms.walk import Walk
from rovib_pl.circuits.primitives.routine import Routine
from rovib_pl.encoding.compiler import Compiler
from rovib_pl.encoding.nodes.base import Node, Row


@dataclass(frozen=True, eq=False)
class Encoding:
    """A Hamiltonian as `offset` plus the operator of a self-inverse tree.

    `sizes` are the modes' sizes before padding. If `transforms` are given, the registers hold
    basis functions and `transforms[i]` takes those of mode i to the grid; otherwise they hold grid
    points. `fit` is any JSON that the builder wants back, as `Recipe.fit`, to build the tree again.
    """

    root: Node
    sizes: tuple[int, ...]
    offset: Array = 0.0
    transforms: tuple[Array, ...] | None = None
    fit: Any = None

    @property
    def qubits(self) -> tuple[int, ...]:
        """The wires of each mode's register."""
        return tuple((size - 1).bit_length() for size in self.sizes)

    @property
    def zeta(self) -> Array:
        """The Hamiltonian is `shift + zeta * block`."""
        return self.root.norm

    @property
    def shift(self) -> Array:
        """The energy that the block encodes as zero."""
        return self.offset + self.root.shift

    def circuit(self, ideal: bool = False) -> Routine:
        """The gates, on the registers system, ancilla and gradient, or the simulator's form."""
        return Compiler(self.qubits, ideal).whole(self.root)

    def matrix(self) -> np.ndarray:
        """The encoded Hamiltonian on whole registers, as a dense matrix."""
        shape = [1 << bits for bits in self.qubits]
        identity = np.eye(math.prod(shape))
        images = self.root.operator(shape)(identity.reshape(-1, *shape))
        return images.reshape(identity.shape).T + self.offset * identity

    def breakdown(self, walk: Walk) -> tuple[Row, ...]:
        """A row for each kind of term in the `walk`, then rows for the gates that terms share."""
        zeta: dict[str, float] = defaultdict(float)
        toffoli: Counter[str] = Counter()
        for row in self.root.rows(Compiler(self.qubits)):
            zeta[row.term] += row.zeta
            toffoli[row.term] += row.toffoli
        toffoli["reflection"] = walk.reflection.counts.toffoli
        toffoli["index preparation and selection"] += walk.counts.toffoli - toffoli.total()
        return tuple(Row(term, zeta[term], count) for term, count in toffoli.items())
