"""The surface of two to four atoms, as a polynomial in bond lengths and cosines between bonds.

For so few atoms these coordinates fix the shape with none to spare, and the energy is smooth in
them at linear and planar geometries too.
"""

import functools
import itertools
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace

import numpy as np
from scipy.linalg import lstsq
from scipy.optimize import minimize
from scipy.sparse.csgraph import minimum_spanning_tree

from rovib_pl._arrays import Array, namespace
from rovib_pl.molecules.calculators.normal_modes import NormalModes
from rovib_pl.molecules.calculators.samples import Samples
from rovib_pl.molecules.surfaces.measures import dot, length
from rovib_pl.molecules.surfaces.polynomial import Polynomial

# By the number of atoms: the polynomial's degree, and how far the points reach in dimensionless
# normal coordinates. More of either serves higher levels, and takes more points.
DEGREE_AND_REACH = {2: (12, 7.5), 3: (12, 5.5), 4: (7, 5.0)}
_STEEPNESS = 1.9  # of a Morse variable, times its bond's length: typical of bonds to hydrogen


@dataclass(frozen=True, eq=False)
class ValenceSurface:
    """The fit. `bonds` (atoms - 1, atoms) takes positions to the bond vectors.

    `whitening` measures how far a point is from the sampled ones. Beyond them, where a polynomial
    would have holes, the energy at their edge is continued as a parabola.
    """

    bonds: np.ndarray
    minimum: np.ndarray
    powers: np.ndarray
    coefficients: np.ndarray
    whitening: np.ndarray

    def __call__(self, geometries: Array) -> Array:
        variables = self.variables(geometries)
        stretch = namespace(variables).maximum(self.remoteness(variables), 1) ** 0.25
        return self._polynomial(list(variables / stretch)) * stretch**2

    def variables(self, geometries: Array) -> Array:
        """Morse variables and then cosines, all 0 at the minimum: shape (variables, points)."""
        xp = namespace(geometries)
        vectors, rest = xp.einsum("ba,pai->bpi", self.bonds, geometries), self.bonds @ self.minimum
        lengths, at_rest = length(vectors), length(rest)
        morse = -xp.expm1(-_STEEPNESS * (lengths / at_rest[:, None] - 1))
        cosines = [
            dot(vectors[a], vectors[b]) / (lengths[a] * lengths[b])
            - rest[a] @ rest[b] / (at_rest[a] * at_rest[b])
            for a, b in itertools.combinations(range(len(rest)), 2)
        ]
        return xp.stack([*morse, *cosines])

    def remoteness(self, variables: Array) -> Array:
        """A point's leverage in a quadratic fit: at most 1 on the samples, and quartic outside."""
        return ((self.whitening @ _quadratic(variables)) ** 2).sum(axis=0)

    @functools.cached_property
    def _polynomial(self) -> Polynomial:
        return Polynomial.from_terms(self.powers, self.coefficients)

    def to_arrays(self) -> dict[str, np.ndarray]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> "ValenceSurface":
        return cls(*(arrays[field.name] for field in fields(cls)))


def _quadratic(variables: Array) -> Array:
    xp = namespace(variables)
    linear = xp.concatenate([xp.ones_like(variables[:1]), variables])
    rows, columns = np.triu_indices(len(linear))
    return linear[rows] * linear[columns]


def fit_valence(
    samples: Samples, modes: NormalModes, zero: float
) -> tuple[ValenceSurface, float, float]:
    """The fit, the calculator's energy at its zero, and its lowest value at the edge of the points.

    `zero` is the energy at the geometry of `modes`.
    """
    degree, _ = DEGREE_AND_REACH[len(modes.masses)]
    count = max(1, modes.geometry.size - 6)
    powers = np.array(
        [
            np.bincount(key, minlength=count + 1)[1:]
            for key in itertools.combinations_with_replacement(range(count + 1), degree)
        ]
    )
    # Three data for each coefficient keep the fit steady between its points.
    wanted = 3 * len(powers) // (1 + count * samples.has_forces) + 60
    geometries = _spread_points(modes, wanted, 1.0)
    energies, gradients = samples.at(geometries, "sampling the surface")
    good = np.isfinite(energies)
    if good.mean() < 0.7:
        raise samples.failure(f"{np.count_nonzero(~good)} of {len(good)} points")
    geometries, energies = geometries[good], energies[good] - zero
    surface = ValenceSurface(_bonds(modes.geometry), modes.geometry, powers, *np.zeros((2, 0)))

    def monomials(points: np.ndarray) -> np.ndarray:
        table = surface.variables(points)[:, :, None] ** np.arange(degree + 1)
        return functools.reduce(
            np.multiply, (t[:, p] for t, p in zip(table, powers.T, strict=True))
        )

    rows, targets = [monomials(geometries)], [energies]
    for move in modes.displacements if gradients is not None else ():
        rows.append(
            (monomials(geometries + 1e-4 * move) - monomials(geometries - 1e-4 * move)) / 2e-4
        )
        targets.append(np.tensordot(gradients[good], move, 2))  # type: ignore[index]
    weights = (1 + (energies / modes.wavenumbers.sum()) ** 2) ** -2  # states avoid high energies
    coefficients = _robust_fit(np.array(rows), np.array(targets), weights)
    points, sizes, axes = np.linalg.svd(_quadratic(surface.variables(geometries)).T, False)
    whitening = axes / sizes[:, None] / np.linalg.norm(points, axis=1).max()
    surface = replace(surface, coefficients=coefficients, whitening=whitening)
    # Finite differences found the minimum only roughly, so the zero is moved to the fit's own.
    start = np.zeros(len(modes.wavenumbers))
    lowest = minimize(lambda q: surface(curved_geometries(modes, q[None]))[0], start).fun
    surface = replace(surface, coefficients=coefficients - lowest * ~powers.any(axis=1))
    wider = _spread_points(modes, 20_000, 1.3)
    outside = surface.remoteness(surface.variables(wider)) > 1
    return surface, zero + lowest, float(surface(wider[outside]).min(initial=energies.max()))


def _robust_fit(rows: np.ndarray, targets: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Least squares, repeated without any point that converged to another electronic state.

    `rows` has shape (data of a point, points, coefficients).
    """
    weights = weights.copy()
    for _ in range(10):
        matrix = (rows * weights[:, None]).reshape(-1, rows.shape[2])
        scales = np.linalg.norm(matrix, axis=0)
        solution = lstsq(matrix / scales, (targets * weights).ravel(), 1e-11, lapack_driver="gelsy")
        coefficients = solution[0] / scales
        errors = weights * np.linalg.norm(rows @ coefficients - targets, axis=0)
        if errors.max() < max(1.0, 15 * np.median(errors)):
            break
        weights[errors > errors.max() / 2] = 0
    return coefficients


def _bonds(geometry: np.ndarray) -> np.ndarray:
    """The shortest bonds that join all the atoms."""
    first, second = minimum_spanning_tree(length(geometry[:, None] - geometry)).nonzero()
    return np.eye(len(geometry))[second] - np.eye(len(geometry))[first]


def curved_geometries(modes: NormalModes, coordinates: np.ndarray) -> np.ndarray:
    """Geometries at dimensionless coordinates (points, modes), along curved paths.

    Bonds turn instead of moving sideways, and stretch evenly in their Morse variables, so the
    energy stays near the harmonic one. A bond past twice its length gives NaN.
    """
    bonds = _bonds(modes.geometry)
    at_rest = length(bonds @ modes.geometry)[:, None]
    units = bonds @ modes.geometry / at_rest
    moves = bonds @ np.tensordot(coordinates, modes.displacements, 1) / at_rest
    along = dot(moves, units)[..., None]
    across = moves - along * units
    angles = length(across)[..., None]
    morse = np.where(_STEEPNESS * along < 0.85, _STEEPNESS * along, np.nan)
    turned = np.cos(angles) * units + np.sinc(angles / np.pi) * across
    vectors = at_rest * (1 - np.log1p(-morse) / _STEEPNESS) * turned
    return modes.geometry.mean(axis=0) + np.linalg.pinv(bonds) @ vectors


def _spread_points(modes: NormalModes, count: int, widening: float) -> np.ndarray:
    """Random geometries in an ellipsoid of the normal coordinates, with no atoms too close."""
    reach = DEGREE_AND_REACH[len(modes.masses)][1]
    # The stiffest modes hold the fewest quanta of the low levels, so they reach less far.
    radii = reach * np.minimum(1, 0.8 * (modes.wavenumbers.max() / modes.wavenumbers) ** 0.5)
    random = np.random.default_rng(0)
    directions = random.normal(size=(20 * count, len(radii)))
    lengths = random.random((len(directions), 1)) ** (1 / min(3, len(radii)))
    points = widening * radii * lengths * directions / length(directions)[:, None]
    geometries = curved_geometries(modes, points)
    first, second = np.triu_indices(len(modes.masses), 1)
    at_rest = length(modes.geometry[first] - modes.geometry[second])
    apart = (length(geometries[:, first] - geometries[:, second]) > at_rest / 2 / widening).all(
        axis=1
    )
    return geometries[apart][:count]
