"""The paper's three encodings that list matrix elements on the grid.

An element of a kinetic term joins grid points x and x ^ mask, where the mask has bits only in the
registers of the term's matrices. A term is therefore a stack of "bands", one for each mask.
"""

import math
from collections.abc import Sequence

import numpy as np

from rovib_pl._arrays import Array, namespace
from rovib_pl.encoding.builders.leaves import disjoint, potential_terms, signed_factors
from rovib_pl.encoding.builders.terms import label, labelled_sum, without_squares
from rovib_pl.encoding.nodes.base import Node
from rovib_pl.encoding.nodes.diagonal import Diagonal
from rovib_pl.encoding.nodes.paulis import Paulis, walsh_rows
from rovib_pl.encoding.nodes.product import Product
from rovib_pl.encoding.nodes.sparse import Sparse
from rovib_pl.encoding.padding import pad_matrix, pad_table, register_size
from rovib_pl.encoding.recipe import Recipe
from rovib_pl.encoding.tree import Encoding
from rovib_pl.errors import InputError
from rovib_pl.hamiltonian.product import aligned, apply
from rovib_pl.hamiltonian.terms import Coupling, Hamiltonian, Local, Table

MOST_ELEMENTS = 2**24  # more would take minutes and gigabytes to list


def separate_encoding(hamiltonian: Hamiltonian, top: Array | None, recipe: Recipe) -> Encoding:
    """Each term as a sparse matrix of its own, times any tables that commute with it."""
    terms = potential_terms(hamiltonian, top)
    for term in _kinetic_terms(hamiltonian):
        tables = disjoint(term.tables)
        apart = [t for t in tables if t.modes and not {*t.modes} & {*_moved(term)}]
        inside = [t for t in tables if t not in apart]
        modes = tuple(sorted({*_moved(term), *(mode for t in inside for mode in t.modes)}))
        _check_size([term], modes, hamiltonian.sizes)
        node: Node = _sparse(modes, _bands(term, inside, modes, hamiltonian.sizes))
        terms.append((label(term), Product((node, *signed_factors(apart))) if apart else node))
    return Encoding(labelled_sum(terms), hamiltonian.sizes)


def full_encoding(hamiltonian: Hamiltonian, top: Array | None, recipe: Recipe) -> Encoding:
    """The whole Hamiltonian as one sparse matrix, less the middle of its diagonal."""
    bands = _all_bands(hamiltonian, top)
    xp = namespace(bands)
    offset = (xp.max(bands[0]) + xp.min(bands[0])) / 2
    modes = tuple(range(len(hamiltonian.sizes)))
    return Encoding(_sparse(modes, {**bands, 0: bands[0] - offset}), hamiltonian.sizes, offset)


def pauli_encoding(hamiltonian: Hamiltonian, top: Array | None, recipe: Recipe) -> Encoding:
    """The whole Hamiltonian as a sum of Pauli strings, less the identity."""
    bands = _all_bands(hamiltonian, top)
    xp = namespace(bands)
    offset = xp.mean(bands[0])
    bands[0] = bands[0] - offset
    coefficients = walsh_rows(xp.stack(list(bands.values()))) / len(bands[0])
    modes = tuple(range(len(hamiltonian.sizes)))
    paulis = Paulis(modes, tuple(bands), coefficients, xp.sum(abs(coefficients)))
    return Encoding(paulis, hamiltonian.sizes, offset)


def _kinetic_terms(hamiltonian: Hamiltonian) -> list[Local | Coupling]:
    return [t for t in without_squares(hamiltonian).kinetic if isinstance(t, Local | Coupling)]


def _moved(term: Local | Coupling) -> tuple[int, ...]:
    """The modes on which a term is not diagonal."""
    if isinstance(term, Local):
        return term.matrix.modes
    return tuple(sorted({*term.left.modes, *term.right.modes}))


def _check_size(
    terms: Sequence[Local | Coupling], modes: Sequence[int], sizes: Sequence[int]
) -> None:
    def points(some: Sequence[int]) -> int:
        return math.prod(register_size(sizes[mode]) for mode in some)

    elements = points(modes) * sum(map(points, {_moved(term) for term in terms}))
    if elements > MOST_ELEMENTS:
        raise InputError(
            f"this method would list {elements:.1e} matrix elements, past the limit of "
            f"{MOST_ELEMENTS:.1e}; use a smaller grid, or the method fbr-dvr or auto"
        )


def _all_bands(hamiltonian: Hamiltonian, top: Array | None) -> dict[int, Array]:
    sizes, terms = hamiltonian.sizes, _kinetic_terms(hamiltonian)
    modes = tuple(range(len(sizes)))
    _check_size(terms, modes, sizes)
    diagonal = np.zeros([register_size(size) for size in sizes])
    for _, node in potential_terms(hamiltonian, top):
        if not isinstance(node, Diagonal):
            raise InputError("this method needs the whole potential; use fbr-dvr or auto")
        diagonal = diagonal + aligned(node.tables[0], modes)
    bands = {0: diagonal.ravel()}
    for term in terms:
        for mask, band in _bands(term, term.tables, modes, sizes).items():
            bands[mask] = bands.get(mask, 0.0) + band
    return bands


def _bands(
    term: Local | Coupling, tables: Sequence[Table], modes: tuple[int, ...], sizes: Sequence[int]
) -> dict[int, Array]:
    """The bands of `term` with only `tables`, over the joint index of `modes`."""
    shape = [register_size(size) if mode in modes else 1 for mode, size in enumerate(sizes)]
    index = np.arange(math.prod(shape))
    moved_shape = [size if mode in _moved(term) else 1 for mode, size in enumerate(shape)]
    masks = index.reshape(shape)[tuple(slice(size) for size in moved_shape)].ravel()
    # Probe s is a unit vector on the moved modes and all ones on the rest, so its image holds
    # every column whose moved part is s.
    probes = np.eye(len(masks)).reshape(-1, *moved_shape) * np.ones(shape)
    images = _apply(term, tables, probes, sizes).reshape(len(masks), -1)
    moved_part = np.searchsorted(masks, index & masks[-1])
    return dict(zip(masks.tolist(), images[moved_part, index ^ masks[:, None]], strict=True))


def _apply(
    term: Local | Coupling, tables: Sequence[Table], vectors: Array, sizes: Sequence[int]
) -> Array:
    """`term`, with only `tables` and on whole registers, times the vectors."""
    if isinstance(term, Local):
        padded = (pad_table(table, namespace(table).max(table.values)) for table in tables)
        term = Local(pad_matrix(term.matrix, sizes), tuple(padded))
    else:
        left, right = pad_matrix(term.left, sizes), pad_matrix(term.right, sizes)
        term = Coupling(left, tuple(pad_table(table, 0.0) for table in tables), right)
    return apply(Hamiltonian(tuple(sizes), (), (term,), ()), vectors)


def _sparse(modes: tuple[int, ...], bands: dict[int, Array]) -> Sparse:
    xp = namespace(bands)
    spare = register_size(len(bands)) - len(bands)
    values = xp.pad(xp.stack(list(bands.values())), ((0, spare), (0, 0)))
    norm = len(values) * xp.max(abs(values))
    return Sparse(modes, "xor", (*bands, *(0,) * spare), values, norm, self_inverse=True)
