"""Relaxed two-torsion surfaces of dimethyl sulfide and ethanethiol, with GFN2-xTB.

The lookup experiments read the copy of torsions.json that is kept beside this file.
"""

import itertools
import json
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

from experiments._calculators import LEVEL, xtb
from experiments._shared import table, write_report
from rovib_pl.molecules.calculators.samples import Samples, calculation_of


def methyl(carbon, neighbour, beyond):
    return [("H", carbon, 1.09, neighbour, 110, beyond, angle) for angle in (180, 300, 60)]


# Z-matrices in angstrom and degrees, with atoms counted from 0. A torsion is the mean change of
# the dihedrals of its atoms, so 0 is staggered for a methyl group and anti for the thiol.
ZMATRICES = {
    "DMS": [
        ("S", 0, 0, 0, 0, 0, 0),
        ("C", 0, 1.81, 0, 0, 0, 0),
        ("C", 0, 1.81, 1, 99, 0, 0),
        *methyl(1, 0, 2),
        *methyl(2, 0, 1),
    ],
    "ETSH": [
        ("C", 0, 0, 0, 0, 0, 0),
        ("C", 0, 1.52, 0, 0, 0, 0),
        ("S", 0, 1.83, 1, 111, 0, 0),
        *methyl(1, 0, 2),
        ("H", 2, 1.34, 0, 96, 1, 180),
        ("H", 0, 1.09, 1, 110, 2, 120),
        ("H", 0, 1.09, 1, 110, 2, 240),
    ],
}
# For each torsion: its atoms, its symmetry number and its points in one period.
TORSIONS = {
    "DMS": [([3, 4, 5], 3, 8), ([6, 7, 8], 3, 8)],
    "ETSH": [([3, 4, 5], 3, 8), ([6], 1, 14)],
}


def run(quick: bool, output: Path) -> None:
    rows, series = [], {}
    for name, torsions in list(TORSIONS.items())[: 1 if quick else None]:
        sizes = [3 if quick else points for _, _, points in torsions]
        folds = np.array([fold for _, fold, _ in torsions])
        # The energy is even in the two angles together, so half of the grid will do.
        grid = itertools.product(*map(range, sizes))
        half = sorted({min(point, tuple(-np.array(point) % sizes)) for point in grid})
        angles = 2 * np.pi * np.array(half) / (folds * sizes)
        unused = np.random.default_rng(0).uniform(0, 2 * np.pi, (1 if quick else 6, 2))
        samples = Samples(calculation_of([row[0] for row in ZMATRICES[name]], xtb()))
        energies = np.array([_relaxed(samples, name, a, quick) for a in (*angles, *unused)])
        energies -= energies[: len(angles)].min()
        orders = itertools.product(*(range(-((n - 1) // 2), (n + 1) // 2) for n in sizes))
        waves = folds * np.array([order for order in orders if order >= (0, 0)])
        amplitudes = np.linalg.lstsq(np.cos(angles @ waves.T), energies[: len(angles)])[0].round(4)
        errors = np.cos(unused @ waves.T) @ amplitudes - energies[len(angles) :]
        series[name] = [[*wave, a] for wave, a in zip(waves.tolist(), amplitudes, strict=True)]
        rows.append([name, len(angles), len(waves), energies.max(), np.abs(errors).max()])
    about = f"{LEVEL}, relaxed. A row [m, n, c] is c cos(m a + n b) in cm^-1 for torsions a and b."
    (output / "torsions.json").write_text(json.dumps({"about": about, **series}) + "\n")
    write_report(
        output,
        "torsion_surfaces",
        "Two-torsion surfaces of dimethyl sulfide and ethanethiol",
        f"The level of theory is ours, {LEVEL}, and not that of the paper's surfaces. All other "
        "coordinates are relaxed at each point, and a Fourier series is fitted. "
        "Energies are in cm^-1.",
        table(
            ["surface", "points", "terms", "highest energy", "worst error on unused points"], rows
        ),
    )


def _relaxed(samples: Samples, name: str, angles: np.ndarray, quick: bool) -> float:
    """The least energy with the two torsions held at these angles."""
    rows = ZMATRICES[name]
    start = np.array([row[2::2] for row in rows]) * [1, np.pi / 180, np.pi / 180]
    scales = np.array([2e-3, 5e-3, 8e-3])  # about 1 cm^-1 each, as BFGS first assumes

    def positions(x):
        changes = x.reshape(-1, 3) * scales
        for (atoms, _, _), angle in zip(TORSIONS[name], angles, strict=True):
            changes[atoms, 2] += angle - changes[atoms, 2].mean()
        return _cartesian([row[1::2] for row in rows], start + changes)

    def energy(x):
        here = positions(x)
        energies, gradients = samples.at(here[None], name)
        moves = [(positions(x + 1e-4 * unit) - here) / 1e-4 for unit in np.eye(len(x))]
        return energies[0], np.tensordot(moves, gradients[0], 2)

    options = {"gtol": 5 if quick else 0.02}
    found = minimize(energy, np.zeros(start.size), jac=True, options=options)
    assert np.abs(found.jac).max() < 10 * options["gtol"], found
    return found.fun


def _cartesian(neighbours, values):
    """Positions from each atom's three neighbours and its bond, angle and dihedral."""
    bond, angle, _ = values[2]
    points = [
        np.zeros(3),
        np.array([values[1][0], 0, 0]),
        bond * np.array([np.cos(angle), np.sin(angle), 0]),
    ]
    for (a, b, c), (bond, angle, dihedral) in zip(neighbours[3:], values[3:], strict=True):
        axis = (points[b] - points[a]) / np.linalg.norm(points[b] - points[a])
        side = points[c] - points[b]
        side -= axis * (side @ axis)
        side /= np.linalg.norm(side)
        normal = axis[[1, 2, 0]] * side[[2, 0, 1]] - axis[[2, 0, 1]] * side[[1, 2, 0]]
        around = np.cos(dihedral) * side + np.sin(dihedral) * normal
        points.append(points[a] + bond * (np.cos(angle) * axis + np.sin(angle) * around))
    return np.array(points)
