"""Products of address bits, in which any table is linear: its algebraic normal form.

Monomial m is the product of the address bits that are set in m.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rovib_pl.circuits.primitives.gates import Gate
from rovib_pl.circuits.primitives.routine import Step, gate


def normal_form(table: np.ndarray, places: range) -> np.ndarray:
    """Coefficients c with table[x] = XOR of c[m] over the monomials m that are 1 at x.

    Only the address bits of weight 2**place, for each of `places`, are expanded.
    """
    coefficients = table.copy()
    for place in places:
        halves = coefficients.reshape(-1, 2, 1 << place)
        halves[:, 1] ^= halves[:, 0]
    return coefficients


def with_bit(coefficients: np.ndarray, place: int) -> list[int]:
    """The monomials that add up to the table's bit of weight 2**place."""
    return np.flatnonzero(coefficients >> place & 1).tolist()


def product_count(variables: int) -> int:
    """How many monomials have two factors or more. Each takes one AND."""
    return (1 << variables) - variables - 1


@dataclass(frozen=True)
class Monomials:
    """The monomials of two factors or more that are built, each from a smaller one and one bit."""

    products: np.ndarray

    @staticmethod
    def covering(wanted: np.ndarray) -> "Monomials":
        """Those marked in a Boolean array, and the ones that they are built from."""
        needed = wanted.copy()
        if not needed.all():
            for place in range(len(needed).bit_length() - 1):
                needed[:: 2 << place] |= needed[1 << place :: 2 << place]
        indices = np.flatnonzero(needed)
        return Monomials(indices[indices & (indices - 1) != 0])

    def __len__(self) -> int:
        return len(self.products)

    def build(
        self, variables: Sequence[int], singles: Sequence[int], targets: Sequence[int]
    ) -> tuple[dict[int, int], list[Step]]:
        """The wire of each non-constant monomial, and the ANDs that put the products on `targets`.

        `singles` hold the monomials of one factor: the variables, or their ANDs with a control.
        """
        wire = {1 << place: single for place, single in enumerate(singles[::-1])}
        steps = []
        for monomial, target in zip(self.products.tolist(), targets, strict=True):
            last = monomial & -monomial
            steps.append(
                gate(Gate.AND, wire[monomial ^ last], variables[-last.bit_length()], target)
            )
            wire[monomial] = target
        return wire, steps
