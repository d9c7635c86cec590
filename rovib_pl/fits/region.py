"""Where the low states of a well live, as a distribution of points to fit a surface on."""

from dataclasses import dataclass
from math import ceil

import numpy as np
from scipy.special import logsumexp

from rovib_pl.dvr.basis import Basis
from rovib_pl.molecules.coordinates.system import Coordinates
from rovib_pl.molecules.molecule import Model, Molecule
from rovib_pl.wells.well import probe, well_of

# A fit errs most in the states' tails, so points are drawn with these multiples of their variances
# and weighted back. Wider multiples tame the tails, and leave fewer points for the middle.
_WIDENINGS = np.array([1.0, 1.7, 2.6])
# How many oscillator lengths the region reaches past the states' turning points. A ground state
# has 3e-7 of its probability further out. A longer reach has more corners to keep free of holes.
_TAIL = 2.6


@dataclass(frozen=True, eq=False)
class Region:
    """Harmonic states about `centre`, each taken as a Gaussian of the right variances.

    The coordinates are centre + displacements @ z, for dimensionless normal coordinates z of these
    `wavenumbers`. Each row of `quanta` is a state. `lower` and `upper` bound a box round them all.
    """

    centre: np.ndarray
    displacements: np.ndarray
    wavenumbers: np.ndarray
    quanta: np.ndarray
    lower: np.ndarray
    upper: np.ndarray

    @property
    def widths(self) -> np.ndarray:
        """Each coordinate's standard deviation in the ground state."""
        return np.sqrt((self.displacements**2).sum(axis=1) / 2)

    def draw(self, count: int, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Up to `count` points in the box, and weights that give averages over the states."""
        variances = self.quanta + 0.5
        # In many dimensions a small widening of every mode already moves the points far out.
        widenings = _WIDENINGS ** min(1, 3 / np.sqrt(len(self.centre)))
        wider = np.multiply.outer(widenings, variances).reshape(-1, len(self.centre))
        z = np.sqrt(wider[random.integers(len(wider), size=count)])
        z *= random.normal(size=z.shape)
        points = self.centre + z @ self.displacements.T
        inside = ((self.lower < points) & (points < self.upper)).all(axis=1)
        weights = np.exp(_log_density(z, variances) - _log_density(z, wider))
        return points[inside], weights[inside]

    def harmonic_energies(self, points: np.ndarray) -> np.ndarray:
        z = np.linalg.solve(self.displacements, (points - self.centre).T)
        return self.wavenumbers @ z**2 / 2

    def bases(self, least: int) -> tuple[Basis, ...]:
        """Hermite bases inside the box, with `least` points and one more for each quantum."""
        variances = ((self.quanta + 0.5) @ self.displacements.T**2).max(axis=0)
        sizes = least + np.ceil((variances / self.widths**2 - 1.001) / 2).astype(int)
        room = np.minimum(self.centre - self.lower, self.upper - self.centre)
        bases = []
        for size, centre, width, most in zip(sizes, self.centre, self.widths, room, strict=True):
            basis = Basis("hermite", int(size), {})
            bases.append(basis.placed(centre, min(2**0.5 * width, most / basis.rule.nodes[-1])))
        return tuple(bases)


def region_of(molecule: Molecule | Model, coordinates: Coordinates, count: int) -> Region | None:
    """The region of the lowest `count` vibrational states, or None if the well is not harmonic."""
    well = well_of(molecule, coordinates)
    root = np.linalg.cholesky(well.metric)
    squares, vectors = np.linalg.eigh(root.T @ well.hessian @ root)
    if squares[0] <= 0:
        return None
    wavenumbers = np.sqrt(squares)
    displacements = root @ vectors / np.sqrt(wavenumbers)
    quanta = _lowest_quanta(wavenumbers, count)

    # Cubic terms move the states to where the mean force on them vanishes.
    z = np.random.default_rng(0).normal(0, np.sqrt(0.5), (100 * len(squares), len(squares)))
    ahead, behind = (
        probe(molecule, coordinates, well.point + s @ displacements.T) for s in (z, -z)
    )
    known = np.isfinite(ahead) & np.isfinite(behind)
    slopes = np.linalg.lstsq(z[known], (ahead[known] - behind[known]) / 2)[0]
    centre = well.point - displacements @ np.clip(slopes / wavenumbers, -1, 1)

    turning_points = np.sqrt(((2 * quanta + 1) @ displacements.T**2).max(axis=0))
    reach = turning_points + _TAIL * np.linalg.norm(displacements, axis=1)
    lower, upper = centre - reach, centre + reach
    for mode, (kind, period) in enumerate(zip(coordinates.kinds, coordinates.periods, strict=True)):
        if period and 2 * reach[mode] > period:
            return None
        if kind in ("stretch", "bend"):  # the pseudopotential is infinite at a straight angle
            lower[mode] = max(lower[mode], 0.1 * well.point[mode])
        if kind == "bend":
            upper[mode] = min(upper[mode], np.pi - 0.1 * (np.pi - well.point[mode]))
    return Region(centre, displacements, wavenumbers, quanta, lower, upper)


def _lowest_quanta(wavenumbers: np.ndarray, count: int) -> np.ndarray:
    """The `count` lowest harmonic states, and any that anharmonicity might put among them."""
    states = np.zeros((1, len(wavenumbers)), dtype=int)
    for mode in range(len(wavenumbers)):
        rungs = np.outer(np.arange(count + 1), np.arange(len(wavenumbers)) == mode)
        states = (states[:, None] + rungs).reshape(-1, len(wavenumbers))
        energies = states @ wavenumbers
        lowest = np.argsort(energies, kind="stable")[: 4 * count]
        states = states[lowest[energies[lowest] <= 1.05 * energies[lowest[count - 1]]]]
    # A sample of them is enough to outline a region.
    return states[:: -ceil(len(states) / 64)]


def _log_density(z: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """An even mixture of Gaussians, one for each row of `variances`, up to a constant factor."""
    exponents = -(z**2 @ (1 / variances).T + np.log(variances).sum(axis=1)) / 2
    return logsumexp(exponents, axis=1) - np.log(len(variances))
