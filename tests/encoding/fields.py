"""Small force fields on Hermite grids, and their matrices built independently."""

import dataclasses
import itertools

import numpy as np

from rovib_pl.dvr.rules import hermite
from rovib_pl.hamiltonian.terms import (
    Hamiltonian,
    Local,
    Matrix,
    Momentum,
    ProductSum,
    Square,
    Table,
)
from tests.encoding.toy import dense


def force_field(frequencies, powers, constants, sizes, centre=0.0, scale=1.0):
    """The harmonic part and the monomials, on grids with q = centre + scale * x."""
    rules, modes = [hermite(size) for size in sizes], len(sizes)
    index = np.vstack([2 * np.eye(modes, dtype=int), powers])
    degrees = np.arange(index.max() + 1)[:, None]
    functions = tuple((centre + scale * rule.nodes) ** degrees for rule in rules)
    coefficients = np.append(np.divide(frequencies, 2), constants)
    kinetic = tuple(
        Local(Matrix((mode,), frequency / 2 / scale**2 * rule.kinetic))
        for mode, (frequency, rule) in enumerate(zip(frequencies, rules, strict=True))
    )
    potential = ProductSum(tuple(range(modes)), functions, index, coefficients)
    return Hamiltonian(tuple(sizes), (potential,), kinetic, tuple(r.transform for r in rules))


def toy_field(sizes, degree=4, strength=1.0, **grid):
    """Every monomial from the third degree up, with seeded constants."""
    rng, modes = np.random.default_rng(len(sizes)), len(sizes)
    powers = np.array(
        [p for p in itertools.product(range(degree + 1), repeat=modes) if 3 <= sum(p) <= degree]
    )
    constants = strength * rng.normal(size=len(powers)) * 8.0 ** (4.5 - powers.sum(axis=1))
    return force_field(np.linspace(900, 1700, modes), powers, constants, sizes, **grid)


def with_coriolis(hamiltonian, rotor=0):
    """With a square of q_k d/dq_l, and of a generator on one more mode of `rotor` states."""
    rng, sizes = np.random.default_rng(1), hamiltonian.sizes
    parts = [
        Momentum(
            (Table((k,), rng.normal() * (hermite(sizes[k]).nodes + 0.1)),),
            Matrix((m,), hermite(sizes[m]).derivative),
        )
        for k, m in itertools.permutations(range(len(sizes)), 2)
    ]
    transforms = hamiltonian.transforms
    if rotor:
        turn = rng.normal(size=(rotor, rotor))
        parts.append(Momentum((), Matrix((len(sizes),), turn - turn.T)))
        sizes, transforms = (*sizes, rotor), (*transforms, np.eye(rotor))
    square = Square(tuple(parts), (Table((), np.array(3.0)),))
    return Hamiltonian(sizes, hamiltonian.potential, (*hamiltonian.kinetic, square), transforms)


def tabulated(hamiltonian):
    """The same Hamiltonian with its potential evaluated term by term at every point."""
    (series,) = hamiltonian.potential
    values = 0.0
    for coefficient, row in zip(series.coefficients, series.index, strict=True):
        factors = (functions[k] for functions, k in zip(series.functions, row, strict=True))
        values = values + coefficient * np.prod(np.meshgrid(*factors, indexing="ij"), axis=0)
    return dataclasses.replace(hamiltonian, potential=(Table(series.modes, values),))


def field_matrix(hamiltonian):
    return dense(tabulated(hamiltonian))
