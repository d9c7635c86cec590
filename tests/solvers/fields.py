"""Small force fields on Hermite grids, built here so that the tests rest on nothing else."""

import itertools

import numpy as np

from rovib_pl.hamiltonian.terms import Hamiltonian, Local, Matrix, ProductSum


def oscillator(size):
    """The points, the transform, p^2 and d/dq of a dimensionless Hermite grid."""
    lowering = np.diag(np.sqrt(np.arange(1, size + 1)), 1)
    slope = (lowering - lowering.T) / np.sqrt(2)
    points, vectors = np.linalg.eigh((lowering + lowering.T)[:size, :size] / np.sqrt(2))
    transform = (vectors * np.sign(vectors[0])).T
    on_grid = [transform @ m[:size, :size] @ transform.T for m in (slope.T @ slope, slope)]
    return points, transform, *on_grid


def field(wavenumbers, powers, coefficients, points):
    """Harmonic oscillators plus the monomials with these `powers` (terms, modes)."""
    modes = range(len(wavenumbers))
    sizes = tuple(np.broadcast_to(points, len(modes)).tolist())
    grids = [oscillator(size) for size in sizes]
    index = np.vstack([2 * np.eye(len(modes), dtype=int), powers])
    functions = tuple(grid[0] ** np.arange(index.max() + 1)[:, None] for grid in grids)
    weights = np.concatenate([np.divide(wavenumbers, 2), coefficients])
    return Hamiltonian(
        sizes,
        (ProductSum(tuple(modes), functions, index, weights),),
        tuple(Local(Matrix((k,), wavenumbers[k] / 2 * grids[k][2])) for k in modes),
        tuple(grid[1] for grid in grids),
    )


def random_field(modes, points, terms=40, degree=4, strength=12.0, seed=0):
    random = np.random.default_rng(seed)
    factors = [random.integers(modes, size=random.integers(3, degree + 1)) for _ in range(terms)]
    powers = np.array([np.bincount(chosen, minlength=modes) for chosen in factors])
    coefficients = strength * random.standard_normal(terms) / 4.0 ** (powers.sum(axis=1) - 3)
    return field(random.uniform(500, 2000, modes), powers, coefficients, points)


def coupled_oscillators(wavenumbers, couplings, points, count):
    """Oscillators with the terms couplings[i, j] q_i q_j for i < j, and their exact levels."""
    modes, upper = len(wavenumbers), np.triu(couplings, 1)
    unit, pairs = np.eye(modes, dtype=int), np.nonzero(upper)
    hamiltonian = field(wavenumbers, unit[pairs[0]] + unit[pairs[1]], upper[pairs], points)
    roots = np.sqrt(wavenumbers)
    normal = np.sqrt(
        np.linalg.eigvalsh(roots[:, None] * (np.diag(wavenumbers) + upper + upper.T) * roots)
    )
    quanta = (itertools.combinations_with_replacement(normal[:count], n) for n in range(6))
    sums = sorted(map(sum, itertools.chain(*quanta)))
    return hamiltonian, normal.sum() / 2 + np.array(sums[:count])
