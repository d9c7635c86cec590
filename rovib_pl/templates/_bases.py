"""The Gauss DVRs that the DVR templates know by name."""

import numpy as np
from numpy.typing import ArrayLike

from rovib_pl.circuits.blocks._checks import square_matrix
from rovib_pl.dvr import rules
from rovib_pl.errors import InputError


def transform_and_nodes(
    basis: str | ArrayLike, size: int | None, most_qubits: int
) -> tuple[np.ndarray, np.ndarray | None]:
    """T[p, q], from basis function q to node p, and the nodes if the basis has a name."""
    if not isinstance(basis, str):
        matrix = square_matrix(basis, "the transform", most_qubits)
        if size not in (None, len(matrix)):
            raise InputError(f"this transform needs size {len(matrix)}, or none; got {size}")
        return matrix, None
    if basis not in ("hermite", "legendre"):
        raise InputError(f'the basis is "hermite", "legendre" or a matrix; got {basis!r}')
    if not isinstance(size, int | np.integer) or not 1 <= size <= 2**most_qubits:
        raise InputError(f"the basis needs a size from 1 to {2**most_qubits}; got {size}")
    if basis == "hermite":
        return rules.hermite(int(size)).transform, rules.hermite(int(size)).nodes
    rule = rules.legendre(int(size))
    return rule.transform, np.sin(np.pi / 2 * rule.nodes)  # the polynomials' own variable
