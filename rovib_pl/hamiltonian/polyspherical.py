"""The kinetic operator of orthogonal vectors in the bond frame, as short sums of products.

With w_k = hbar^2 / (2 mu_k r_k^2), and l_k the angular momentum of vector k,

    K = sum_k p_k^2 / (2 mu_k) + sum_{k > 0} w_k l_k^2 + w_0 (J - sum_{k > 0} l_k)^2.

Vector 1 has no torsion of its own: its l_z is J_z less that of the later vectors.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import TypeAlias

import numpy as np

from rovib_pl._arrays import Array, namespace
from rovib_pl.dvr.rules import positive_part
from rovib_pl.hamiltonian.axis import GridAxis, missing_measure
from rovib_pl.hamiltonian.kinetic import Term
from rovib_pl.hamiltonian.rotation import generators
from rovib_pl.hamiltonian.terms import Local, Matrix, Momentum, ProductSum, Square, Table
from rovib_pl.molecules.coordinates.system import Internal
from rovib_pl.wells.well import Well

_Part: TypeAlias = tuple[tuple[Table, ...], Matrix | None]  # no matrix: the mode is held still


def radial_terms(coordinates: Internal, axes: Sequence[GridAxis]) -> list[Term]:
    pairs = zip(axes, np.diag(coordinates.mobility), strict=False)
    return [
        Local(Matrix(a.kinetic.modes, a.kinetic.values * (w / 2))) for a, w in pairs if a.kinetic
    ]


def rotor_tables(coordinates: Internal, axes: Sequence[GridAxis]) -> list[Table]:
    """w_k for each vector."""
    mobilities = np.diag(coordinates.mobility)
    return [Table((k,), w / (2 * axes[k].points ** 2)) for k, w in enumerate(mobilities)]


def angular_terms(
    coordinates: Internal, well: Well, axes: Sequence[GridAxis], j: int
) -> list[Term]:
    count, rotors = len(coordinates.vectors), rotor_tables(coordinates, axes)
    if count == 2 and j == 0:
        both = Table((0, 1), rotors[0].values[:, None] + rotors[1].values)
        return [Local(axes[2].kinetic, (both,))] if axes[2].kinetic else []

    def table(mode: int, name: str, power: int = 1, sign: int = 1) -> Table:
        points = axes[mode].points
        return Table((mode,), sign * getattr(namespace(points), name)(points) ** power)

    def local(mode: int, k: int, *tables: Table) -> list[Term]:
        own = coordinates.mobility[k, k] / well.point[k] ** 2
        own /= np.sin(well.point[count + k - 1]) ** 2 if tables else 1
        matrix = _without_ghost(axes[mode], well.metric[mode, mode] / own - 1)
        return [Local(matrix, (rotors[k], *tables))] if matrix else []

    turn_x, turn_y, turn_z = [Matrix((len(axes),), m) for m in generators(j)] if j else [None] * 3
    cotangent, minus = table(count, "tan", -1), Table((), np.array(-1.0))
    minus_cotangent = table(count, "tan", -1, sign=-1)
    terms = local(count, 1)
    x: list[_Part] = [((), turn_x), ((cotangent,), turn_z)]
    y: list[_Part] = [((), turn_y), ((minus,), axes[count].derivative)]
    z: list[_Part] = [((), turn_z)]
    for k in range(2, count):
        bend, torsion = count + k - 1, 2 * count + k - 3
        terms += local(bend, k) + local(torsion, k, table(bend, "sin", -2))
        d_theta, d_phi = axes[bend].derivative, axes[torsion].derivative
        sine, cosine, cot = table(torsion, "sin"), table(torsion, "cos"), table(bend, "tan", -1)
        x += [((sine,), d_theta), ((cot, cosine), d_phi), ((minus_cotangent,), d_phi)]
        y += [((table(torsion, "cos", sign=-1),), d_theta), ((cot, sine), d_phi)]
        z += [((minus,), d_phi)]
    terms += _square(x, rotors[0]) + _square(y, rotors[0])
    return terms + _square(z, rotors[1], table(count, "sin", -2))


def with_legendre_weights(
    plain: ProductSum, coordinates: Internal, axes: Sequence[GridAxis]
) -> ProductSum:
    """Change the pseudopotential in a series from that of plain d(theta) to that of the bases.

    Only Legendre bases have a weight of their own. With F as in `pseudopotential`,

        U = sum_k (w_0 + w_k) (F_k'' + F_k' cot(theta_k) - F_k'^2)
            - 2 w_0 sum_{k < l} F_k' F_l' cos(phi_k - phi_l).
    """
    if not any(axis.basis and "legendre" in axis.basis.family for axis in axes):
        return plain
    xp, count = namespace(plain), len(coordinates.vectors)
    functions, slopes = list(plain.functions), []
    rows: list[np.ndarray] = []
    values: list[float] = []

    def added(mode: int, row: Array) -> np.ndarray:
        functions[mode] = xp.vstack([functions[mode], row])
        return (len(functions[mode]) - 1) * (np.arange(len(axes)) == mode)

    rotors = [added(k, table.values) for k, table in enumerate(rotor_tables(coordinates, axes))]
    waves: list[list[Array]] = [[0]]  # the first bend has no torsion: a cosine of 1, and no sine
    for k in range(1, count):
        bend = axes[count + k - 1]
        cotangent = 1 / xp.tan(bend.points)
        slope, curvature = missing_measure(bend.basis, bend.points)
        own = added(count + k - 1, curvature + slope * (cotangent - slope) + (2 + cotangent**2) / 4)
        rows, values = [*rows, own + rotors[0], own + rotors[k]], [*values, 1.0, 1.0]
        slopes.append([added(count + k - 1, row) for row in (slope, cotangent / 2)])
        if k > 1:
            torsion = 2 * count + k - 3
            waves.append([added(torsion, f(axes[torsion].points)) for f in (xp.cos, xp.sin)])
    for a, b in combinations(range(count - 1), 2):
        for first, second in zip(waves[a], waves[b], strict=False):
            for kind, sign in enumerate((-2.0, 2.0)):  # the basis's, less the plain one
                rows.append(rotors[0] + slopes[a][kind] + slopes[b][kind] + first + second)
                values.append(sign)
    index, coefficients = np.vstack([plain.index, rows]), np.r_[plain.coefficients, values]
    return ProductSum(plain.modes, tuple(functions), index, coefficients)


def _without_ghost(axis: GridAxis, share: float) -> Matrix | None:
    """The exact kinetic matrix K, plus `share` times K - D'D, for the DVR's derivative D.

    D'D gives the top basis function too little energy, which would make a ghost level. The squares
    hold `share` times as much D'D as this term holds K. Rounding `share` to a power of two gives
    similar modes the same matrix, so that they can share a circuit.
    """
    if axis.kinetic is None or axis.basis is None or share < 1 / 8:
        return axis.kinetic
    exact, slope = axis.basis.rule.kinetic, axis.basis.rule.derivative
    lacking = 2.0 ** np.rint(np.log2(share)) * (exact - slope.T @ slope)
    added = (positive_part(exact + lacking) - exact) / axis.basis.scale**2
    return Matrix(axis.kinetic.modes, axis.kinetic.values + added)


def _square(parts: Sequence[_Part], *tables: Table) -> list[Term]:
    """The square of the sum of the parts that have a matrix, as a `Local` if it can be one."""
    kept = [Momentum(factors, matrix) for factors, matrix in parts if matrix]
    if len(kept) == 1 and (matrix := kept[0].matrix):
        squared = tuple(Table(t.modes, t.values**2) for t in kept[0].tables if t.modes)
        if not any(set(t.modes) & set(matrix.modes) for t in (*tables, *squared)):
            return [Local(Matrix(matrix.modes, matrix.values.T @ matrix.values), tables + squared)]
    return [Square(tuple(kept), tables)] if kept else []
