"""Energy levels: on one grid, or converged on grids that are chosen and grown for them."""

import warnings
from dataclasses import dataclass

import numpy as np

from rovib_pl._arrays import in_64_bits
from rovib_pl.errors import InputError
from rovib_pl.fits.fit import fit_failure, with_series
from rovib_pl.grids.choices import CoordinateChoice, coordinates_for, level_count, lowest_sums
from rovib_pl.grids.convergence import converged
from rovib_pl.grids.grid_levels import grid_levels
from rovib_pl.grids.refinement import Refinement, default_tolerance
from rovib_pl.hamiltonian.grid import Grid
from rovib_pl.hamiltonian.request import check_request, frame_for
from rovib_pl.hamiltonian.rotation import generators
from rovib_pl.hamiltonian.series import fit_of, uses_series
from rovib_pl.molecules.builtin import as_molecule
from rovib_pl.molecules.equilibrium import equilibrium
from rovib_pl.molecules.molecule import Model, Molecule
from rovib_pl.molecules.units import HBAR_SQUARED


@dataclass(frozen=True, eq=False, repr=False)
class Levels:
    """Energy levels, as `levels` returns them.

    Attributes:
        energies: The levels in cm^-1, ascending, on the surface's own zero.
        convergence: Their measured uncertainty in cm^-1: the most that any moved in the last
            refinement, plus the errors of the eigensolver, of any fit and of the surface's ends.
        grid: The `Grid` that they were found on.

    Example:
        >>> import rovib_pl
        >>> rovib_pl.levels("co", 2).energies.round()
        array([1082., 3225.])
    """

    energies: np.ndarray
    convergence: float
    grid: Grid

    def __repr__(self) -> str:
        energies = np.array2string(np.asarray(self.energies), precision=3, threshold=12)
        return f"Levels({energies} cm^-1, converged to {self.convergence:.2g})"

    def _repr_html_(self) -> str:
        rows = "".join(
            f"<tr><td>{n}</td><td>{energy:.3f}</td><td>{energy - self.energies[0]:.3f}</td></tr>"
            for n, energy in enumerate(self.energies)
        )
        caption = f"<caption>cm<sup>-1</sup>, converged to {self.convergence:.2g}</caption>"
        heading = "<tr><th>level</th><th>energy</th><th>above the lowest</th></tr>"
        return f"<table>{caption}{heading}{rows}</table>"


@in_64_bits
def levels(
    molecule: Molecule | Model | str,
    count: int | None = None,
    j: int = 0,
    *,
    levels: int | None = None,
    coordinates: CoordinateChoice = None,
    frame: str | None = None,
    grid: Grid | None = None,
    tolerance: float | None = None,
) -> Levels:
    """Find a molecule's lowest energy levels by a classical eigensolve, on grids that grow.

    A warning says if the well is metastable, or if a table ends too soon for the tolerance.

    Args:
        molecule: A molecule, a reduced model, or the name of a built-in one.
        count: How many levels to find. The default is 10.
        j: The total angular momentum.
        levels: Another name for `count`.
        coordinates: "valence", "radau", "jacobi", "polyspherical" or a Z-matrix.
        frame: The body-fixed frame at J > 0: "bond", "bisector" or "eckart".
        grid: A grid of your own. The levels are then that grid's, and their convergence is their
            distance from the converged ones.
        tolerance: Grids grow until no level moves by this many cm^-1, or the eigensolver's limit is
            reached. The default is 0.002, or 0.1 past three modes, and loosens on large grids.

    Returns:
        The `Levels`.

    Example:
        >>> import rovib_pl
        >>> found = rovib_pl.levels("water", 3)
        >>> (found.energies - found.energies[0]).round(1)
        array([   0. , 1594.7, 3151.5])
    """
    molecule, count = as_molecule(molecule), level_count(count, levels)
    check_request(molecule, count, j)
    if tolerance is not None and not 0 < tolerance < np.inf:
        raise InputError(f"the tolerance must be a positive number of cm^-1, not {tolerance}")
    own = None if grid is None else grid_levels(molecule, grid, count, j)
    if grid is not None:  # only a truncated expansion depends on its coordinates
        coordinates, frame = grid.coordinates if molecule.expansion_order else None, None
    system = coordinates_for(molecule, coordinates, count, j)
    fitted = with_series(molecule, system, count, j, tolerance or 1.0)
    if not uses_series(fitted, system) and not within_reach(molecule, count, j, system):
        failure = fit_failure(molecule, system, count, j, tolerance or 1.0)
        raise InputError(
            f"{count} levels of {molecule.name} at J = {j} are past the eigensolver's limit"
            f"{', and ' + failure if failure else ''}; ask for fewer levels or a lower J, or use "
            "estimate, which needs no eigensolve"
        )
    found = converged(fitted, system, frame_for(frame), count, j, tolerance)
    fit = fit_of(fitted, system)
    convergence = found.convergence + (fit.error if fit else 0.0)
    if not found.is_meaningful:
        raise InputError(found.caveat(np.inf))
    if caveat := found.caveat(tolerance or default_tolerance(len(system.labels))):
        warnings.warn(caveat, stacklevel=3)
    energies = found.solution.energies.copy()
    if molecule.fit:
        molecule.fit.warn_if_beyond(float(energies[-1]))
    if grid is None or own is None:
        return Levels(energies, convergence, found.solution.grid)
    return Levels(own, float(np.abs(own - energies).max()) + convergence, grid)


@in_64_bits
def within_reach(
    molecule: Molecule | Model, count: int = 10, j: int = 0, coordinates: CoordinateChoice = None
) -> bool:
    """Whether the grids that `levels` needs for a measured convergence fit an eigensolver."""
    check_request(molecule, count, j)
    system = coordinates_for(molecule, coordinates, count, j)
    if uses_series(molecule, system):
        return True
    return Refinement(molecule, system, "bond", count, j).is_within_reach()


def rough_levels(molecule: Molecule | Model, count: int = 10, j: int = 0) -> np.ndarray:
    """Harmonic oscillators plus a rigid rotor: a guide to levels that are out of reach."""
    check_request(molecule, count, j)
    minimum = equilibrium(molecule)
    ladders = [wavenumber * np.arange(count) for wavenumber in minimum.wavenumbers]
    if j:
        ladders.append(_rotor_levels(molecule, j))
    return minimum.energy + minimum.wavenumbers.sum() / 2 + lowest_sums(ladders, count)


def _rotor_levels(molecule: Molecule | Model, j: int) -> np.ndarray:
    minimum = equilibrium(molecule)
    if isinstance(molecule, Model):
        assert molecule.rotor is not None
        constants, is_linear = molecule.rotor.constants, molecule.rotor.is_linear
    else:
        masses, is_linear = np.array(molecule.masses), minimum.is_linear
        centred = minimum.geometry - masses @ minimum.geometry / masses.sum()
        spreads = np.linalg.eigvalsh((centred.T * masses) @ centred)
        constants = HBAR_SQUARED / (2 * (spreads.sum() - spreads)[: 1 if is_linear else 3])
    if is_linear:
        return np.array([constants.max() * j * (j + 1)])
    return np.linalg.eigvalsh(
        sum(b * t.T @ t for b, t in zip(constants, generators(j), strict=True))
    )
