"""Energy levels: on one grid, or converged on grids that are chosen and grown for them."""

from dataclasses import replace

import numpy as np

from rovib_pl._arrays import in_64_bits
from rovib_pl.errors import InputError
from rovib_pl.grids.choices import CoordinateChoice, coordinates_for, lowest_sums
from rovib_pl.grids.grid_levels import grid_levels
from rovib_pl.grids.refinement import Levels, Refinement
from rovib_pl.hamiltonian.grid import Grid
from rovib_pl.hamiltonian.request import check_request, frame_for
from rovib_pl.hamiltonian.rotation import generators
from rovib_pl.molecules.equilibrium import equilibrium
from rovib_pl.molecules.molecule import Model, Molecule
from rovib_pl.molecules.units import HBAR_SQUARED


@in_64_bits
def levels(
    molecule: Molecule | Model,
    count: int = 10,
    j: int = 0,
    *,
    coordinates: CoordinateChoice = None,
    frame: str | None = None,
    grid: Grid | None = None,
    tolerance: float | None = None,
) -> Levels:
    """The lowest `count` levels of angular momentum `j`, in cm^-1 on the surface's own zero.

    Grids grow until no level moves by `tolerance`, or they reach the eigensolver's limit. The
    default is 0.002 cm^-1, or 0.1 past three modes, and loosens on large grids. With a `grid`, the
    levels are that grid's own, and their convergence is their distance from the converged ones.
    """
    check_request(molecule, count, j)
    if tolerance is not None and not 0 < tolerance < np.inf:
        raise InputError(f"the tolerance must be a positive number of cm^-1, not {tolerance}")
    if grid is not None:
        energies = grid_levels(molecule, grid, count, j)
        # Only a truncated expansion depends on its coordinates.
        same = grid.coordinates if molecule.expansion_order else None
        best = levels(molecule, count, j, coordinates=same, tolerance=tolerance)
        error = float(np.abs(energies - best.energies).max())
        return replace(best, energies=energies, convergence=error + best.convergence, grid=grid)
    system = coordinates_for(molecule, coordinates, count, j)
    return Refinement(molecule, system, frame_for(frame), count, j).run(tolerance)


@in_64_bits
def within_reach(
    molecule: Molecule | Model, count: int = 10, j: int = 0, coordinates: CoordinateChoice = None
) -> bool:
    """Whether the grids that `levels` needs for a measured convergence fit the eigensolver."""
    check_request(molecule, count, j)
    system = coordinates_for(molecule, coordinates, count, j)
    return Refinement(molecule, system, "bond", count, j).is_within_reach()


def rough_levels(molecule: Molecule | Model, count: int = 10, j: int = 0) -> np.ndarray:
    """Harmonic oscillators plus a rigid rotor: a guide to levels that are out of reach."""
    check_request(molecule, count, j)
    minimum = equilibrium(molecule)
    ladders = [wavenumber * np.arange(count) for wavenumber in minimum.wavenumbers]
    if j:
        assert isinstance(molecule, Molecule)
        ladders.append(_rotor_levels(molecule, j))
    return minimum.energy + minimum.wavenumbers.sum() / 2 + lowest_sums(ladders, count)


def _rotor_levels(molecule: Molecule, j: int) -> np.ndarray:
    minimum, masses = equilibrium(molecule), np.array(molecule.masses)
    centred = minimum.geometry - masses @ minimum.geometry / masses.sum()
    spreads = np.linalg.eigvalsh((centred.T * masses) @ centred)
    moments = spreads.sum() - spreads
    if minimum.is_linear:
        return np.array([HBAR_SQUARED * j * (j + 1) / (2 * moments[0])])
    terms = zip(generators(j), moments, strict=True)
    return np.linalg.eigvalsh(sum(t.T @ t * HBAR_SQUARED / (2 * moment) for t, moment in terms))
