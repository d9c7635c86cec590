"""The minimum of a calculator's surface, and the normal modes there."""

from dataclasses import dataclass

import numpy as np

from rovib_pl.errors import InputError
from rovib_pl.molecules.calculators.samples import Samples
from rovib_pl.molecules.calculators.taylor import taylor_terms
from rovib_pl.molecules.force_fields.field import watson_rotor
from rovib_pl.molecules.molecule import Rotor
from rovib_pl.molecules.surfaces.function import describe
from rovib_pl.molecules.units import HBAR_SQUARED

_STEP = 0.01  # angstrom: shorter differences show an SCF's noise, and longer ones anharmonicity
_TRUST_RADIUS = 0.2  # angstrom: longer Newton steps save Hessians but may leave the well


@dataclass(frozen=True, eq=False)
class NormalModes:
    """A minimum, and the orthonormal mass-weighted `vectors` (modes, atoms, 3) of its modes."""

    masses: np.ndarray
    geometry: np.ndarray
    wavenumbers: np.ndarray
    vectors: np.ndarray

    @property
    def displacements(self) -> np.ndarray:
        """How far the atoms move, in angstrom, for a unit of each dimensionless coordinate."""
        scales = np.sqrt(HBAR_SQUARED / np.outer(self.wavenumbers, self.masses))
        return self.vectors * scales[..., None]

    @property
    def rotor(self) -> Rotor:
        """Watson's terms, about the principal axes of inertia."""
        centred = self.geometry - np.average(self.geometry, axis=0, weights=self.masses)
        second = np.einsum("a,ai,aj->ij", self.masses, centred, centred)
        moments, axes = np.linalg.eigh(np.trace(second) * np.eye(3) - second)
        if np.abs(second - np.diag(np.diag(second))).max() < 1e-9:  # keep axes of symmetry
            moments, axes = np.trace(second) - np.diag(second), np.eye(3)
        axes[:, 0] *= np.linalg.det(axes)  # a zeta's sign needs right-handed axes
        turned = self.vectors @ axes
        zetas = np.cross(turned[:, None], turned).sum(axis=2).transpose(2, 0, 1)
        zetas[np.abs(zetas) < 1e-4] = 0  # those that symmetry forbids, or worth under 1e-6 cm^-1
        is_linear = len(self.wavenumbers) == self.geometry.size - 5
        turns = moments > moments.min() if is_linear else np.full(3, True)
        constants = np.divide(HBAR_SQUARED / 2, moments, out=np.zeros(3), where=turns)
        return watson_rotor(constants, zetas, self.wavenumbers)


def normal_modes(samples: Samples, masses: np.ndarray, start: np.ndarray) -> NormalModes:
    """The modes at the minimum that lies downhill of `start`, found by Newton's method."""
    geometry = start
    for _ in range(40):
        vectors = vibrations(masses, geometry)
        directions = np.linalg.qr((vectors / np.sqrt(masses)[:, None]).reshape(len(vectors), -1).T)[
            0
        ]
        directions = directions.T.reshape(vectors.shape)
        gradient, hessian = slope_and_curvature(samples, geometry, directions)
        curvatures, axes = np.linalg.eigh(hessian)
        slopes = gradient @ axes
        step = -slopes / (np.abs(curvatures) + np.abs(slopes) / _TRUST_RADIUS + 1e-6)
        if curvatures[0] <= 0:  # a symmetric start can sit on a saddle point
            step[0] = -np.copysign(_TRUST_RADIUS / 2, slopes[0])
        step *= _TRUST_RADIUS / max(float(np.linalg.norm(step)), _TRUST_RADIUS)
        geometry = geometry + np.tensordot(axes @ step, directions, 1)
        # The fit that follows keeps its linear terms, so a tenth of a cm^-1 above will do.
        if curvatures[0] > 0 and -slopes @ step < 0.2:
            flat = directions.reshape(len(directions), -1)
            weighted = (vectors / np.sqrt(masses)[:, None]).reshape(flat.shape) @ flat.T
            squares, mixing = np.linalg.eigh(HBAR_SQUARED * weighted @ hessian @ weighted.T)
            return NormalModes(
                masses, geometry, np.sqrt(squares), np.tensordot(mixing.T, vectors, 1)
            )
    raise InputError(
        f"the calculator's energy has no minimum near the given geometry: the search ended at "
        f"{describe(geometry)}; optimise it first, and tighten the calculator's convergence"
    )


def vibrations(masses: np.ndarray, geometry: np.ndarray) -> np.ndarray:
    """Orthonormal mass-weighted motions (modes, atoms, 3) that neither shift nor turn."""
    centred = geometry - np.average(geometry, axis=0, weights=masses)
    rigid = [np.broadcast_to(axis, centred.shape) for axis in np.eye(3)]
    rigid += [np.cross(axis, centred) for axis in np.eye(3)]
    _, sizes, motions = np.linalg.svd((rigid * np.sqrt(masses)[:, None]).reshape(6, -1))
    # Atoms within about 0.01 angstrom of a line make a linear molecule, which has one turn fewer.
    return motions[np.count_nonzero(sizes > 0.03) :].reshape(-1, *geometry.shape)


def slope_and_curvature(
    samples: Samples, geometry: np.ndarray, directions: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The gradient and the Hessian along Cartesian `directions` of unit length."""
    terms = taylor_terms(samples, geometry, _STEP * directions, 2, 2, "finding the minimum")
    gradient = np.array([terms[k,] for k in range(len(directions))])
    upper = np.zeros((len(directions), len(directions)))
    for key, value in terms.items():
        if len(key) == 2:
            upper[key] = value
    return gradient / _STEP, (upper + upper.T) / _STEP**2
