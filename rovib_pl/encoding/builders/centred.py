"""The centred sum: each mode's own Hamiltonian by its spectrum, and couplings term by term."""

import math
from collections.abc import Sequence

import numpy as np

from rovib_pl.circuits.blocks.slots import Factor
from rovib_pl.encoding.builders.direct import kinetic_nodes
from rovib_pl.encoding.builders.leaves import potential_terms
from rovib_pl.encoding.builders.series_terms import (
    Products,
    ProductState,
    SeriesTerms,
    hartree_state,
    padded_functions,
    series_terms,
)
from rovib_pl.encoding.builders.spectral import diagonalise
from rovib_pl.encoding.builders.terms import labelled_sum
from rovib_pl.encoding.nodes.base import Node
from rovib_pl.encoding.nodes.series import Series, SlotFactors
from rovib_pl.encoding.nodes.series_operator import Terms
from rovib_pl.encoding.padding import register_size
from rovib_pl.encoding.recipe import Recipe
from rovib_pl.encoding.tree import Encoding
from rovib_pl.hamiltonian.terms import Hamiltonian, Matrix


def centred_encoding(hamiltonian: Hamiltonian, top: float | None, recipe: Recipe) -> Encoding:
    """One `Series` for the terms that it can take, beside direct nodes for any others."""
    terms = series_terms(hamiltonian)
    ground = hartree_state(terms)
    series = series_node(terms, ground, mean_field_heights(terms, ground, top))
    return Encoding(beside(series, other_nodes(terms.rest, recipe)), hamiltonian.sizes)


def other_nodes(rest: Hamiltonian, recipe: Recipe) -> list[tuple[str, Node]]:
    """Labelled nodes for the terms that a series cannot take."""
    return potential_terms(rest, None) + kinetic_nodes(rest, recipe)


def beside(series: Series, others: Sequence[tuple[str, Node]]) -> Node:
    """The sum of a series and any other nodes."""
    return labelled_sum([("", series), *others]) if others else series


def mean_field_heights(terms: SeriesTerms, ground: ProductState, top: float | None) -> np.ndarray:
    """What each mode's own term must be on padded states, for those to lie at `top` or above.

    The other modes then see the mode's mean field, so only its own term raises the energy.
    """
    means = [
        state @ own @ state for state, own in zip(ground.states, own_terms(terms), strict=True)
    ]
    return np.array(means) + (-math.inf if top is None else top - ground.energy)


def own_terms(terms: SeriesTerms) -> list[np.ndarray]:
    """Each mode's kinetic matrix, plus the potential's terms of that mode alone."""
    index, coefficients = terms.potential
    alone = np.count_nonzero(index, axis=1) == 1
    matrices = []
    for functions, kinetic, column in zip(
        terms.functions, terms.kinetic, index[alone].T, strict=True
    ):
        matrices.append(kinetic + np.diag((coefficients[alone] * (column > 0)) @ functions[column]))
    return matrices


def series_node(terms: SeriesTerms, ground: ProductState, heights: np.ndarray) -> Series:
    """The node of all but `terms.rest`. On its padding, mode k's own term reaches `heights[k]`."""
    index, coefficients = terms.potential
    orders = np.count_nonzero(index, axis=1)
    spectra, weights, constant = [], [], float(coefficients[orders == 0].sum())
    for mode, (matrix, height) in enumerate(zip(own_terms(terms), heights, strict=True)):
        factor, centre, reach = _spectrum(mode, matrix, height, terms.rest.sizes)
        constant += centre
        if reach:
            spectra.append(factor)
            weights.append(reach)
    couplings = Products(np.pad(index[orders > 1], ((0, 0), (0, 1))), coefficients[orders > 1])
    stacked = np.concatenate([part.index for part in (couplings, *terms.roots)])
    functions, choices = _function_slots(
        stacked[:, :-1], padded_functions(terms.functions, ground), bool(terms.roots)
    )
    slots = [
        *functions,
        SlotFactors("spectra", tuple(spectra)),
        SlotFactors("matrices", terms.matrices),
    ]
    choices = np.column_stack([choices, 0 * stacked[:, -1], stacked[:, -1]])
    own = np.zeros((len(spectra), len(slots)), choices.dtype)
    own[:, -2] = 1 + np.arange(len(spectra))
    used = [bool(slot.factors) for slot in slots]
    ends = np.cumsum([len(part.index) for part in (couplings, *terms.roots)])
    coupled, *roots = np.split(choices[:, used], ends[:-1])
    return Series(
        tuple(slot for slot in slots if slot.factors),
        constant,
        Terms(np.append(couplings.coefficients, weights), np.vstack([coupled, own[:, used]])),
        tuple(
            Terms(root.coefficients, rows) for root, rows in zip(terms.roots, roots, strict=True)
        ),
        tuple(
            np.pad(state, (0, register_size(len(state)) - len(state))) for state in ground.states
        ),
    )


def _spectrum(
    mode: int, matrix: np.ndarray, height: float, sizes: Sequence[int]
) -> tuple[Factor, float, float]:
    """A symmetric matrix as centre + reach * factor. Padded states get its top, or `height`."""
    size, values, basis = len(matrix), np.diag(matrix), None
    if np.any(matrix != np.diag(values)):
        change, spectrum = diagonalise(Matrix((mode,), matrix), sizes)
        basis, values = change.matrix[:size, :size], spectrum.values
    values = np.pad(values, (0, register_size(size) - size), constant_values=max(*values, height))
    centre, reach = (values.max() + values.min()) / 2, np.ptp(values) / 2
    return Factor(mode, (values - centre) / (reach or 1.0), basis), float(centre), float(reach)


def _function_slots(
    index: np.ndarray, functions: Sequence[np.ndarray], has_squares: bool
) -> tuple[list[SlotFactors], np.ndarray]:
    """Slots for products of functions, and each product's choices in them.

    There is a slot for each mode, or else one for each factor of the longest product, whichever
    takes fewer bits to say what a term is. In the latter the highest function comes first, so the
    later slots need few. Squares always take the latter, as they pay twice for each slot they use.
    """
    count = int(np.count_nonzero(index, axis=1).max(initial=0))
    by_factor = np.argsort(-index, axis=1, kind="stable")[:, :count]
    by_mode = np.broadcast_to(
        np.flatnonzero(index.any(axis=0)), (len(index), index.any(axis=0).sum())
    )

    def code_bits(modes: np.ndarray) -> int:
        numbers, bits = np.take_along_axis(index, modes, axis=1), 0
        for column, own in zip(modes.T, numbers.T, strict=True):
            ports, most = len(np.unique(column[own > 0])), int(own.max())
            # Fetching a register takes about the Toffolis of three more bits.
            bits += (
                most.bit_length()
                if ports == 1
                else ports.bit_length() + (most - 1).bit_length() + 3
            )
        return bits

    modes = by_factor if has_squares else min(by_factor, by_mode, key=code_bits)
    numbers = np.take_along_axis(index, modes, axis=1)
    slots, choices = [], np.zeros(modes.shape, np.int32)
    for slot, (column, own) in enumerate(zip(modes.T, numbers.T, strict=True)):
        factors: list[Factor] = []
        for mode in np.unique(column[own > 0]).tolist():
            here = (column == mode) & (own > 0)
            choices[here, slot] = len(factors) + own[here]
            # Every mode lists the same range of functions, so that like modes are of one kind.
            factors += [Factor(mode, values) for values in functions[mode][1 : own.max() + 1]]
        slots.append(SlotFactors("functions", tuple(factors)))
    return slots, choices
