"""The minimum of a surface and its harmonic wavenumbers, from energies alone."""

from dataclasses import dataclass
from functools import lru_cache, partial

import jax
import numpy as np
from scipy.spatial.distance import pdist

from rovib_pl._arrays import in_64_bits
from rovib_pl.errors import InputError
from rovib_pl.molecules.molecule import Model, Molecule, Surface
from rovib_pl.molecules.surfaces.function import describe
from rovib_pl.molecules.units import HBAR_SQUARED

_LONGEST_STEP = 0.08  # angstrom or radian: short enough not to jump into a hole
_SLOPE_STEP, _CURVATURE_STEP = 1e-4, 2e-3  # longer steps feel anharmonicity, shorter ones noise
_HIGHEST_WAVENUMBER, _LOWEST_WAVENUMBER = 2e4, 3.0  # a wider range lets wrong units through
# Atoms this close are bonded, and the softest bonds are ten times stiffer than this (cm^-1 / A^2).
_BOND_LENGTH, _SOFTEST_BOND = 2.0, 8e3
_UNITS = "check the units of the surface (cm^-1, angstrom) and of the masses (Da)"


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """A minimum. `hessian` is in the flattened `geometry`, and `wavenumbers` ascend."""

    geometry: np.ndarray
    energy: float
    hessian: np.ndarray
    wavenumbers: np.ndarray
    is_linear: bool


@lru_cache(maxsize=32)
def equilibrium(molecule: Molecule | Model) -> Equilibrium:
    """The minimum that lies downhill of the molecule's geometry."""
    point = np.array(molecule.geometry, dtype=float)
    surface = partial(finite_energies, molecule)
    for _ in range(120):  # enough to travel about 10 angstrom
        directions = _internal_directions(molecule, point)
        energy, gradient, hessian = expansion(surface, point, directions)
        step = (_descent(gradient, hessian) @ directions).reshape(point.shape)
        trials = point + np.multiply.outer(0.5 ** np.arange(8), step)
        energies = surface(trials)
        if energies.min() > energy - max(1e-7, 1e-14 * abs(energy)):
            return _checked(molecule, point, energy, directions.T @ hessian @ directions)
        point = trials[energies.argmin()]
        if isinstance(molecule, Molecule) and pdist(point).min() < 0.2:
            break
    raise _no_minimum("it keeps falling", point)


@in_64_bits
def energies_at(molecule: Molecule | Model, geometries: np.ndarray) -> np.ndarray:
    """The surface on concrete geometries, even while JAX is tracing something else."""
    with jax.core.eval_context(), np.errstate(all="ignore"):
        return np.asarray(molecule.surface(geometries), dtype=float)


def finite_energies(molecule: Molecule | Model, geometries: np.ndarray) -> np.ndarray:
    energies = energies_at(molecule, geometries)
    if not np.isfinite(energies).all():
        worst = int(np.argmin(np.isfinite(energies)))
        raise InputError(
            f"the potential is {energies[worst]} at {describe(geometries[worst])}; "
            "make it finite there"
        )
    return energies


def _internal_directions(molecule: Molecule | Model, point: np.ndarray) -> np.ndarray:
    """Orthonormal displacements that neither move nor turn the molecule."""
    if isinstance(molecule, Model):
        return np.eye(len(point))
    centred = point - point.mean(axis=0)
    rigid = [np.tile(unit, len(point)) for unit in np.eye(3)]
    rigid += [np.cross(unit, centred).ravel() for unit in np.eye(3)]
    _, sizes, directions = np.linalg.svd(np.array(rigid))
    return directions[np.count_nonzero(sizes > 5e-3) :]


def expansion(
    surface: Surface, point: np.ndarray, directions: np.ndarray
) -> tuple[float, np.ndarray, np.ndarray]:
    """The energy and its first two derivatives along `directions`, by central differences."""
    count = len(directions)
    rows, columns = np.triu_indices(count)
    pairs = (directions[rows] + directions[columns]) * _CURVATURE_STEP
    shifts = np.concatenate([directions * _SLOPE_STEP, pairs])
    shifts = np.concatenate([np.zeros_like(shifts[:1]), shifts, -shifts])
    energies = surface(point + shifts.reshape(-1, *point.shape))
    ahead, behind = (energies[1:] - energies[0]).reshape(2, -1)
    along = np.zeros((count, count))
    along[rows, columns] = along[columns, rows] = (ahead + behind)[count:] / _CURVATURE_STEP**2
    own = np.diag(along) / 4
    gradient = (ahead - behind)[:count] / (2 * _SLOPE_STEP)
    return float(energies[0]), gradient, (along - own - own[:, None]) / 2


def _descent(gradient: np.ndarray, hessian: np.ndarray) -> np.ndarray:
    """A bounded Newton step that also slides off a saddle point."""
    curvatures, axes = np.linalg.eigh(hessian)
    slopes = gradient @ axes
    step = -slopes / (np.abs(curvatures) + np.abs(slopes) / _LONGEST_STEP + 1e-6)
    if curvatures[0] < -1e-5 * abs(curvatures[-1]):
        step[0] = -np.copysign(_LONGEST_STEP, slopes[0])
    return axes @ step * _LONGEST_STEP / max(float(np.linalg.norm(step)), _LONGEST_STEP)


def _checked(
    molecule: Molecule | Model, point: np.ndarray, energy: float, hessian: np.ndarray
) -> Equilibrium:
    count = len(_internal_directions(molecule, point))
    if isinstance(molecule, Model):
        root = np.linalg.cholesky(molecule.metric)
    else:
        root = np.diag(np.repeat(np.sqrt(HBAR_SQUARED / np.array(molecule.masses)), 3))
    wavenumbers = np.sqrt(np.abs(np.linalg.eigvalsh(root.T @ hessian @ root)[-count:]))
    highest = wavenumbers[-1]
    is_absurd = highest > _HIGHEST_WAVENUMBER
    if isinstance(molecule, Molecule):
        stiffness = np.linalg.eigvalsh(hessian)[-1]
        has_moved_far = np.abs(point - molecule.geometry).max() > 1
        if stiffness < 1e-2 or (has_moved_far and highest < _LOWEST_WAVENUMBER):
            raise _no_minimum("it is flat", point)
        is_too_soft = pdist(point).min() < _BOND_LENGTH and stiffness < _SOFTEST_BOND
        is_absurd = is_absurd or is_too_soft or highest < _LOWEST_WAVENUMBER
    if is_absurd:
        raise InputError(
            f"the highest harmonic frequency of {molecule.name} is {highest:.4g} cm^-1, "
            f"which is absurd for such a molecule; {_UNITS}"
        )
    is_linear = isinstance(molecule, Molecule) and count == point.size - 5
    return Equilibrium(point, energy, hessian, wavenumbers, is_linear)


def _no_minimum(cause: str, point: np.ndarray) -> InputError:
    return InputError(
        f"the potential has no minimum near the given geometry: {cause} at "
        f"{describe(point)}; start nearer a minimum, and {_UNITS}"
    )
