"""Rounding a tree's values to what gates can load, at a given number of bits for each site."""

import dataclasses
import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Protocol, Self, TypeAlias, TypeVar

import numpy as np

from rovib_pl.circuits.lookup.design import PAPER_METHODS
from rovib_pl.encoding.recipe import Recipe
from rovib_pl.errors import InputError

FEWEST_BITS = 3  # an angle needs these to resolve an eighth of a turn
MOST_BITS = 48  # beyond this, 64-bit floats cannot say what the gates load

# The probabilities (levels, *sizes) of the target levels on the points of some modes.
Marginal: TypeAlias = Callable[[Sequence[int]], np.ndarray]


class Quantisable(Protocol):
    """What the quantiser asks of a node. `Node` explains each."""

    @property
    def norm(self) -> Any: ...
    def sites(self, weight: float) -> Iterator[tuple["Site", float]]: ...
    def least_norm(self, quantiser: "Quantiser") -> float: ...
    def quantised(self, quantiser: "Quantiser", norm: float) -> Self: ...


N = TypeVar("N", bound=Quantisable)


class Site(NamedTuple):
    """A place in a tree that needs a number of bits. The search moves those of one kind together.

    The "weights" of a sum cost norm when rounded, but no accuracy. The other kinds change the
    operator: "angles" of rotations, a "potential", and any other "table". `name` tells the sites of
    one node apart.
    """

    node: Any
    kind: Literal["weights", "angles", "potential", "table"]
    name: str = ""


@dataclass(frozen=True)
class Precision:
    """The choices that, with a recipe, fix a tree's gates.

    `bits` has one entry for each site. `lookup_qubits` bounds the width of any one lookup.
    `truncation` is the error that Walsh lookups may add to the potential, in its units.
    """

    bits: tuple[int, ...]
    lookup_qubits: int | None = None
    truncation: float = 0.0

    def __post_init__(self) -> None:
        if not all(FEWEST_BITS <= bits <= MOST_BITS for bits in self.bits):
            raise ValueError(f"bits must be from {FEWEST_BITS} to {MOST_BITS}")
        if not isinstance(self.lookup_qubits, int | None):
            raise ValueError("lookup_qubits must be a whole number")
        if not 0 <= self.truncation < math.inf:
            raise ValueError("truncation must be a finite number, not negative")

    def finer(self, sites: Sequence[int], change: int) -> "Precision":
        """The precision with `change` more bits at each of the `sites`, given by position."""
        bits = (_clipped(bits + change * (k in sites)) for k, bits in enumerate(self.bits))
        return dataclasses.replace(self, bits=tuple(bits))


@dataclass(frozen=True)
class LeafOptions:
    """What a leaf's gates may be made of: `bits` for each of its sites, and the recipe's `passes`.

    `lookup_qubits` bounds the width of any one lookup. A potential may be off by `truncation` more
    than rounding makes it: in each level of `marginal` if that is given, or else in each entry.
    """

    bits: tuple[int, ...]
    lookup_qubits: int | None
    passes: frozenset[str]
    truncation: float = 0.0
    marginal: Marginal | None = dataclasses.field(default=None, compare=False)

    @property
    def lookups(self) -> Sequence[str] | None:
        """The lookup methods that are allowed, or None for all."""
        return None if "any_lookup" in self.passes else PAPER_METHODS

    @property
    def style(self) -> Literal["inequality", "canonical"]:
        """How a loaded value becomes an amplitude."""
        return "inequality" if "inequality" in self.passes else "canonical"


class Quantiser:
    """Quantises one tree at many precisions. Subtrees that come out the same are the same object.

    `sites` holds the tree's sites in a fixed order, each with the norm that rests on it.
    """

    def __init__(self, root: Quantisable, recipe: Recipe, marginal: Marginal | None = None) -> None:
        self.sites: dict[Site, float] = defaultdict(float)
        for site, weight in root.sites(float(root.norm)):
            self.sites[site] += weight
        self._root, self._passes, self._marginal = root, recipe.passes, marginal
        self._truncated = {s for s in self.sites if s.kind == "potential" and s.node.counted}
        self._made: dict[Hashable, Any] = {}

    def __call__(self, precision: Precision) -> Any:
        """The root, quantised."""
        if len(precision.bits) != len(self.sites):
            raise InputError(
                f"the precision has bits for {len(precision.bits)} tables and rotations, but this "
                f"encoding has {len(self.sites)}; estimate it afresh"
            )
        self._precision = precision
        self._bits = dict(zip(self.sites, precision.bits, strict=True))
        self._least: dict[Quantisable, float] = {}
        return self.with_norm(self._root)

    def options(self, *sites: Site) -> LeafOptions:
        """The present precision, for a node with these sites."""
        bits, precision = tuple(self._bits[site] for site in sites), self._precision
        is_truncated = not self._truncated.isdisjoint(sites)
        truncation = precision.truncation / len(self._truncated) if is_truncated else 0.0
        return LeafOptions(bits, precision.lookup_qubits, self._passes, truncation, self._marginal)

    def least_norm(self, node: Quantisable) -> float:
        """The least norm that `node` can have at the present precision."""
        if node not in self._least:
            self._least[node] = node.least_norm(self)
        return self._least[node]

    def with_norm(self, node: N, norm: float | None = None) -> N:
        """`node` quantised with exactly `norm`, or else with the least that it can have."""
        # Dropping the last digit lets norms that differ only by rounding find the same leaves.
        norm = self.least_norm(node) if norm is None else norm
        return node.quantised(self, float(f"{norm:.14e}"))

    def once(self, key: Hashable, make: Callable[[], Any]) -> Any:
        """`make()`, or what it gave the last time for this key."""
        if key not in self._made:
            self._made[key] = make()
        return self._made[key]

    def replaced(self, node: Any, **changes: Any) -> Any:
        """`node` with some fields changed, as one object for equal changes."""
        return self.once((node, *changes.values()), lambda: dataclasses.replace(node, **changes))


def bits_for(sites: Mapping[Site, float], resolution: float) -> tuple[int, ...]:
    """Bits for each site, so that each rounds the operator to about `resolution`."""
    return tuple(_clipped(s.node.first_bits(s, weight / resolution)) for s, weight in sites.items())


def _clipped(bits: int) -> int:
    return min(max(bits, FEWEST_BITS), MOST_BITS)
