"""Finding the two oracles inside a sparse encoding."""

from rovib_pl.circuits.blocks.sparse_matrix import SparseMatrix
from rovib_pl.errors import InputError


def sparse_routine(template: type, encoding: object) -> SparseMatrix:
    """The circuit of a design that `SparseEncoding.design` made."""
    routine = getattr(encoding, "routine", None)
    if not isinstance(routine, SparseMatrix):
        raise InputError(
            f"{template.__name__}.design takes the result of SparseEncoding.design(...); "
            f"got {type(encoding).__name__ if routine is None else encoding}"
        )
    return routine
