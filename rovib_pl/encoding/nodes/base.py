"""What every node of a block-encoding's tree provides.

A node stands for a real operator, `shift + norm * block`, where `block` is what its circuit leaves
on ancilla |0>. A "mode" is a register, and every array is padded to a power of two. A builder makes
a tree with exact values, which JAX may be tracing. Quantising gives a tree of the same shape whose
values are those that gates can load, and whose leaves hold those gates.

A new kind of node subclasses `Leaf`, or `Node` if it has children. Only its builder need know it.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

from rovib_pl.circuits.blocks.ideal import Ideal, IdealGates, Wires
from rovib_pl.circuits.primitives.routine import Routine
from rovib_pl.encoding.compiler import Compiler
from rovib_pl.encoding.quantise import LeafOptions, Quantiser, Site
from rovib_pl.errors import InputError
from rovib_pl.hamiltonian.product import Chain, Operator, merged

# A register of d bits reaches +1 but stops one unit short of -1, so a table's range is widened by
# this factor. More would cost zeta, and less would clip the lowest entries when bits are few.
HEADROOM = 1 + 2.0**-10


class Row(NamedTuple):
    """One line of a cost breakdown. The rows add up to zeta and to the Toffolis of a step."""

    term: str
    zeta: float
    toffoli: int


class Node(ABC):
    """A block-encoding on the registers of `modes`, with a `norm` and a `shift`.

    Once quantised, `error` bounds the spectral norm of the change in its operator. `self_inverse`
    says whether its circuit is its own inverse. Each of these five is a field or a property.
    """

    if TYPE_CHECKING:  # as real attributes, these would become the defaults of subclasses' fields
        modes: Any
        norm: Any
        shift: Any
        error: Any
        self_inverse: Any

    is_diagonal: ClassVar[bool] = False

    @property
    def children(self) -> tuple["Node", ...]:
        return ()

    @property
    def counted(self) -> bool:
        """Whether its cost is the count of real gates, and not an extrapolation."""
        return all(child.counted for child in self.children)

    @property
    def stretches(self) -> bool:
        """Whether it can be quantised with a larger norm than it needs."""
        return any(child.stretches for child in self.children)

    @abstractmethod
    def chains(self, sizes: Sequence[int]) -> Sequence[Chain]:
        """Chains that add up to the operator, shift included, on `sizes[i]` states of mode i."""

    def operator(self, sizes: Sequence[int]) -> Operator:
        """The operator, shift included, on the first `sizes[i]` states of each register."""
        return Operator(tuple(map(merged, self.chains(sizes))))

    def chain(self, sizes: Sequence[int]) -> Chain:
        """The operator as one chain, to be a factor of another."""
        chains = self.operator(sizes).chains
        return chains[0] if len(chains) == 1 else (Operator(chains),)

    def sites(self, weight: float) -> Iterator[tuple[Site, float]]:
        """Its sites, each with its part of the node's `weight` in the whole tree's norm."""
        for child in self.children:
            yield from child.sites(weight)

    def first_bits(self, site: Site, ratio: float) -> int:
        """A guess of the bits at one of its own sites, whose weight is `ratio` times the error."""
        turn = 2 if site.kind == "angles" else 0  # an angle's range is a whole turn
        return math.ceil(math.log2(max(ratio, 1.0))) + turn

    @abstractmethod
    def least_norm(self, quantiser: Quantiser) -> float:
        """The least norm that it can have once quantised."""

    @abstractmethod
    def quantised(self, quantiser: Quantiser, norm: float) -> Self:
        """The node with the values that gates load, and with exactly this norm."""

    @abstractmethod
    def compiled(self, compiler: Compiler) -> Routine:
        """Its circuit, with the registers system (its modes in order), ancilla and gradient."""

    def rows(self, compiler: Compiler) -> Iterator[Row]:
        """Where its norm and its Toffolis go."""
        yield Row("whole Hamiltonian", float(self.norm), compiler.routine(self).counts.toffoli)


@dataclass(frozen=True, eq=False)
class Leaf(Node):
    """A node without children. It holds its `circuit` once it is quantised."""

    circuit: Routine | None = field(default=None, kw_only=True)
    error: float = field(default=0.0, kw_only=True)

    shift = 0.0
    self_inverse = True
    headroom: ClassVar[float] = 1.0  # the least ratio of its quantised norm to its exact one

    @property
    def stretches(self) -> bool:
        return True

    @property
    def is_slow(self) -> bool:
        """Whether `rounded` takes seconds, so that a search should try few precisions."""
        return False

    @property
    def ancillas(self) -> int:
        """The number of ancilla wires of its ideal form."""
        return 0

    def sites(self, weight: float) -> Iterator[tuple[Site, float]]:
        yield Site(self, "table"), weight

    def least_norm(self, quantiser: Quantiser) -> float:
        return max(float(self.norm), 1e-12) * self.headroom

    def quantised(self, quantiser: Quantiser, norm: float) -> Self:
        if not self.stretches:
            check_unstretched(norm / float(self.norm))
        options = quantiser.options(*(site for site, _ in self.sites(0.0)))
        return quantiser.once((self, norm, options), lambda: self.rounded(norm, options))  # type: ignore[no-any-return]

    @abstractmethod
    def rounded(self, norm: float, options: LeafOptions) -> Self:
        """The leaf with this norm, the values that gates load, their `circuit` and its `error`."""

    def ideal(self, system: Wires, ancilla: Wires) -> IdealGates:
        """The same block from a few ideal gates. `system` holds the wires of its modes in order."""
        raise InputError("this design's tables are too large to build, so it cannot be simulated")

    def compiled(self, compiler: Compiler) -> Routine:
        if compiler.ideal:
            sizes = {"system": compiler.size(self), "ancilla": self.ancillas}
            return Ideal(id(self), sizes, self.ideal)
        if self.circuit is None:
            raise ValueError("the tree has no gates yet; quantise it first")
        return self.circuit

    def _ideal_norm(self, magnitude: Any) -> Any:
        """The norm, widened by a few rounding errors of `magnitude` if the values are exact.

        No amplitude then stands at exactly +-1, where its square root has no derivative.
        """
        return self.norm if self.circuit else self.norm + 2e-15 * magnitude + 1e-30


def check_unstretched(ratio: float) -> None:
    """Refuse a change of norm for a node that cannot make one."""
    if abs(ratio - 1) > 1e-12:
        raise InputError("a term of a sum needs a diagonal among its factors to weight it")


def modes_of(nodes: Sequence[Node]) -> tuple[int, ...]:
    """The modes that any of `nodes` acts on, in ascending order."""
    return tuple(sorted({mode for node in nodes for mode in node.modes}))
