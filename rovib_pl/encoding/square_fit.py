"""Polynomials whose squares add up to a potential, found by gradient descent.

With the lowering operator a = (x + d/dx) / sqrt(2) and a polynomial P of the coordinates,

    (s a_k + P)'(s a_k + P) = s^2 a_k' a_k + s (sqrt(2) x_k P - (dP/dx_k) / sqrt(2)) + P^2.

So one such row gives the kinetic energy of a mode on a Hermite grid, and further rows are
polynomials alone. The polynomials are quadratic. What their squares leave is the remainder.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from rovib_pl._arrays import Array, in_64_bits
from rovib_pl.dvr.rules import hermite
from rovib_pl.encoding.builders.series_terms import Products, SeriesTerms
from rovib_pl.encoding.products import ROUND_OFF, reexpanded, reexpansion

# Each mode's functions in a product that is yet to be expanded: first the nine products of 1, x and
# the centred x^2 with each other, then what each of those three gives beside the ladder.
_BESIDE_LADDER, _HARMONIC = 9, 12

_STEPS = 1500  # of each descent; four times as many lower the effective zeta by about 1%
_PLAIN_ROWS = 3  # for each mode; fewer leave a larger remainder, and more end up empty
# A coupling of the remainder that is not quadratic needs slots of its own, so it counts this many
# times. More than this raises the effective zeta by more than those slots cost.
_PENALTY = 2.0
_SMALL_ENTRY = 2.5e-3  # of a ladder's weight; a higher bar shortens the rows but leaves a remainder


@dataclass(frozen=True, eq=False)
class Rows:
    """What rows of polynomials add up to, on modes whose ladders have the weights `ladders`.

    `functions[k]` must start with the minimax polynomials of mode k's variable, up to the fourth
    degree. A mode whose weight is 0 has no ladder, and its variable may be any function. The
    polynomials are in the modes that `moving` marks.
    """

    functions: Sequence[np.ndarray]
    ladders: np.ndarray
    moving: np.ndarray

    @cached_property
    def modes(self) -> np.ndarray:
        """The modes that have ladders. Row i has the ladder of the i-th."""
        return np.flatnonzero(self.ladders)

    @cached_property
    def features(self) -> np.ndarray:
        """The products of degree 0, 1 and 2 that a polynomial is made of."""
        units = np.eye(len(self.functions), dtype=np.int16)[self.moving]
        a, b = np.triu_indices(len(units))
        index = np.vstack([0 * units[:1], units, units[a] + units[b]])
        return np.asarray(index[(index < [*map(len, self.functions)]).all(axis=1)])

    def potential(self, polynomials: np.ndarray) -> Products:
        """The potential that the rows give, where polynomials[row, feature] are coefficients."""
        gram = np.triu(polynomials.T @ polynomials)
        a, b = np.nonzero(gram)
        rows, features = np.nonzero(polynomials[: len(self.modes)])
        weights = [gram[a, b] * np.where(a == b, 1, 2), polynomials[rows, features]]
        weights.append(np.ones(len(self.modes)))
        products = self.products(a, b, rows, features)
        return Products(*reexpanded(products, np.concatenate(weights), self.expansions))

    def products(
        self, a: np.ndarray, b: np.ndarray, rows: np.ndarray, features: np.ndarray
    ) -> np.ndarray:
        """Features a times b, then `features` beside the ladders of `rows`, then those ladders."""
        units, own = np.eye(len(self.functions), dtype=np.int16)[self.modes], self.features
        beside = own[features] + _BESIDE_LADDER * units[rows]
        return np.vstack([3 * own[a] + own[b], beside, _HARMONIC * units])

    @cached_property
    def expansions(self) -> list[np.ndarray]:
        """For each mode, the functions that `products` name, in terms of its own functions."""
        matrices = []
        for functions, ladder in zip(self.functions, self.ladders, strict=True):
            x = hermite(functions.shape[1]).nodes
            low = np.pad(functions[:3], ((0, max(3 - len(functions), 0)), (0, 0)))
            slopes = np.array([0 * x, 0 * x + 1 / x[-1], 4 * x / (np.ptp(x**2) or np.inf)])
            named = [
                (low[:, None] * low).reshape(9, -1),
                ladder * (2**0.5 * x * low - slopes / 2**0.5),
                ladder**2 * (x**2 - 1) / 2,
            ]
            matrix = np.linalg.lstsq(functions.T, np.vstack(named).T)[0].T
            noise = ROUND_OFF * np.abs(matrix).max(axis=1, keepdims=True)
            matrices.append(np.where(np.abs(matrix) > noise, matrix, 0.0))
        return matrices


class _Problem(NamedTuple):
    """The remainder's coefficients are `target` less a sparse linear map of the rows' products.

    That map sends the product `sources[i]` to the term `terms[i]`, times `weights[i]`. The terms
    are the constant, then those of one mode, which `values` evaluates, and then the couplings.
    """

    target: Array
    terms: Array
    sources: Array
    weights: Array
    values: Array  # (modes, points, terms of one mode)
    kinetic: Array  # (modes, points, points), of the modes without a ladder
    penalties: Array  # of each coupling
    ladder_norms: Array
    top: Array
    other_width: Array


@in_64_bits
def fit_polynomials(
    rows: Rows, terms: SeriesTerms, top: float, other_width: float, quantum: float
) -> np.ndarray:
    """The coefficients [row, feature] that give the least effective zeta at the energy `top`.

    `terms` holds the potential, and the kinetic matrices that no ladder gives. The terms that are
    left out span 0 to `other_width`. `quantum` is a typical spacing of one mode's levels.

    A first descent uses every feature in every row. Each row then keeps its largest coefficients,
    as many as fill a power of two in the lookups, and a second descent makes up for the rest.
    """
    problem, ladders = _problem(rows, terms, top, other_width), len(rows.modes)
    scale = quantum**0.5  # the coefficients' natural size
    start = np.zeros((len(problem.ladder_norms), len(rows.features)))
    # Zero is a saddle point for a row without a ladder.
    start[ladders:] = np.random.default_rng(0).normal(0, 1e-3 * scale, start[ladders:].shape)
    descend = partial(_descend, problem, ladders, scale)
    dense = np.asarray(descend(start, np.ones(start.shape), scale / 40, scale**2 / 50))
    kept = _kept_entries(dense, ladders, _SMALL_ENTRY * scale)
    return np.asarray(descend(dense * kept, kept * 1.0, scale / 200, scale**2 / 500))


def _kept_entries(dense: np.ndarray, ladders: int, threshold: float) -> np.ndarray:
    """Each row's constant and largest entries. The constant takes two places, and a ladder one."""
    sizes = np.abs(dense[:, 1:])
    taken, large = 2 + (np.arange(len(dense)) < ladders), (sizes > threshold).sum(axis=1)
    room = 2 ** np.ceil(np.log2(large + taken)) - taken
    kept = (np.argsort(np.argsort(-sizes, axis=1), axis=1) < room[:, None]) & (
        sizes > threshold / 100
    )
    return np.column_stack([np.ones(len(dense), bool), kept]) & (large + taken > 2)[:, None]


def _problem(rows: Rows, terms: SeriesTerms, top: float, other_width: float) -> _Problem:
    count, ladders, potential = len(rows.features), len(rows.modes), terms.potential
    beside = np.divmod(np.arange(ladders * count), count)
    products = rows.products(*np.triu_indices(count), *beside)
    offset = _HARMONIC + 1  # the potential's own functions follow, and expand to themselves
    matrices = [np.vstack([m, np.eye(m.shape[1])]) for m in rows.expansions]
    index, matrix = reexpansion(np.vstack([products, potential.index + offset]), matrices)
    orders = np.count_nonzero(index, axis=1)
    order = np.argsort(orders, kind="stable")
    index, matrix, free = index[order], matrix[order], len(products) - ladders
    target = matrix[:, free:] @ np.append(-np.ones(ladders), potential.coefficients)
    single, sizes = index[1 : np.count_nonzero(orders <= 1)], [f.shape[1] for f in rows.functions]
    values = [
        (functions[column] * (column > 0)[:, None]).T[np.arange(max(sizes)) % functions.shape[1]]
        for functions, column in zip(rows.functions, single.T, strict=True)
    ]
    kinetic = np.zeros((len(sizes), max(sizes), max(sizes)))
    for whole, own in zip(kinetic, terms.kinetic, strict=True):
        # Points are repeated to fill the arrays. On their own, they lie within the spectrum.
        np.fill_diagonal(whole, np.resize(np.diag(own), len(whole)))
        whole[: len(own), : len(own)] = own
    norms = (rows.ladders * np.sqrt(np.subtract(sizes, 1)))[rows.modes]
    entries, a, b = matrix[:, :free].tocoo(), *np.triu_indices(count)
    # Sources count through the whole Gram matrix, and then through the rows with ladders.
    sources = np.append(a * count + b, count**2 + np.arange(ladders * count))
    twice = np.append(np.where(a == b, 1.0, 2.0), np.ones(ladders * count))
    weights = entries.data * twice[entries.col]
    penalties = np.where(index[1 + len(single) :].sum(axis=1) > 2, _PENALTY, 1.0)
    norms = np.pad(norms, (0, _PLAIN_ROWS * int(rows.moving.sum())))
    return _Problem(
        target,
        entries.row,
        sources[entries.col],
        weights,
        np.array(values),
        kinetic,
        penalties,
        norms,
        top,
        other_width,
    )


@partial(jax.jit, static_argnums=1)
def _descend(
    problem: _Problem,
    ladders: int,
    scale: float,
    start: Array,
    free: Array,
    rate: float,
    blur: float,
) -> Array:
    """Adam on the `free` entries. Its rate and the `blur` of the kinks fall to nothing."""
    import optax  # here, as most commands never need it and it is slow to load

    decay = optax.cosine_decay_schedule(1.0, _STEPS, 1e-5)
    optimiser = optax.adam(lambda step: rate * decay(step), b1=0.98, b2=0.99, eps=1e-14)

    def step(carry: tuple[Array, Array], width: Array) -> tuple[Array, None]:
        polynomials, state = carry
        gradient = jax.grad(_loss)(polynomials, problem, ladders, width, width / (10 * scale))
        updates, state = optimiser.update(gradient * free, state)
        return (polynomials + updates, state), None

    widths = blur * np.geomspace(1, 1e-3, _STEPS)
    return jax.lax.scan(step, (start, optimiser.init(start)), widths)[0][0]


def _loss(
    polynomials: Array, problem: _Problem, ladders: int, width: Array, root_width: Array
) -> Array:
    """The logarithm of the squared effective zeta.

    Its kinks are rounded over `width` in the remainder, and over `root_width` in the rows.
    """

    def one_norm(values: Array, rounding: Array) -> Array:
        return (jnp.sqrt(values**2 + rounding**2) - rounding).sum(axis=-1)

    products = jnp.append(polynomials.T @ polynomials, polynomials[:ladders])
    given = problem.weights * products[problem.sources]
    remainder = problem.target - jax.ops.segment_sum(given, problem.terms, len(problem.target))
    first = 1 + problem.values.shape[-1]
    own = problem.values @ remainder[1:first]
    own = jnp.linalg.eigvalsh(problem.kinetic + own[:, None] * np.eye(own.shape[1]))
    couplings = one_norm(problem.penalties * remainder[first:], width)
    lowest, highest = (
        width * jax.nn.logsumexp(sign * own / width, axis=1).sum() for sign in (-1, 1)
    )
    rows = problem.ladder_norms + one_norm(polynomials, root_width)
    gap = problem.top - (remainder[0] - lowest - couplings)
    span = (rows**2).sum() + highest + lowest + 2 * couplings + problem.other_width
    return jnp.log(gap) + jnp.log(jnp.maximum(span - gap, gap))
