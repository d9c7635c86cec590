"""Round a tree's values to what gates can load, and design those gates.

A sum's probabilities are rounded coarsely, and each term then widens its range to the norm that
its probability implies. So coarse weights cost a little zeta, but no accuracy.
"""

import dataclasses
import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from rovib_pl.circuits.blocks.basis_change import design_basis_change
from rovib_pl.circuits.blocks.preparation import design_preparation
from rovib_pl.circuits.lookup.design import PAPER_METHODS
from rovib_pl.circuits.primitives.routine import Routine
from rovib_pl.encoding import rounding
from rovib_pl.encoding.joint import can_join, design_joint
from rovib_pl.encoding.methods import Recipe
from rovib_pl.encoding.sites import sites
from rovib_pl.encoding.tree import (
    Basis,
    Diagonal,
    Leaf,
    Node,
    Paulis,
    Product,
    Sandwich,
    Sparse,
    Sum,
    Swap,
    Unbuilt,
    as_sandwich,
)
from rovib_pl.errors import InputError

# A register of d bits reaches +1 but stops one unit short of -1; this much more range covers that.
_HEADROOM = 1 + 2.0**-10
_LEAST_NORM = 1e-12

N = TypeVar("N", bound=Node)


@dataclass(frozen=True)
class Precision:
    """The choices that, with a recipe, fix a tree's gates.

    `bits` has one entry for each of `sites(root)`. `lookup_qubits` bounds the width of any one
    lookup. `truncation` is the error that Walsh lookups may add to the potential, in its units.
    """

    bits: tuple[int, ...]
    lookup_qubits: int | None = None
    truncation: float = 0.0


class Quantiser:
    """Quantises one tree at many precisions. Subtrees that come out the same are the same object.

    With `densities` (levels, *sizes), truncation is bounded by its effect on those levels, not by
    the worst entry. `lookups` overrides the recipe's choice of lookup methods.
    """

    def __init__(
        self,
        root: Node,
        recipe: Recipe,
        densities: np.ndarray | None = None,
        lookups: Sequence[str] | None = None,
    ) -> None:
        self.root = root
        self.sites = sites(root)
        self._recipe = recipe
        self._densities = densities
        self._lookups = lookups or (None if recipe.any_lookup else PAPER_METHODS)
        self._potentials = sum(map(is_potential, self.sites))
        self._made: dict[tuple[Any, ...], Any] = {}

    def __call__(self, precision: Precision) -> Node:
        if len(precision.bits) != len(self.sites):
            raise InputError(
                f"the precision has bits for {len(precision.bits)} tables and rotations, but this "
                f"encoding has {len(self.sites)}; estimate it afresh"
            )
        self._precision = precision
        self._bits = dict(zip(self.sites, precision.bits, strict=True))
        self._least: dict[Node, float] = {}
        return self._realise(self.root, None)

    def _once(self, key: tuple[Any, ...], make: Callable[[], Any]) -> Any:
        if key not in self._made:
            self._made[key] = make()
        return self._made[key]

    def _least_norm(self, node: Node) -> float:
        """The least norm that `node` can have once quantised."""
        if node not in self._least:
            if isinstance(node, Sum):
                norm = float(np.max(self._needs(node) / self._weights(node)[1]))
            elif isinstance(node, Product):
                norm = math.prod(map(self._least_norm, node.factors))
            elif isinstance(node, Sandwich):
                norm = self._gain(node) * self._least_norm(node.core)
            elif isinstance(node, Diagonal | Sparse):
                norm = max(float(node.norm), _LEAST_NORM) * _HEADROOM
            else:
                norm = float(node.norm)
            self._least[node] = norm
        return self._least[node]

    def _gain(self, node: Sandwich) -> float:
        right = self._least_norm(node.right)
        return right * (2 * self._least_norm(node.left) if node.form == "cross" else right)

    def _needs(self, node: Sum) -> np.ndarray:
        return np.array([self._least_norm(term) for term in node.terms])

    def _weights(self, node: Sum) -> tuple[Any, np.ndarray]:
        """The preparation of a sum's index, and the probabilities that it really gives."""
        if len(node.terms) == 1:
            return None, np.ones(1)
        needs = self._needs(node)
        wanted = np.maximum(needs / needs.sum(), 1e-12)
        bits, limit = self._bits[node], self._precision.lookup_qubits
        preparation = self._once(
            (node, wanted.tobytes(), bits, limit),
            lambda: design_preparation(wanted / wanted.sum(), bits, max_qubits=limit),
        )
        return preparation, preparation.amplitudes[: len(needs)] ** 2

    def _realise(self, node: Node, norm: float | None) -> Node:
        """`node` quantised, with exactly `norm`, or else with the least norm that it can have."""
        norm = float(f"{self._least_norm(node) if norm is None else norm:.14e}")
        if isinstance(node, Leaf):
            return self._leaf(node, norm)
        if isinstance(node, Sum):
            preparation, shares = self._weights(node)
            pairs = zip(node.terms, shares, strict=True)
            terms = tuple(self._realise(term, norm * share) for term, share in pairs)
            joint = self._joint(terms) if self._recipe.joint and can_join(node) else None
            return self._rebuilt(node, terms=terms, preparation=preparation, joint=joint)
        if isinstance(node, Sandwich):
            right, left = self._realise(node.right, None), self._realise(node.left, None)
            core = self._realise(node.core, norm / self._gain(node))
            return self._rebuilt(node, right=right, core=core, left=left)
        slack = norm / self._least_norm(node)
        stretched = max((k for k, f in enumerate(node.factors) if _stretches(f)), default=None)
        if stretched is None and abs(slack - 1) > 1e-12:
            raise InputError("a term of a sum needs a diagonal among its factors to weight it")
        factors = (
            self._realise(factor, slack * self._least_norm(factor) if k == stretched else None)
            for k, factor in enumerate(node.factors)
        )
        return self._rebuilt(node, factors=tuple(factors))

    def _joint(self, terms: tuple[Node, ...]) -> Routine | None:
        cores, limit = [as_sandwich(term).core for term in terms], self._precision.lookup_qubits
        return self._once((*cores, limit), lambda: design_joint(cores, limit))

    def _rebuilt(self, node: N, **changes: Any) -> N:
        return self._once((node, *changes.values()), lambda: dataclasses.replace(node, **changes))

    def _leaf(self, node: Node, norm: float) -> Node:
        if isinstance(node, Swap | Basis) and abs(norm - 1) > 1e-12:
            return self._realise(Product((node,)), norm)  # which explains what is missing
        if isinstance(node, Swap):
            return node
        truncation = self._precision.truncation / self._potentials if is_potential(node) else 0.0
        gates = rounding.Gates(
            self._bits[node],
            self._precision.lookup_qubits,
            self._lookups,
            "inequality" if self._recipe.inequality else "canonical",
        )
        make = functools.partial(self._design, node, norm, gates, truncation)
        return self._once((node, norm, gates.bits, gates.max_qubits, truncation), make)

    def _design(self, node: Node, norm: float, gates: rounding.Gates, truncation: float) -> Node:
        match node:
            case Diagonal():
                return rounding.diagonal(node, norm, gates, truncation, self._densities)
            case Sparse():
                return rounding.sparse(node, norm, gates)
            case Paulis():
                return rounding.paulis(node, gates)
            case Unbuilt():
                return rounding.unbuilt(node, norm, gates)
        assert isinstance(node, Basis)
        circuit = design_basis_change(
            node.matrix, gates.bits, max_qubits=gates.max_qubits, structured=self._recipe.structured
        )
        error = float(np.linalg.norm(circuit.matrix - node.matrix, 2))
        return dataclasses.replace(node, matrix=circuit.matrix, circuit=circuit, error=error)


def is_potential(node: Node) -> bool:
    """Whether a node is a table of the potential."""
    return isinstance(node, Diagonal) and node.anchor == "high"


def _stretches(node: Node) -> bool:
    """Whether a node can be given a larger norm than it needs."""
    if isinstance(node, Product | Sum):
        return any(map(_stretches, node.children))
    return (
        _stretches(node.core) if isinstance(node, Sandwich) else not isinstance(node, Basis | Swap)
    )
