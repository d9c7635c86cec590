"""Products of block-encodings."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Self

from rovib_pl._arrays import Array
from rovib_pl.circuits.blocks import composite
from rovib_pl.circuits.primitives.routine import Routine
from rovib_pl.encoding.compiler import Compiler
from rovib_pl.encoding.nodes.base import Node, check_unstretched, modes_of
from rovib_pl.encoding.quantise import Quantiser
from rovib_pl.hamiltonian.product import Chain


@dataclass(frozen=True, eq=False)
class Product(Node):
    """`factors` that have no shift, the first acting first, each on ancillas of its own."""

    factors: tuple[Node, ...]

    shift = 0.0

    @property
    def children(self) -> tuple[Node, ...]:
        return self.factors

    @cached_property
    def modes(self) -> tuple[int, ...]:
        return modes_of(self.factors)

    @cached_property
    def norm(self) -> Array:
        return math.prod(factor.norm for factor in self.factors)

    @cached_property
    def error(self) -> float:
        return product_error(self.factors)

    @cached_property
    def self_inverse(self) -> bool:
        return all(factor.self_inverse for factor in self.factors) and all(
            (a.is_diagonal and b.is_diagonal) or not {*a.modes} & {*b.modes}
            for a, b in combinations(self.factors, 2)
        )

    def chains(self, sizes: Sequence[int]) -> list[Chain]:
        return [tuple(part for factor in self.factors for part in factor.chain(sizes))]

    def least_norm(self, quantiser: Quantiser) -> float:
        return math.prod(map(quantiser.least_norm, self.factors))

    def quantised(self, quantiser: Quantiser, norm: float) -> Self:
        """The last factor that stretches takes up the norm that is not needed."""
        slack = norm / quantiser.least_norm(self)
        last = max((k for k, factor in enumerate(self.factors) if factor.stretches), default=None)
        if last is None:
            check_unstretched(slack)
        factors = (
            quantiser.with_norm(factor, slack * quantiser.least_norm(factor) if k == last else None)
            for k, factor in enumerate(self.factors)
        )
        return quantiser.replaced(self, factors=tuple(factors))  # type: ignore[no-any-return]

    def compiled(self, compiler: Compiler) -> Routine:
        parts = (part_of(factor, self, compiler) for factor in self.factors)
        return composite.Chain(compiler.size(self), tuple(filter(None, parts)))


IDENTITY = Product(())


def part_of(node: Node, parent: Node, compiler: Compiler) -> composite.Part | None:
    """`node` placed in its parent's register, or None for an empty product."""
    is_empty = isinstance(node, Product) and not node.factors
    return None if is_empty else compiler.part(node, parent.modes)


def product_error(factors: Iterable[Node]) -> float:
    """A bound on the change in a product, from the sizes and the changes of its factors."""
    height, error = 1.0, 0.0
    for factor in factors:
        size = float(factor.norm + abs(factor.shift))
        error = error * (size + factor.error) + height * factor.error
        height *= size
    return error
