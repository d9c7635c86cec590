"""The levels on one given grid, as a function that JAX can differentiate."""

import jax
import numpy as np

from rovib_pl._arrays import Array, in_64_bits, is_traced
from rovib_pl.hamiltonian.build import build_hamiltonian
from rovib_pl.hamiltonian.grid import Grid
from rovib_pl.hamiltonian.product import apply
from rovib_pl.hamiltonian.request import check_request
from rovib_pl.molecules.molecule import Model, Molecule
from rovib_pl.solvers.solve import solve


@in_64_bits
def grid_levels(molecule: Molecule | Model, grid: Grid, count: int, j: int = 0) -> Array:
    """The lowest `count` levels on `grid`. JAX differentiates them by Hellmann and Feynman."""
    check_request(molecule, count, j)
    hamiltonian = build_hamiltonian(molecule, grid, j)
    if not is_traced(grid):
        return solve(hamiltonian, count, tolerance=1e-8).energies
    states = jax.pure_callback(
        lambda fixed: solve(fixed, count, tolerance=1e-13).dense(),
        jax.ShapeDtypeStruct((count, *hamiltonian.sizes), np.float64),
        jax.lax.stop_gradient(hamiltonian),
        vmap_method="sequential",
    )
    return (states * apply(hamiltonian, states)).reshape(count, -1).sum(axis=1)
