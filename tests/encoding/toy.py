"""Small random Hamiltonians with every kind of term, and their matrices built independently."""

import dataclasses
import functools
import math

import numpy as np

from rovib_pl.encoding.quantise import Precision, Quantiser, bits_for
from rovib_pl.hamiltonian.terms import Coupling, Hamiltonian, Local, Matrix, Momentum, Square, Table


def toy_hamiltonian(sizes=(4, 4, 2), kinds=("local", "coupling", "square"), seed=0):
    rng = np.random.default_rng(seed)
    last = len(sizes) - 1

    def table(*modes, low=-1.0):
        return Table(modes, rng.uniform(low, 1, [sizes[mode] for mode in modes]))

    def matrix(mode):
        return Matrix((mode,), rng.normal(size=(sizes[mode],) * 2) / 2)

    @functools.cache
    def stiffness(size):  # equal sizes get proportional matrices, as like modes do
        root = rng.normal(size=(size, size))
        return root.T @ root

    kinetic = []
    if "local" in kinds:
        for mode, size in enumerate(sizes):
            others = (table(0, low=0.2),) if mode == last and last else ()
            kinetic.append(Local(Matrix((mode,), (1 + mode) * stiffness(size)), others))
    if "coupling" in kinds:
        kinetic.append(Coupling(matrix(0), (table(0, last),), matrix(last)))
    if "square" in kinds:
        parts = (Momentum((table(last),), matrix(0)), Momentum((), matrix(last)))
        kinetic.append(Square(parts, (table(0, low=0.2),)))
    potential = Table(tuple(range(len(sizes))), rng.uniform(3, 9, sizes))
    transforms = tuple(np.linalg.eigh(stiffness(size) + np.diag(range(size)))[1] for size in sizes)
    return Hamiltonian(tuple(sizes), (potential,), tuple(kinetic), transforms)


def quantised(exact, recipe, *, bits=None, resolution=None):
    """With `bits` at every site, or several in turn, or else those that `resolution` asks for."""
    quantise = Quantiser(exact.root, recipe)
    sites = quantise.sites
    chosen = np.resize(bits, len(sites)).tolist() if bits else bits_for(sites, resolution)
    return dataclasses.replace(exact, root=quantise(Precision(tuple(chosen))))


def dense(hamiltonian):
    """The matrix on the grid, from Kronecker products."""
    sizes = hamiltonian.sizes
    identity = np.eye(math.prod(sizes))

    def of_matrix(matrix):
        if matrix is None:
            return identity
        (mode,) = matrix.modes
        factors = [matrix.values if k == mode else np.eye(size) for k, size in enumerate(sizes)]
        return functools.reduce(np.kron, factors)

    def of_tables(tables):
        values = np.ones(sizes)
        for table in tables:
            shape = [size if mode in table.modes else 1 for mode, size in enumerate(sizes)]
            values = values * np.reshape(table.values, shape)
        return np.diag(values.ravel())

    total = sum(of_tables([table]) for table in hamiltonian.potential)
    for term in hamiltonian.kinetic:
        middle = of_tables(term.tables)
        if isinstance(term, Local):
            total += middle @ of_matrix(term.matrix)
        elif isinstance(term, Coupling):
            half = of_matrix(term.left).T @ middle @ of_matrix(term.right)
            total += half + half.T
        else:
            root = sum(of_tables(part.tables) @ of_matrix(part.matrix) for part in term.parts)
            total += root.T @ middle @ root
    return total
