"""The places in a tree where values are rounded, and what rounding does to the operator."""

import math
from collections import defaultdict

from rovib_pl.encoding.tree import Basis, Leaf, Node, Product, Sandwich, Sum, Swap

FEWEST_BITS = 3
MOST_BITS = 48  # beyond this, 64-bit floats cannot say what the gates load


def sites(root: Node) -> dict[Node, float]:
    """Each node that needs a number of bits, in a fixed order, with the norm that rests on it."""
    weights: dict[Node, float] = defaultdict(float)

    def visit(node: Node, weight: float) -> None:
        if isinstance(node, Sum):
            if len(node.terms) > 1:
                weights[node] += weight
            for term in node.terms:
                visit(term, weight * float(term.norm / node.norm) if node.norm else 0.0)
        elif isinstance(node, Product | Sandwich):
            for child in node.children:
                visit(child, weight)
        elif not isinstance(node, Swap):
            weights[node] += weight

    visit(root, float(root.norm))
    return dict(weights)


def bits_for(weights: dict[Node, float], resolution: float) -> tuple[int, ...]:
    """Bits for each site, so that each rounds the operator to about `resolution`.

    A sum's weights may be coarse, because its terms are rescaled to the weights that it gets.
    """

    def bits(node: Node, weight: float) -> int:
        if isinstance(node, Sum):
            return 6 + (len(node.terms) - 1).bit_length() // 2
        turn = 2 if isinstance(node, Basis) else 0  # an angle's range is a whole turn
        return math.ceil(math.log2(max(weight / resolution, 1.0))) + turn

    return tuple(min(max(bits(*site), FEWEST_BITS), MOST_BITS) for site in weights.items())


def error_bound(node: Node) -> float:
    """A bound on the spectral norm of the change that quantisation made in the operator."""
    if isinstance(node, Leaf):
        return node.error
    if isinstance(node, Sum):
        return sum(map(error_bound, node.terms))
    if isinstance(node, Product):
        return _product_error([(_height(factor), error_bound(factor)) for factor in node.factors])
    right, core, left = ((_height(child), error_bound(child)) for child in node.children)
    if node.form == "cross":
        return 2 * _product_error([left, core, right])
    if node.form == "conjugate":  # orthogonal factors leave the core's shift alone
        return core[1] + 2 * right[1] * (float(node.core.norm) + core[1])
    return _product_error([right, core, right])


def _height(node: Node) -> float:
    return float(node.norm + abs(node.shift))


def _product_error(factors: list[tuple[float, float]]) -> float:
    height, error = 1.0, 0.0
    for size, change in factors:
        error = error * (size + change) + height * change
        height *= size
    return error
