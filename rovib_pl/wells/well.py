"""The minimum of a surface, seen in one system of coordinates."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from rovib_pl.errors import InputError
from rovib_pl.molecules.coordinates.system import Coordinates, Direct, Internal
from rovib_pl.molecules.equilibrium import energies_at, equilibrium, expansion, finite_energies
from rovib_pl.molecules.molecule import Domain, Model, Molecule


@dataclass(frozen=True, eq=False)
class Well:
    """The coordinates, energy, metric and Hessian at the minimum, and each mode's zero-point reach.

    All but `point` and `energy` only guide the choice of grids, so differences serve for them.
    """

    point: np.ndarray
    energy: float
    metric: np.ndarray
    hessian: np.ndarray
    lengths: np.ndarray

    @property
    def quanta(self) -> np.ndarray:
        """Each mode's level spacing with the others held still, which is never zero."""
        return np.diag(self.metric) / self.lengths**2


@lru_cache(maxsize=128)
def well_of(molecule: Molecule | Model, coordinates: Coordinates) -> Well:
    minimum = equilibrium(molecule)
    if molecule.domain is not None:
        _check_inside(molecule.domain, minimum.geometry)
    if isinstance(coordinates, Direct):
        assert isinstance(molecule, Model)
        point, metric = minimum.geometry, np.asarray(molecule.metric, dtype=float)
    else:
        with np.errstate(all="ignore"):
            point = coordinates.measure(np.array(coordinates.vectors) @ minimum.geometry)
            # At a straight angle the torsion is undefined and its metric infinite. So the point is
            # moved off the pole, and the metric is taken where a linear molecule typically bends.
            point = _off_poles(coordinates, point, 1e-4)
            metric = _metric(coordinates, _off_poles(coordinates, point, 0.15))
        if not np.isfinite(metric).all() or point[: len(coordinates.vectors)].min() < 0.05:
            raise InputError(
                f"{coordinates.name} coordinates are singular at the minimum of {molecule.name}; "
                "choose other coordinates"
            )

    def surface(points: np.ndarray) -> np.ndarray:
        return finite_energies(molecule, coordinates.geometries(points.T))

    hessian = expansion(surface, point, np.eye(len(point)))[2]
    lengths = _lengths(molecule, coordinates, point, np.diag(metric))
    return Well(point, minimum.energy, metric, hessian, lengths)


def probe(molecule: Molecule | Model, coordinates: Coordinates, points: np.ndarray) -> np.ndarray:
    """Energies above the minimum at `points` (..., modes), infinite where the surface fails."""
    geometries = coordinates.geometries(points.reshape(-1, points.shape[-1]).T)
    energies = _where_defined(molecule, geometries)
    if molecule.ceiling is not None:
        energies = np.minimum(energies, molecule.ceiling)
    energies = np.where(np.isfinite(energies), energies - equilibrium(molecule).energy, np.inf)
    return energies.reshape(points.shape[:-1])


def _check_inside(domain: Domain, minimum: np.ndarray) -> None:
    values = domain.measure(minimum[None])[0]
    for label, value, lower, upper in zip(
        domain.labels, values, domain.lower, domain.upper, strict=True
    ):
        if not lower + 1e-6 < value < upper - 1e-6:
            raise InputError(
                f"the surface has no minimum inside the table: it falls to its end at {label} = "
                f"{np.clip(value, lower, upper):.6g}; scan further that way"
            )


def _where_defined(molecule: Molecule | Model, geometries: np.ndarray) -> np.ndarray:
    """Energies, with NaN where the surface raises: a scan may stray where no grid will go."""
    try:
        return energies_at(molecule, geometries)
    except InputError:
        if len(geometries) == 1:
            return np.array([np.nan])
        halves = np.array_split(geometries, 2)
        return np.concatenate([_where_defined(molecule, half) for half in halves])


def _off_poles(coordinates: Internal, point: np.ndarray, margin: float) -> np.ndarray:
    is_bend = np.array(coordinates.kinds) == "bend"
    return np.where(is_bend, np.clip(point, margin, np.pi - margin), point)


def _metric(coordinates: Internal, point: np.ndarray) -> np.ndarray:
    vectors, step = coordinates.vectors_at(point), 1e-6
    shifts = step * np.eye(vectors.size).reshape(*vectors.shape, -1)
    ahead, behind = (coordinates.measure(vectors[..., None] + s) for s in (shifts, -shifts))
    wilson = np.arcsin(np.sin(ahead - behind)) / (2 * step)  # a torsion may wrap around
    return wilson @ np.kron(coordinates.mobility, np.eye(3)) @ wilson.T


def _lengths(
    molecule: Molecule | Model, coordinates: Coordinates, point: np.ndarray, metric: np.ndarray
) -> np.ndarray:
    """Each mode's oscillator length l, at which the potential has risen by metric / (2 l^2)."""
    limits = {"stretch": 0.3 * point, "line": np.full(len(point), 1e4)}
    longest = np.array(
        [
            limits[kind][mode] if kind in limits else (coordinates.periods[mode] or np.pi) / 6
            for mode, kind in enumerate(coordinates.kinds)
        ]
    )
    lengths = np.full(len(point), 1e-3)
    growing = np.arange(len(point))
    while len(growing):
        shifts = np.diag(lengths)[growing]
        rise = probe(molecule, coordinates, point + np.array([shifts, -shifts])).sum(axis=0)
        shortfall = metric[growing] / lengths[growing] ** 2 / np.clip(rise, 1e-9, 1e30)
        factors = np.clip(shortfall**0.25, 0.5, 2)
        lengths[growing] = np.minimum(lengths[growing] * factors, longest[growing])
        growing = growing[(factors > 1.05) & (lengths[growing] < longest[growing])]
    return lengths
