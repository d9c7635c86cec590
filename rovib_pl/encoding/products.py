"""The algebra of sparse sums of products of one-mode functions.

A product is a row of an `index` array, with one column for each mode. The entry picks one of that
mode's functions, and 0 picks the constant 1.
"""

from collections.abc import Sequence

import jax
import numpy as np
from scipy.sparse import csr_array

from rovib_pl._arrays import Array, is_traced, namespace

ROUND_OFF = 1e-10  # relative sizes below this are taken for the noise of floating point
_LAWSON_STEPS = 6  # each brings a fit closer to the minimax one, and lengthens a traced program


def distinct_rows(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The different rows of small integers in lexicographic order, and where each row went."""
    packed = np.ascontiguousarray(rows, dtype=">u2")
    keys = packed.view(f"V{2 * packed.shape[1]}").ravel()
    _, first, places = np.unique(keys, return_index=True, return_inverse=True)
    return rows[first], places


def merged(index: np.ndarray, coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The same sum with each product once, and without those that cancel."""
    rows, places = distinct_rows(index)
    sums = np.bincount(places, coefficients, len(rows))
    kept = np.abs(sums) > ROUND_OFF * np.bincount(places, np.abs(coefficients), len(rows))
    return rows[kept], sums[kept]


def _substituted(
    index: np.ndarray, mode: int, matrix: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Products after one mode's change of functions, each with its source and its factor."""
    sources, functions = np.nonzero(matrix[index[:, mode]])
    products = index[sources]
    factors = matrix[products[:, mode], functions]
    products[:, mode] = functions
    return products, sources, factors


def reexpanded(
    index: np.ndarray, coefficients: Array, matrices: Sequence[Array]
) -> tuple[np.ndarray, Array]:
    """The sum in new functions g, where mode k's function i is sum_j matrices[k][i, j] g_j.

    Matrices that JAX traces must be lower triangular, and every product that they may give is kept.
    """
    if is_traced(coefficients, matrices):
        return _traced_reexpansion(index, coefficients, matrices)
    index, coefficients = merged(index.astype(np.int16), coefficients)
    for mode, matrix in enumerate(matrices):
        index, sources, factors = _substituted(index, mode, matrix)
        index, coefficients = merged(index, coefficients[sources] * factors)
    return index, coefficients


def _traced_reexpansion(
    index: np.ndarray, coefficients: Array, matrices: Sequence[Array]
) -> tuple[np.ndarray, Array]:
    xp, index = namespace(coefficients, matrices), index.astype(np.int16)
    for mode, matrix in enumerate(matrices):
        products, sources, _ = _substituted(index, mode, np.tri(*matrix.shape))
        factors = xp.asarray(matrix)[index[sources, mode], products[:, mode]]
        index, places = distinct_rows(products)
        coefficients = xp.zeros(len(index)).at[places].add(coefficients[sources] * factors)
    return index, coefficients


def reexpansion(index: np.ndarray, matrices: Sequence[np.ndarray]) -> tuple[np.ndarray, csr_array]:
    """As `reexpanded`, for any coefficients: the new products, and the matrix that gives theirs."""
    count = len(index)
    index, origins, weights = index.astype(np.int16), np.arange(count), np.ones(count)
    for mode, matrix in enumerate(matrices):
        index, sources, factors = _substituted(index, mode, matrix)
        origins, weights = origins[sources], weights[sources] * factors
    rows, places = distinct_rows(index)
    return rows, csr_array((weights, (places, origins)), shape=(len(rows), count))


def minimax_functions(functions: Sequence[Array]) -> tuple[list[Array], list[Array]]:
    """Each mode's functions g that range from -1 to 1, and a matrix with functions = matrix @ g.

    Each is what is left of a function once the best uniform fit by the earlier ones is taken away,
    so powers become the grid's own Chebyshev polynomials. A function that the earlier ones already
    span leaves zero. The first function is the constant 1, and stays so. JAX can trace this.
    """
    xp, shapes = namespace(functions), np.array([own.shape for own in functions])
    count, points = shapes.max(axis=0)
    is_point = np.arange(points) < shapes[:, 1:]
    # All modes go at once. A shorter grid repeats its last point, with no weight in the fits.
    given = xp.stack(
        [
            xp.pad(own[:, np.minimum(np.arange(points), size - 1)], ((0, count - rows), (0, 0)))
            for own, (rows, size) in zip(functions, shapes, strict=True)
        ]
    )
    basis, rows = given[:, :1], [np.tile(np.eye(1, count), (len(shapes), 1))]
    for number in range(1, count):
        function = given[:, number]
        # The best constant is the centre, which comes next.
        fit = _minimax_fit(basis, function, is_point) if number > 1 else 0 * function[:, :1]
        rest = function - xp.einsum("mf,mfp->mp", fit, basis)
        centre, reach = (rest.max(axis=1) + rest.min(axis=1)) / 2, xp.ptp(rest, axis=1) / 2
        is_new = reach > ROUND_OFF * abs(function).max(axis=1)
        rest = (rest - centre[:, None]) * (is_new / xp.where(is_new, reach, 1.0))[:, None]
        # A fixed sign lets modes on like grids share their tables: the last large value's is +.
        sign = xp.where(((rest * (abs(rest) > 0.37)) @ 4.0 ** np.arange(-points, 0)) < 0, -1, 1)
        basis = xp.concatenate([basis, (sign[:, None] * rest)[:, None]], axis=1)
        row = [fit + centre[:, None] * np.eye(1, number), (sign * reach * is_new)[:, None]]
        rows.append(xp.pad(xp.concatenate(row, axis=1), ((0, 0), (0, count - number - 1))))
    matrices = xp.stack(rows, axis=1)
    if xp is np:  # noise would give rise to products that are not there
        matrices[np.abs(matrices) <= ROUND_OFF * np.abs(given).max(axis=2, keepdims=True)] = 0
    return (
        [own[:rows, :size] for own, (rows, size) in zip(basis, shapes, strict=True)],
        [own[:rows, :rows] for own, (rows, _) in zip(matrices, shapes, strict=True)],
    )


def _minimax_fit(basis: Array, function: Array, is_point: np.ndarray) -> Array:
    """Lawson's algorithm: least squares, with weights that move to the points of largest error."""
    xp, weights = namespace(basis, function), is_point * 1.0
    unused = np.eye(basis.shape[1]) * ~basis.any(axis=2)[:, None]  # keeps the equations regular
    noise = ROUND_OFF * abs(function).max(axis=1, keepdims=True) + 1e-100

    def step(weights: Array, _: None) -> tuple[Array, Array]:
        weighted = basis * weights[:, None]
        normal = weighted @ basis.swapaxes(1, 2) + unused
        fit = xp.linalg.solve(normal, weighted @ function[..., None])[..., 0]
        weights = weights * (abs(function - xp.einsum("mf,mfp->mp", fit, basis)) + noise)
        return weights / weights.max(axis=1, keepdims=True) + 1e-3 * is_point, fit

    if xp is not np:  # an unrolled loop would take many times as long to compile
        return jax.lax.scan(step, weights, length=_LAWSON_STEPS)[1][-1]
    for _ in range(_LAWSON_STEPS):
        weights, fit = step(weights, None)
    return fit
