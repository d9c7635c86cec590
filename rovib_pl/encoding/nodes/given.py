"""A block-encoding that was designed outside the tree, as a leaf."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from rovib_pl.encoding.nodes.base import Leaf
from rovib_pl.encoding.quantise import LeafOptions, Site
from rovib_pl.hamiltonian.product import Chain
from rovib_pl.hamiltonian.terms import Matrix


@dataclass(frozen=True, eq=False)
class Given(Leaf):
    """A finished `circuit` on mode 0, whose block is what `block()` gives."""

    block: Callable[[], np.ndarray]
    norm: float
    shift: float = 0.0
    self_inverse: bool = False

    modes = (0,)
    stretches = False

    def chains(self, sizes: Sequence[int]) -> list[Chain]:
        return [(Matrix(self.modes, self.shift * np.eye(sizes[0]) + self.norm * self.block()),)]

    def sites(self, weight: float) -> Iterator[tuple[Site, float]]:
        return iter(())

    def rounded(self, norm: float, options: LeafOptions) -> Self:
        return self
