"""The levels on one given grid, as a function that JAX can differentiate."""

import functools

import jax
import numpy as np

from rovib_pl._arrays import Array, in_64_bits, is_traced
from rovib_pl.execution.host import on_host
from rovib_pl.grids.choices import level_count
from rovib_pl.hamiltonian.build import build_hamiltonian
from rovib_pl.hamiltonian.grid import Grid
from rovib_pl.hamiltonian.product import apply
from rovib_pl.hamiltonian.request import check_request
from rovib_pl.hamiltonian.terms import Hamiltonian
from rovib_pl.molecules.builtin import as_molecule
from rovib_pl.molecules.molecule import Model, Molecule
from rovib_pl.solvers.davidson import check_size
from rovib_pl.solvers.solve import solve, uses_train


@in_64_bits
def grid_levels(
    molecule: Molecule | Model | str,
    grid: Grid,
    count: int | None = None,
    j: int = 0,
    *,
    levels: int | None = None,
) -> Array:
    """The lowest levels on one grid, whether or not that grid is converged.

    JAX can compile it, and takes its first derivatives by the Hellmann-Feynman theorem if the
    states fit in memory as whole vectors. A second derivative raises an InputError.

    Args:
        molecule: A molecule, or a built-in's name.
        grid: The grid.
        count: How many levels to find. The default is 10.
        j: The total angular momentum.
        levels: Another name for `count`.

    Returns:
        The ascending energies in cm^-1, on the surface's own zero.

    Example:
        >>> import rovib_pl
        >>> energies = rovib_pl.grid_levels("co", rovib_pl.start_grid("co", count=2), 2)
        >>> round(float(energies[1] - energies[0]))
        2143
    """
    molecule, count = as_molecule(molecule), level_count(count, levels)
    check_request(molecule, count, j)
    hamiltonian = build_hamiltonian(molecule, grid, j)
    if is_traced(grid):
        check_size(np.prod(hamiltonian.sizes, dtype=object), count)
        return _levels(hamiltonian, count)
    tolerance = 0.01 if uses_train(hamiltonian, count) else 1e-8
    return solve(hamiltonian, count, tolerance=tolerance).energies


def _states(hamiltonian: Hamiltonian, count: int) -> Array:
    like = np.broadcast_to(0.0, (count, *hamiltonian.sizes))
    return on_host(lambda fixed: solve(fixed, count, tolerance=1e-13).dense(), like, hamiltonian)


def _expectations(states: Array, hamiltonian: Hamiltonian) -> Array:
    return (states * apply(hamiltonian, states)).reshape(len(states), -1).sum(axis=1)


@functools.partial(jax.custom_jvp, nondiff_argnums=(1,))
def _levels(hamiltonian: Hamiltonian, count: int) -> Array:
    return _expectations(_states(hamiltonian, count), hamiltonian)


@_levels.defjvp
def _hellmann_feynman(count: int, primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    return jax.jvp(functools.partial(_expectations, _states(primals[0], count)), primals, tangents)
