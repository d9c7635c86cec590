"""Small rewritings of a Hamiltonian's terms that several builders need."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from rovib_pl.encoding.nodes.base import Node
from rovib_pl.encoding.nodes.sums import Sum
from rovib_pl.hamiltonian.expand import as_couplings
from rovib_pl.hamiltonian.terms import Coupling, Hamiltonian, Local, Square, Table


def label(term: Local | Coupling | Square) -> str:
    """The row of the cost breakdown that a kinetic term belongs to. Modes count from 1."""
    if isinstance(term, Local):
        return "kinetic " + "+".join(str(mode + 1) for mode in term.matrix.modes)
    return "kinetic couplings" if isinstance(term, Coupling) else "kinetic squares"


def labelled_sum(terms: Sequence[tuple[str, Node]]) -> Sum:
    """The sum of (label, node) pairs."""
    labels, nodes = zip(*terms, strict=True)
    return Sum(nodes, labels)


def relabel(table: Table, pair: tuple[int, int]) -> Table:
    """`table` as it reads once the two registers of `pair` have been swapped."""
    other = dict(zip(pair, reversed(pair), strict=True))
    modes = [other.get(mode, mode) for mode in table.modes]
    if not modes:
        return table
    return Table(tuple(sorted(modes)), table.values.transpose(np.argsort(modes).tolist()))


def without_squares(hamiltonian: Hamiltonian) -> Hamiltonian:
    """The same operator with its squares multiplied out."""
    kinetic: list[Local | Coupling | Square] = []
    for term in hamiltonian.kinetic:
        kinetic += as_couplings(term) if isinstance(term, Square) else [term]
    return dataclasses.replace(hamiltonian, kinetic=tuple(kinetic))
