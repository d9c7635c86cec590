"""Potentials on the paper's Hermite and Legendre grids, and their tables of integers."""

import functools
import json
import math
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from scipy.linalg import qr
from scipy.special import roots_hermite, roots_legendre

from experiments._shared import load_data
from rovib_pl.molecules.builtin import builtin
from rovib_pl.molecules.catalogue.psb3 import diabatic_elements
from rovib_pl.molecules.coordinates.construction import valence, zmatrix_from_bonds
from rovib_pl.molecules.molecule import Molecule
from rovib_pl.molecules.surfaces.chunks import CHUNK_POINTS
from tests.molecules import published

Energy = Callable[[np.ndarray], np.ndarray]  # coordinates (modes, points) -> cm^-1
Axis = Callable[[int], np.ndarray]  # a size -> the points of one coordinate

# The qubits of each coordinate: five of the paper's grids for each surface, up to its largest.
GRIDS = {
    "H2O": [(4, 4, 5), (5, 5, 6), (6, 6, 7), (7, 7, 8), (8, 8, 9)],
    "PH3": [(3, 2, 2, 2, 3, 3), (3,) * 6, (4, 3, 3, 3, 4, 4), (4,) * 6, (5, 4, 4, 4, 5, 5)],
    "CH4": [
        (2, 2, 1, 1, 1, 2, 2, 2, 2),
        (2,) * 9,
        (3, 3, 3, *(2,) * 6),
        (3, 3, 2, 2, 2, 3, 3, 3, 3),
        (3,) * 9,
    ],
    "PSB3": [(4, 5, 5), (5, 6, 6), (6, 7, 7), (7, 8, 8), (8, 9, 9)],
    "DMS": [(7, 7), (8, 8), (10, 10), (12, 12), (13, 13)],
    "ETSH": [(7, 7), (8, 8), (10, 10), (12, 12), (13, 13)],
}
SURFACES = (
    "Only PSB3 is the paper's own surface; its smooth diabatic element V11 is used. H2O is the "
    "PJT2 surface, and PH3 and CH4 are published TROVE surfaces. DMS (dimethyl sulfide) and "
    "ETSH (ethanethiol) are two-torsion surfaces at our own level of theory, GFN2-xTB, which "
    "torsion_surfaces describes. Stretches have the paper's Hermite grids. Angles have Legendre "
    "grids of the paper's widths, centred on the minimum, as it gives no centres; it gives no "
    "width for water's bend, which spans 90 degrees here."
)
_SAMPLED_COLUMNS = 320  # more than the rank of any surface here between stretches and angles


def hermite(centre: float, length: float) -> Axis:
    return lambda size: centre + length * roots_hermite(size)[0]


def legendre(centre: float, width: float) -> Axis:
    return lambda size: centre + width * (0.5 - np.arccos(_legendre_nodes(size)) / np.pi)


@functools.cache
def _legendre_nodes(size: int) -> np.ndarray:
    return roots_legendre(size)[0]


def surface(name: str) -> tuple[Energy, list[Axis], int]:
    """A named surface, its axes, and how many of them are stretches, which come first."""
    if name == "PSB3":
        axes = [hermite(0.0912, 0.0067), legendre(np.pi / 2, np.pi), legendre(0, np.pi)]
        return lambda q: diabatic_elements(q.T)[0], axes, 1
    if name in ("DMS", "ETSH"):
        series = np.array(json.loads(Path(__file__).with_name("torsions.json").read_text())[name])
        return lambda q: series[:, 2] @ np.cos(series[:, :2] @ q), [legendre(0, np.pi)] * 2, 1
    if name == "CH3CN":
        model = published.ch3cn(load_data("ch3cn_qff.json"))
        return lambda q: model.surface(q.T), [hermite(0, 1)] * len(model.labels), 4
    if name == "H2O":
        return _in_valence_coordinates(builtin("water"), 0.0234, np.pi / 2, 0)
    if name == "PH3":
        molecule = published.ph3(load_data("ph3_trove.json"))
        return _in_valence_coordinates(molecule, 0.06, np.pi / 6, np.pi / 2)
    molecule = published.ch4(load_data("ch4_trove.json"))
    return _in_valence_coordinates(molecule, 0.05, np.pi / 15, np.pi / 15)


def _in_valence_coordinates(
    molecule: Molecule, length: float, bend: float, torsion: float
) -> tuple[Energy, list[Axis], int]:
    system = valence(molecule.masses, zmatrix_from_bonds(molecule.masses, molecule.geometry))
    minimum = system.measure(np.array(system.vectors) @ molecule.geometry)
    widths = {"bend": bend, "torsion": torsion}
    axes = [
        hermite(centre, length) if kind == "stretch" else legendre(centre, widths[kind])
        for centre, kind in zip(minimum, system.kinds, strict=True)
    ]
    return lambda q: molecule.surface(system.geometries(q)), axes, len(system.vectors)


def potential(name: str, qubits: Sequence[int]) -> np.ndarray:
    """The surface on a product grid, flat. A coordinate with no qubits stays at its centre."""
    energy, axes, stretches = surface(name)
    points = [axis(1 << count) for axis, count in zip(axes, qubits, strict=True)]
    height, width = 1 << sum(qubits[:stretches]), 1 << sum(qubits[stretches:])

    def at(flat: np.ndarray) -> np.ndarray:
        index = np.unravel_index(flat, [len(axis) for axis in points])
        return energy(np.array([axis[i] for axis, i in zip(points, index, strict=True)]))

    def block(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        values = np.empty(len(rows) * len(columns))
        for start in range(0, len(values), CHUNK_POINTS):
            stop = min(start + CHUNK_POINTS, len(values))
            row, column = np.divmod(np.arange(start, stop), len(columns))
            values[start:stop] = at(rows[row] * width + columns[column])
        return values.reshape(len(rows), -1)

    if min(height, width) < 3 * _SAMPLED_COLUMNS:
        return block(np.arange(height), np.arange(width)).ravel()
    # These surfaces are short sums of products of a stretch and an angle function, so a few rows
    # of the table determine the rest. That saves ten minutes at 27 qubits, and is checked below.
    rng = np.random.default_rng(0)
    sample = block(np.arange(height), rng.choice(width, _SAMPLED_COLUMNS, replace=False))
    vectors, strengths, _ = np.linalg.svd(sample, full_matrices=False)
    basis = vectors[:, strengths > 1e-14 * strengths[0]]
    rows = qr(basis.T, mode="r", pivoting=True)[1][: basis.shape[1]].astype(int)
    table = (basis @ np.linalg.solve(basis[rows], block(rows, np.arange(width)))).ravel()
    probes = rng.integers(len(table), size=CHUNK_POINTS)
    np.testing.assert_allclose(table[probes], at(probes), rtol=0, atol=1e-10 * np.ptp(table))
    return table


def fixed_point(fractions: np.ndarray, bits: int) -> np.ndarray:
    """The paper's floor(2**(bits - 1) theta) for theta in [-1, 1], shifted to be unsigned."""
    table = np.empty(len(fractions), dtype=np.int64)
    half = 1 << (bits - 1)
    for start in range(0, len(table), 1 << 16):
        chunk = slice(start, start + (1 << 16))
        table[chunk] = np.minimum(np.floor(half * fractions[chunk]) + half, 2 * half - 1)
    return table


def normalised(name: str, qubits: Sequence[int]) -> np.ndarray:
    """The potential over its largest magnitude on the grid."""
    values = potential(name, qubits)
    values /= max(values.max(), -values.min())
    return values


def entry_error(epsilon: float, bits: int) -> float:
    """The error of an entry, in last bits, that moves the phase exp(i pi theta) by `epsilon`."""
    return 2**bits * math.asin(epsilon / 2) / math.pi
