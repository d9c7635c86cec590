"""The norms of the many-mode encodings as smooth functions of the grid, which JAX can trace."""

from typing import NamedTuple

import numpy as np

from rovib_pl._arrays import Array, namespace
from rovib_pl.encoding.builders.centred import other_nodes
from rovib_pl.encoding.builders.series_terms import scale_of, sorted_terms
from rovib_pl.encoding.builders.spectral import spectral_norm
from rovib_pl.encoding.products import minimax_functions, reexpanded
from rovib_pl.encoding.recipe import Recipe
from rovib_pl.hamiltonian.terms import Hamiltonian, Square


class Range(NamedTuple):
    """An encoding stands for `shift + zeta * block`."""

    zeta: Array
    shift: Array


class CentredNorm(NamedTuple):
    """The least value that the centred sum encodes, and the widths that its terms add to that."""

    floor: Array
    own: Array
    couplings: Array
    others: Array

    @property
    def range(self) -> Range:
        zeta = (self.own + self.couplings + self.others) / 2
        return Range(zeta, self.floor + zeta)

    def squares_range(self, top: Array | None) -> Range:
        """An estimate for the sum of squares, with factors that fits to force fields have given.

        The squares take away nearly all of the gap that the couplings leave below `top`.
        """
        zeta = (self.own + 1.6 * self.couplings + self.others) / 2
        rise = 0.475 * self.couplings
        if top is not None:
            rise = namespace(rise, top).minimum(rise, 0.95 * (top - self.floor))
        return Range(zeta, self.floor + rise + zeta)


def series_range(hamiltonian: Hamiltonian, recipe: Recipe, top: Array | None) -> Range:
    """The centred sum's range, or an estimate of that of the sum of squares, which needs a fit."""
    centred = centred_norm(hamiltonian, recipe)
    return centred.range if recipe.form == "centred-sum" else centred.squares_range(top)


def centred_norm(hamiltonian: Hamiltonian, recipe: Recipe) -> CentredNorm:
    """What `centred_encoding` reaches, but for any lift of padded states."""
    terms, xp = sorted_terms(hamiltonian), namespace(hamiltonian)
    own, floor, couplings = list(terms.kinetic), 0.0, 0.0
    for part in terms.potential:
        functions, changes = minimax_functions(part.functions)
        index, coefficients = reexpanded(np.asarray(part.index), part.coefficients, changes)
        orders = np.count_nonzero(index, axis=1)
        floor = floor + coefficients[orders == 0].sum()
        couplings = couplings + abs(coefficients[orders > 1]).sum()
        for mode, basis, column in zip(part.modes, functions, index.T, strict=True):
            alone = np.flatnonzero((orders == 1) & (column > 0))
            own[mode] = own[mode] + xp.diag(coefficients[alone] @ basis[column[alone]])
    lowest, highest = sum(xp.linalg.eigvalsh(matrix)[np.array([0, -1])] for matrix in own)  # type: ignore[misc]
    others = sum(_square_width(square) for square in terms.squares)
    for _, node in other_nodes(terms.rest, recipe):
        floor, others = floor + node.shift - node.norm, others + 2 * node.norm
    return CentredNorm(floor + lowest - couplings, highest - lowest, 2 * couplings, others)


def _square_width(square: Square) -> Array:
    norms: dict[int, Array] = {}  # many parts have one matrix in common
    total = 0.0
    for part in square.parts:
        size = 1.0
        if part.matrix is not None:
            if id(part.matrix.values) not in norms:
                norms[id(part.matrix.values)] = spectral_norm(part.matrix)
            size = norms[id(part.matrix.values)]
        for table in part.tables:
            size = size * abs(table.values).max()
        total = total + size
    return scale_of(square.tables) * total**2
