"""A block-encoding, described once as an immutable tree.

Every node stands for a real operator, `shift + norm * block`, where `block` is what its circuit
leaves on ancilla |0>. A "mode" is a register, and every array is padded to a power of two. A tree
comes from a builder with exact values, which JAX may be tracing. `quantise` returns the same tree
with the values that gates can load, and hangs those gates on its leaves.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations
from typing import Literal, TypeAlias

from rovib_pl._arrays import Array
from rovib_pl.circuits.primitives.routine import Routine
from rovib_pl.errors import InputError
from rovib_pl.hamiltonian.terms import ExtrapolatedTables, Table

# What stays in place when a diagonal's range is widened.
Anchor: TypeAlias = Literal["centre", "zero", "low", "high"]


@dataclass(frozen=True, eq=False)
class Leaf:
    """Once quantised, a leaf has its gates and a bound on the change in its operator."""

    circuit: Routine | None = field(default=None, kw_only=True)
    error: float = field(default=0.0, kw_only=True)

    shift = 0.0
    self_inverse = True


@dataclass(frozen=True, eq=False)
class Diagonal(Leaf):
    """The product of `tables`, with `low` encoded as -1 and `high` as +1.

    Several tables must be non-negative, on different modes, and anchored at zero.
    """

    tables: tuple[Table, ...]
    low: Array
    high: Array
    anchor: Anchor

    @property
    def modes(self) -> tuple[int, ...]:
        return tuple(mode for table in self.tables for mode in table.modes)

    @property
    def norm(self) -> Array:
        return (self.high - self.low) / 2

    @property
    def shift(self) -> Array:  # type: ignore[override]
        return 0.0 if self.anchor == "centre" else (self.high + self.low) / 2


@dataclass(frozen=True, eq=False)
class Sparse(Leaf):
    """A matrix with `values[j, x]` in column x, at row x + offsets[j] or x ^ offsets[j]."""

    modes: tuple[int, ...]
    kind: Literal["shift", "xor"]
    offsets: tuple[int, ...]
    values: Array
    norm: Array
    self_inverse: bool = False


@dataclass(frozen=True, eq=False)
class Paulis(Leaf):
    """A symmetric matrix as a sum of the strings X^masks[j] Z^z, with `coefficients[j, z]`."""

    modes: tuple[int, ...]
    masks: tuple[int, ...]
    coefficients: Array
    norm: Array


@dataclass(frozen=True, eq=False)
class Basis(Leaf):
    """An orthogonal change of basis."""

    modes: tuple[int, ...]
    matrix: Array

    norm = 1.0
    self_inverse = False


@dataclass(frozen=True, eq=False)
class Swap(Leaf):
    """The exchange of two registers of equal size."""

    modes: tuple[int, int]

    norm = 1.0


@dataclass(frozen=True, eq=False)
class Unbuilt(Leaf):
    """Potential tables that are costed from their sizes. It has no operator and no gates."""

    sketch: ExtrapolatedTables
    norm: Array

    modes = ()

    @property
    def shift(self) -> Array:  # type: ignore[override]
        return self.sketch.low + self.norm


@dataclass(frozen=True, eq=False)
class Product:
    """`factors`, the first acting first, each on ancillas of its own."""

    factors: tuple["Node", ...]

    shift = 0.0

    def __post_init__(self) -> None:
        if any(isinstance(f, Diagonal) and f.anchor != "centre" for f in self.factors):
            raise InputError("a shifted diagonal cannot be a factor; encode it as signed")

    @property
    def children(self) -> tuple["Node", ...]:
        return self.factors

    @cached_property
    def modes(self) -> tuple[int, ...]:
        return _modes_of(self.factors)

    @cached_property
    def norm(self) -> Array:
        return math.prod(factor.norm for factor in self.factors)

    @cached_property
    def self_inverse(self) -> bool:
        return all(f.self_inverse for f in self.factors) and all(
            (isinstance(a, Diagonal) and isinstance(b, Diagonal)) or not {*a.modes} & {*b.modes}
            for a, b in combinations(self.factors, 2)
        )


IDENTITY = Product(())


@dataclass(frozen=True, eq=False)
class Sandwich:
    """A self-inverse `core` C between outer factors R (`right`) and L (`left`).

    - "conjugate": R' C R, for an orthogonal R.
    - "square": R' C R, for any R and a diagonal C anchored at zero. Zero is encoded as -1, the
      edge of the walk's spectrum, where phase estimation resolves energies best.
    - "cross": L' C R + R' C L, for an unshifted C.

    Among the terms of a sum, equal outer factors in equal positions are applied only once, so a
    builder lines them up with IDENTITY.
    """

    form: Literal["conjugate", "square", "cross"]
    right: Product
    core: "Node"
    left: Product = IDENTITY

    self_inverse = True

    @property
    def children(self) -> tuple["Node", ...]:
        return (self.right, self.core, self.left)

    @cached_property
    def modes(self) -> tuple[int, ...]:
        return _modes_of(self.children)

    @cached_property
    def gain(self) -> Array:
        """The factor between the core's norm and the whole's."""
        return self.right.norm * (2 * self.left.norm if self.form == "cross" else self.right.norm)

    @property
    def norm(self) -> Array:
        return self.gain * self.core.norm

    @property
    def shift(self) -> Array:
        return self.gain * self.core.shift


@dataclass(frozen=True, eq=False)
class Sum:
    """A linear combination of `terms`, each selected with a probability in step with its norm.

    Once quantised it has a `preparation`, and may have one circuit for all its terms' cores.
    """

    terms: tuple["Node", ...]
    labels: tuple[str, ...] = ()
    preparation: Routine | None = None
    joint: Routine | None = None

    @property
    def children(self) -> tuple["Node", ...]:
        return self.terms

    @cached_property
    def modes(self) -> tuple[int, ...]:
        return _modes_of(self.terms)

    @cached_property
    def norm(self) -> Array:
        return sum(term.norm for term in self.terms)

    @cached_property
    def shift(self) -> Array:
        return sum(term.shift for term in self.terms)

    @cached_property
    def self_inverse(self) -> bool:
        return all(term.self_inverse for term in self.terms)


Node: TypeAlias = Diagonal | Sparse | Paulis | Basis | Swap | Unbuilt | Product | Sandwich | Sum


@dataclass(frozen=True, eq=False)
class Encoding:
    """A Hamiltonian as `offset` plus the operator of a self-inverse tree.

    `sizes` are the modes' sizes before padding. If `transforms` are given, the registers hold
    basis functions and `transforms[i]` takes those of mode i to the grid; otherwise they hold grid
    points.
    """

    root: Node
    sizes: tuple[int, ...]
    offset: Array = 0.0
    transforms: tuple[Array, ...] | None = None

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


def as_sandwich(node: Node) -> Sandwich:
    """A self-inverse node as a sandwich, with nothing around it if it was not one."""
    return node if isinstance(node, Sandwich) else Sandwich("conjugate", IDENTITY, node)


def _modes_of(nodes: tuple[Node, ...]) -> tuple[int, ...]:
    return tuple(sorted({mode for node in nodes for mode in node.modes}))
