"""The angular kinetic operator of three or four atoms whose states reach a straight angle.

Near a pole, a state with angular momentum m about the axis goes as sin(theta)^|m|. On one Legendre
grid, even m is therefore read as a polynomial, and odd m as a sine times a polynomial. Each l^2 and
(J - l)^2 is then B' B, with B mapping the grid to a finer quadrature, and is one matrix on the
joint index of the angles and the rotational functions that it involves.
"""

from collections.abc import Sequence
from functools import lru_cache, reduce
from itertools import product
from math import prod

import numpy as np
from numpy.polynomial.legendre import leggauss, legvander

from rovib_pl._arrays import Array, namespace
from rovib_pl.dvr import rules
from rovib_pl.dvr.basis import POLAR_FAMILIES, Basis
from rovib_pl.errors import InputError
from rovib_pl.hamiltonian.axis import GridAxis
from rovib_pl.hamiltonian.kinetic import Term
from rovib_pl.hamiltonian.polyspherical import rotor_tables
from rovib_pl.hamiltonian.rotation import raising, real_functions
from rovib_pl.hamiltonian.terms import Local, Matrix
from rovib_pl.molecules.coordinates.system import Internal

MAX_JOINT_SIZE = 4096  # a dense matrix of this order takes 130 MB, and seconds to diagonalise


def polar_terms(coordinates: Internal, axes: Sequence[GridAxis], j: int) -> list[Term]:
    count = len(coordinates.vectors)
    bases = [axis.basis for axis in axes[count:] if axis.basis]
    bends, torsion = bases[: count - 1], bases[count - 1 :]
    if (size := prod(basis.size for basis in bases) * (2 * j + 1)) > MAX_JOINT_SIZE:
        raise InputError(
            f"states that reach linearity need one matrix on the angles and the rotation, here of "
            f"size {size}, past the limit of {MAX_JOINT_SIZE}; lower J or the number of levels"
        )
    waves, to_real = _waves(torsion[0] if torsion else None, j)
    # Each channel lists the vectors' angular momenta about z, which add up to the body's k.
    channels = [(k - m, m)[: count - 1] for m in waves for k in range(-j, j + 1)]
    shared = tuple(range(2 * count - 1, len(axes) + (j > 0)))
    rotors = rotor_tables(coordinates, axes)
    terms: list[Term] = []
    for k, bend in enumerate(bends):
        blocks = {(c, c): _own_square(bend, channel[k]) for c, channel in enumerate(channels)}
        terms.append(Local(Matrix((count + k, *shared), _real(blocks, to_real)), (rotors[k + 1],)))
    joint = _real(_first_vector_blocks(bends, channels, j), to_real)
    return [*terms, Local(Matrix((*range(count, 2 * count - 1), *shared), joint), (rotors[0],))]


def _waves(torsion: Basis | None, j: int) -> tuple[list[int], Array]:
    """The torsion's m, and the map from the (m, k) channels to its points and real rotations."""
    # Seen from the body, k runs the other way and J+ lowers it.
    rotations = real_functions(j).T * (-1.0) ** np.arange(-j, j + 1)
    if torsion is None:
        return [0], rotations
    half = torsion.size // 2
    waves = np.arange(-half, half + 1)
    # An even grid cannot tell m = n/2 from -n/2, so each counts half.
    weights = np.where(2 * np.abs(waves) == torsion.size, 0.5, 1) / torsion.size
    xp = namespace(torsion)
    on_points = xp.exp(1j * xp.outer(torsion.points, waves)) * np.sqrt(weights)
    return waves.tolist(), xp.kron(on_points, rotations)


def _real(blocks: dict[tuple[int, int], Array], to_real: Array) -> Array:
    """The matrix with these blocks between channels, on the grid and the real rotations."""
    xp = namespace(blocks, to_real)
    rows, columns = np.array(list(blocks)).T
    weights = (to_real[:, None, rows] * to_real[None, :, columns].conj()).real
    joint = xp.tensordot(weights, xp.stack(list(blocks.values())), 1).transpose(2, 0, 3, 1)
    matrix = joint.reshape(joint.shape[0] * joint.shape[1], -1)
    return (matrix + matrix.T) / 2


def _own_square(bend: Basis, m: int) -> Array:
    values, slopes, angles = _on_quadrature(bend, m % 2)
    spin = m * values / namespace(angles).sin(angles)[:, None]
    return slopes.T @ slopes + spin.T @ spin


def _first_vector_blocks(
    bends: Sequence[Basis], channels: list[tuple[int, ...]], j: int
) -> dict[tuple[int, int], Array]:
    """N_x' N_x + N_y' N_y between channels, for N = J - sum l, as the mean of N+' N+ and N-' N-."""
    xp, ladder = namespace(bends), np.r_[np.diag(raising(j), -1), 0]
    blocks: dict[tuple[int, int], Array] = {}
    for sign in (1, -1):
        images: dict[tuple[int, ...], list[tuple[int, list[Array]]]] = {}
        for c, channel in enumerate(channels):
            tables = [_on_quadrature(bend, m % 2) for bend, m in zip(bends, channel, strict=True)]
            values = [table[0] for table in tables]
            # J lowers the body's k, and leaves the vectors as they are.
            if factor := ladder[j - sign * sum(channel)]:
                images.setdefault(channel, []).append((c, [sign * factor * values[0], *values[1:]]))
            for k, (value, slope, angles) in enumerate(tables):
                step = slope - sign * channel[k] * value / xp.tan(angles)[:, None]
                image = tuple(m + sign * (other == k) for other, m in enumerate(channel))
                images.setdefault(image, []).append((c, [*values[:k], step, *values[k + 1 :]]))
        for sources in images.values():
            for (row, left), (column, right) in product(sources, repeat=2):
                block = reduce(xp.kron, [a.T @ b for a, b in zip(left, right, strict=True)])
                blocks[row, column] = blocks.get((row, column), 0) + block / 2
    return blocks


def _on_quadrature(bend: Basis, parity: int) -> tuple[Array, Array, Array]:
    """The grid functions' weighted values and slopes on a quadrature, and its angles."""
    if bend.family in POLAR_FAMILIES:
        values, slopes, nodes = _legendre_quadrature(bend.size, parity)
    else:
        values, slopes, nodes = _own_quadrature(bend.rule)
    return values, slopes / bend.scale, bend.centre + bend.scale * nodes


@lru_cache(maxsize=64)
def _legendre_quadrature(size: int, parity: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    rule, (y, weights) = rules.legendre(size), leggauss(size + 1)
    polynomials = legvander(y, size - 1) * np.sqrt(np.outer(weights, np.arange(size) + 0.5))
    sine = np.sqrt(1 - y**2)[:, None]
    values = polynomials @ rule.transform.T
    slopes = sine * polynomials @ rules.legendre_slopes(size) @ rule.transform.T
    if parity:
        on_grid = np.cos(np.pi / 2 * rule.nodes)
        values, slopes = sine * values / on_grid, (sine * slopes - y[:, None] * values) / on_grid
    return values, np.pi / 2 * slopes, np.arcsin(y) * 2 / np.pi


@lru_cache(maxsize=64)
def _own_quadrature(rule: rules.Rule) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A basis far from the poles is its own quadrature. Extra rows complete its D'D."""
    lacking, vectors = np.linalg.eigh(rule.kinetic - rule.derivative.T @ rule.derivative)
    extra = np.sqrt(lacking.clip(0))[:, None] * vectors.T
    values = np.eye(2 * len(rule.nodes), len(rule.nodes))
    return values, np.concatenate([rule.derivative, extra]), np.tile(rule.nodes, 2)
