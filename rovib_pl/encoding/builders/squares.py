"""The sum of squares: H = E + sum_a B_a' B_a + R, with a small remainder R as a centred sum.

The lowest levels then lie just above the edge of the walk's spectrum, where phase estimation needs
the fewest steps. `square_fit` gives the form of the B_a.
"""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from rovib_pl.circuits.blocks.slots import Factor
from rovib_pl.dvr.rules import hermite
from rovib_pl.encoding.builders.centred import own_terms, series_node
from rovib_pl.encoding.builders.series_terms import (
    Products,
    ProductState,
    SeriesTerms,
    hartree_state,
    mean_field,
    series_terms,
    term_means,
)
from rovib_pl.encoding.padding import register_size
from rovib_pl.encoding.products import merged
from rovib_pl.encoding.recipe import Recipe
from rovib_pl.encoding.square_fit import Rows, fit_polynomials
from rovib_pl.encoding.tree import Encoding
from rovib_pl.errors import InputError
from rovib_pl.hamiltonian.terms import Hamiltonian

MOST_MODES = 32  # the fit's time and memory grow as the fourth power of the modes
# Of the mean frequency. A smaller coupling of the remainder leaves only its mean field, which moves
# the levels by hundredths of cm^-1 and spares the slots that it would need.
_SMALLEST_COUPLING = 3e-4


def squares_encoding(hamiltonian: Hamiltonian, top: float | None, recipe: Recipe) -> Encoding:
    """The squares that `recipe.fit` holds, or else those that are best for levels up to `top`."""
    powers = [hermite(size).nodes ** np.arange(5)[:, None] for size in hamiltonian.sizes]
    terms = series_terms(hamiltonian, powers)
    rows, ground = Rows(terms.functions, _ladder_weights(terms)), hartree_state(terms)
    aim = ground.energy + rows.ladders.max() ** 2 / 2 if top is None else top
    fit = recipe.fit
    if fit is None:
        fit = _to_json(fit_polynomials(rows, terms.potential, aim))
    polynomials = _from_json(fit, rows)
    given = rows.potential(polynomials)
    index = np.vstack([terms.potential.index, given.index])
    remainder = Products(
        *merged(index, np.append(terms.potential.coefficients, -given.coefficients))
    )
    smallest = _SMALLEST_COUPLING * float(np.mean(rows.ladders[rows.modes] ** 2))
    remainder, dropped = _without_small(remainder, ground, smallest)
    roots, factors = _roots(rows, polynomials, len(terms.matrices))
    error = dropped + _truncation_bound(rows, polynomials, terms.kinetic)
    terms = dataclasses.replace(
        terms,
        potential=remainder,
        kinetic=tuple(
            k * (not ladder) for k, ladder in zip(terms.kinetic, rows.ladders, strict=True)
        ),
        roots=(*terms.roots, *roots),
        matrices=(*terms.matrices, *factors),
    )
    series = series_node(terms, ground, _padding_heights(terms, rows, top))
    series = dataclasses.replace(series, error=error)
    return Encoding(series, hamiltonian.sizes, fit=fit)


def _ladder_weights(terms: SeriesTerms) -> np.ndarray:
    """Each mode's s, if its kinetic matrix is s^2 p^2 / 2 on a Hermite grid, or 0 for none."""
    if terms.rest.potential or terms.rest.kinetic:
        raise InputError(
            "the sum of squares needs a kinetic energy with constant coefficients, as normal "
            'coordinates have; use the method "centred-sum"'
        )
    weights = np.zeros(len(terms.kinetic))
    for mode, kinetic in enumerate(terms.kinetic):
        rule = hermite(len(kinetic))
        # The top function's own element is left out, as the squares replace it anyway.
        given, unit = (
            (rule.transform.T @ m @ rule.transform)[:-1] for m in (kinetic, rule.kinetic)
        )
        half = given[0, 0] / unit[0, 0]
        if np.abs(given - half * unit).max() <= 1e-9 * half:
            weights[mode] = math.sqrt(2 * half)
        elif terms.potential.index[:, mode].any():
            raise InputError(
                f"the sum of squares needs Hermite grids, and mode {mode + 1} has another; use "
                'the method "centred-sum"'
            )
    if not 1 <= np.count_nonzero(weights) <= MOST_MODES:
        raise InputError(
            f"the sum of squares takes 1 to {MOST_MODES} modes, not {np.count_nonzero(weights)}; "
            'use the method "centred-sum"'
        )
    return weights


def _to_json(polynomials: np.ndarray) -> list[dict[str, list[Any]]]:
    """A descent differs from machine to machine, so a saved design holds its outcome."""
    return [
        {
            "features": np.flatnonzero(row).tolist(),
            "values": [float(f"{v:.7g}") for v in row[row != 0]],
        }
        for row in polynomials
    ]


def _from_json(fit: Any, rows: Rows) -> np.ndarray:
    try:
        polynomials = np.zeros((len(fit), len(rows.features)))
        for row, saved in zip(polynomials, fit, strict=True):
            row[np.array(saved["features"], np.uint32)] = saved["values"]
        if len(fit) < len(rows.modes) or not np.isfinite(polynomials).all():
            raise ValueError("rows are missing or not finite")
    except (LookupError, TypeError, ValueError, OverflowError) as error:
        raise InputError(f"the saved squares are damaged ({error}); estimate afresh") from error
    return polynomials


def _without_small(
    remainder: Products, ground: ProductState, smallest: float
) -> tuple[Products, float]:
    """Small couplings replaced by their mean fields, and a bound on the change."""
    orders = np.count_nonzero(remainder.index, axis=1)
    is_small = (orders > 1) & (np.abs(remainder.coefficients) < smallest)
    small = Products(remainder.index[is_small], remainder.coefficients[is_small])
    units = np.eye(len(ground.means), dtype=small.index.dtype)
    fields = [mean_field(small, ground.means, mode) for mode in range(len(units))]
    index = [
        np.arange(len(field))[:, None] * unit for field, unit in zip(fields, units, strict=True)
    ]
    # Each field brings its own mean, so the constant is what makes the whole mean right.
    constant = term_means(small, ground.means).sum() - sum(map(np.dot, fields, ground.means))
    added = np.concatenate([*fields, [constant]])
    kept = merged(
        np.vstack([remainder.index[~is_small], *index, 0 * units[:1]]),
        np.append(remainder.coefficients[~is_small], added),
    )
    return Products(*kept), float(np.abs(small.coefficients).sum() + np.abs(added).sum())


def _roots(rows: Rows, polynomials: np.ndarray, known: int) -> tuple[list[Products], list[Factor]]:
    """The rows as roots of squares, and their matrices, which follow the `known` ones.

    An orthogonal matrix after a root leaves its square alone. So a row with a ladder ends in its
    mode's harmonic basis, and each term takes one change of basis where the ladder would take two.
    """
    roots, factors = [], list[Factor]()
    for number, row in enumerate(polynomials):
        index, coefficients = np.pad(rows.features[row != 0], ((0, 0), (0, 1))), row[row != 0]
        if number < len(rows.modes):
            mode = int(rows.modes[number])
            size = rows.functions[mode].shape[1]
            quanta, basis = np.arange(register_size(size)), hermite(size).transform.T
            # The ladder takes state n to n - 1, so the polynomial's basis is moved up by one.
            ladder = Factor(mode, np.sqrt(np.minimum(quanta / (size - 1), 1)), basis, np.eye(size))
            moved = Factor(mode, 1.0 * (quanta < size), np.roll(basis, 1, axis=0), np.eye(size))
            factors += [ladder, moved]
            index = np.pad(index, ((0, 1), (0, 0)))
            index[:, -1] = known + len(factors) - (np.arange(len(index)) == len(coefficients))
            coefficients = np.append(coefficients, rows.ladders[mode] * math.sqrt(size - 1))
        if len(coefficients):
            roots.append(Products(index, coefficients))
    return roots, factors


def _padding_heights(terms: SeriesTerms, rows: Rows, top: float | None) -> list[float]:
    """What each mode's own term must be on padded states, for those to lie above `top` for sure.

    There the mode's ladder row is its ladder's norm, and nothing else is below its own least value.
    """
    lowest = np.array([np.linalg.eigvalsh(own)[0] for own in own_terms(terms)])
    index, coefficients = terms.potential
    orders = np.count_nonzero(index, axis=1)
    floor = coefficients[orders == 0].sum() + lowest.sum() - np.abs(coefficients[orders > 1]).sum()
    ladders = rows.ladders**2 * (np.array(terms.rest.sizes) - 1)
    return list(lowest + (-math.inf if top is None else top - floor) - ladders)


def _truncation_bound(rows: Rows, polynomials: np.ndarray, kinetic: Sequence[np.ndarray]) -> float:
    """A bound on how the squares differ from the grid's Hamiltonian, on each mode's top function.

    Among n functions, [d/dx, x] is 1 - n on the top one, and 1 on the others. The low levels hardly
    feel that, so only their states can show how small its effect is.
    """
    total = 0.0
    for mode, row in zip(rows.modes, polynomials, strict=False):
        rule, ladder = hermite(len(kinetic[mode])), rows.ladders[mode]
        x, top = rule.nodes, rule.transform[:, -1]
        total += abs(top @ kinetic[mode] @ top - ladder**2 * (3 * len(x) - 1) / 4)
        slopes = np.array([0, 1 / x[-1], 4 * x[-1] / (np.ptp(x**2) or np.inf)])
        steepest = np.abs(row) @ slopes[rows.features[:, mode]]
        total += len(x) * ladder * steepest / 2**0.5
    return total
