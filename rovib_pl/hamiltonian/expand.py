"""A square, multiplied out into the terms of the metric."""

from itertools import combinations_with_replacement

import numpy as np

from rovib_pl._arrays import Array
from rovib_pl.errors import InputError
from rovib_pl.hamiltonian.terms import Coupling, Square, Table


def as_couplings(square: Square) -> tuple[Coupling, ...]:
    """The same operator as one coupling for each pair of parts. Every part needs a matrix."""
    couplings = []
    for left, right in combinations_with_replacement(square.parts, 2):
        if left.matrix is None or right.matrix is None:
            raise InputError("only a square whose parts all have a matrix can be multiplied out")
        half = (Table((), np.array(0.5)),) if left is right else ()
        tables = _merged((*square.tables, *left.tables, *right.tables, *half))
        couplings.append(Coupling(left.matrix, tables, right.matrix))
    return tuple(couplings)


def _merged(tables: tuple[Table, ...]) -> tuple[Table, ...]:
    """The same product with one table for each set of modes, and no constant if it can go."""
    values: dict[tuple[int, ...], Array] = {}
    for table in tables:
        values[table.modes] = values.get(table.modes, 1.0) * table.values
    if len(values) > 1 and () in values:
        constant = values.pop(())
        values[min(values)] = constant * values[min(values)]
    return tuple(Table(modes, values[modes]) for modes in sorted(values))
