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
from rovib_pl.encoding.builders.centred import (
    beside,
    mean_field_heights,
    other_nodes,
    own_terms,
    series_node,
)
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
# A ladder needs the coordinate itself as its mode's variable. If the potential's first function
# is further from that than this, its powers serve better, as they leave a smaller remainder.
_NEARLY_LINEAR = 0.05


def squares_encoding(hamiltonian: Hamiltonian, top: float | None, recipe: Recipe) -> Encoding:
    """The squares that `recipe.fit` holds, or else those that are best for levels up to `top`."""
    whole, rows = _in_powers(hamiltonian)
    ground, others = hartree_state(whole), other_nodes(whole.rest, recipe)
    kinetic = tuple(own * (not s) for own, s in zip(whole.kinetic, rows.ladders, strict=True))
    terms, quantum = dataclasses.replace(whole, kinetic=kinetic), _typical_quantum(whole, rows)
    other_floor = float(sum(node.shift - node.norm for _, node in others))
    fit = recipe.fit
    if fit is None:
        aim = ground.energy + quantum if top is None else top - other_floor
        width = sum(2 * node.norm for _, node in others)
        width += sum(np.abs(root.coefficients).sum() ** 2 for root in terms.roots)
        fit = _to_json(fit_polynomials(rows, terms, aim, float(width), quantum))
    polynomials = _from_json(fit, rows)
    given = rows.potential(polynomials)
    index = np.vstack([terms.potential.index, given.index])
    left = Products(*merged(index, np.append(terms.potential.coefficients, -given.coefficients)))
    remainder, dropped = _without_small(left, ground, _SMALLEST_COUPLING * quantum)
    roots, factors = _roots(rows, polynomials, len(terms.matrices))
    terms = dataclasses.replace(
        terms,
        potential=remainder,
        roots=(*terms.roots, *roots),
        matrices=(*terms.matrices, *factors),
    )
    top = None if top is None else top - other_floor
    # Without a kinetic matrix, a mode's padded states copy one point, so its mean field is exact.
    heights = np.where(
        [own.any() for own in whole.kinetic],
        _certain_heights(terms, rows, top),
        mean_field_heights(terms, ground, top),
    )
    error = dropped + _truncation_bound(rows, polynomials, whole.kinetic)
    series = dataclasses.replace(series_node(terms, ground, heights), error=error)
    return Encoding(beside(series, others), hamiltonian.sizes, fit=fit)


def _in_powers(hamiltonian: Hamiltonian) -> tuple[SeriesTerms, Rows]:
    """The terms in polynomials of one variable a mode, which is the potential's first function."""
    plain = series_terms(hamiltonian)
    moving = np.asarray(plain.potential.index.any(axis=0))
    if not 1 <= moving.sum() <= MOST_MODES:
        raise InputError(
            f"the sum of squares takes a potential of 1 to {MOST_MODES} modes, not "
            f'{moving.sum()}; use the method "centred-sum"'
        )
    powers, ladders = [own[:1] for own in plain.functions], np.zeros(len(moving))
    for mode in np.flatnonzero(moving):
        variable, kinetic = plain.functions[mode][1], plain.kinetic[mode]
        rule = hermite(len(kinetic))
        # The top function's own element is left out, as the squares replace it anyway.
        given, unit = (
            (rule.transform.T @ m @ rule.transform)[:-1] for m in (kinetic, rule.kinetic)
        )
        half = given[0, 0] / unit[0, 0]
        is_linear = np.abs(variable - rule.nodes / rule.nodes[-1]).max() < _NEARLY_LINEAR
        if is_linear and np.abs(given - half * unit).max() < 1e-9 * half:
            variable, ladders[mode] = rule.nodes, math.sqrt(2 * half)
        powers[mode] = variable ** np.arange(5)[:, None]
    terms = series_terms(hamiltonian, powers)
    return terms, Rows(terms.functions, ladders, moving)


def _typical_quantum(terms: SeriesTerms, rows: Rows) -> float:
    """The modes' mean frequency. Without a ladder, the spacing of the own term stands in."""
    spacings = [np.ptp(np.linalg.eigvalsh(own)) / max(len(own) - 1, 1) for own in own_terms(terms)]
    return float(np.mean(np.where(rows.ladders, rows.ladders**2, spacings)[rows.moving])) or 1.0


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


def _certain_heights(terms: SeriesTerms, rows: Rows, top: float | None) -> np.ndarray:
    """What each mode's own term must be on padded states, for those to lie above `top` for sure.

    There the mode's ladder row is its ladder's norm, and nothing else is below its own least value.
    """
    lowest = np.array([np.linalg.eigvalsh(own)[0] for own in own_terms(terms)])
    index, coefficients = terms.potential
    orders = np.count_nonzero(index, axis=1)
    floor = coefficients[orders == 0].sum() + lowest.sum() - np.abs(coefficients[orders > 1]).sum()
    ladders = rows.ladders**2 * (np.array(terms.rest.sizes) - 1)
    return np.asarray(lowest + (-math.inf if top is None else top - floor) - ladders)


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
