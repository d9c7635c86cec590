"""A small sum of products as one table, which has an exact range and a choice of lookups."""

import dataclasses
import math

from rovib_pl.encoding.padding import register_size
from rovib_pl.hamiltonian.product import as_table
from rovib_pl.hamiltonian.terms import Hamiltonian, ProductSum

_MOST_ENTRIES = 2**20  # a larger table takes longer to design than its exact range is worth


def tabulated(hamiltonian: Hamiltonian) -> Hamiltonian:
    """The same Hamiltonian, with a table for each sum of products that is small enough."""

    def is_small(part: ProductSum) -> bool:
        return math.prod(register_size(hamiltonian.sizes[m]) for m in part.modes) <= _MOST_ENTRIES

    parts = (
        as_table(part) if isinstance(part, ProductSum) and is_small(part) else part
        for part in hamiltonian.potential
    )
    return dataclasses.replace(hamiltonian, potential=tuple(parts))
