"""Ways to factor a real orthogonal matrix of 2**k rows into layers of rotations."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import cossin

from rovib_pl.circuits.blocks.factors import (
    Factor,
    Turn,
    act,
    complement,
    interleave,
    inverse,
    negate_zero,
    product,
    shift,
)
from rovib_pl.circuits.blocks.fourier import fourier_factors

NEGLIGIBLE = 1e-9  # an element or an angle below this is rounding noise, not structure
_MAX_GREEDY_LAYERS = 32  # more would slow the design, and seldom beat the exact factorisations

# Factors a stack of one or two blocks of determinant 1; the first wire picks between two.
BlockMethod = Callable[[np.ndarray], list[Factor]]


class Plan(NamedTuple):
    """Factors, the first acting first, and the Frobenius distance of their product from its aim."""

    factors: list[Factor]
    residual: float = 0.0
    least_bits: int = 0  # the gradient wires that its exact phases take


def direct_plan(matrix: np.ndarray) -> Plan:
    """2**k - 1 layers, by recursive cosine-sine decomposition."""
    return Plan(_with_signs(matrix[None], _cosine_sine))


def structured_plans(matrix: np.ndarray) -> list[Plan]:
    """Every factorisation that applies, bar those that a symmetry makes pointless."""
    plans = [*_parity_plans(matrix)]
    plans = plans or [Plan(inverse(plan.factors)) for plan in _parity_plans(matrix.T)]
    if not plans:
        return [Plan(_block_factors(matrix[None])), *_greedy_plans(matrix)]
    bits = len(matrix).bit_length()
    for factors in (fourier_factors(matrix), inverse(fourier_factors(matrix.T))):
        plans += [Plan(factors, least_bits=bits)] if factors else []
    return [*plans, *_greedy_plans(matrix)]


def unpadded_size(matrices: np.ndarray) -> int:
    """The number of rows before the trailing identity, in one matrix or in a stack."""
    size = matrices.shape[-1]
    differs = (np.abs(matrices - np.eye(size)) > NEGLIGIBLE).reshape(-1, size).any(axis=0)
    return int(np.flatnonzero(differs).max(initial=-1)) + 1


def _block_factors(blocks: np.ndarray) -> list[Factor]:
    # Neighbour rotations leave the padding exactly alone, and take no more layers if there is any.
    padded = unpadded_size(blocks) < blocks.shape[1]
    return _with_signs(blocks, _neighbours if padded else _cosine_sine)


def _with_signs(blocks: np.ndarray, method: BlockMethod) -> list[Factor]:
    """Negate the first column of each block of determinant -1, which no rotations can give."""
    wires = range((len(blocks) * blocks.shape[1]).bit_length() - 1)
    negative = np.linalg.det(blocks) < 0
    signs: list[Factor] = []
    if negative.all() and blocks.shape[1] > 1:
        signs = negate_zero(wires[len(blocks) - 1 :])
    else:
        for which in np.flatnonzero(negative):
            signs += [*complement(wires[:which]), *negate_zero(wires), *complement(wires[:which])]
    proper = blocks.copy()
    proper[negative, :, 0] *= -1
    return signs + (method(proper) if blocks.shape[1] > 1 else [])


def _cosine_sine(blocks: np.ndarray) -> list[Factor]:
    count, half = len(blocks), blocks.shape[1] // 2
    target = count.bit_length() - 1
    if half == 1:
        return [Turn(target, np.arctan2(blocks[:, 1, 0], blocks[:, 0, 0]))]
    parts = [cossin(block, p=half, q=half, separate=True) for block in blocks]
    left, angles, right = (np.array(part) for part in zip(*parts, strict=True))
    # Make every factor a rotation. The signs move into the first angle: as the four determinants
    # multiply to 1, they turn its 2 x 2 rotation into another rotation.
    before, after = np.sign(np.linalg.det(right)), np.sign(np.linalg.det(left))
    left[:, :, :, 0] *= after[:, :, None]
    right[:, :, 0, :] *= before[:, :, None]
    sine, cosine = after[:, 1] * np.sin(angles[:, 0]), after[:, 0] * np.cos(angles[:, 0])
    angles[:, 0] = np.arctan2(before[:, 0] * sine, before[:, 0] * cosine)
    return [
        *_cosine_sine(right.reshape(-1, half, half)),
        Turn(target, angles.ravel()),
        *_cosine_sine(left.reshape(-1, half, half)),
    ]


def _neighbours(blocks: np.ndarray) -> list[Factor]:
    """n layers of rotations between neighbouring states, for n rows before the padding."""
    size, half = unpadded_size(blocks), blocks.shape[1] // 2
    wires = tuple(range(len(blocks) - 1, (len(blocks) * 2 * half).bit_length() - 1))
    meshes = np.zeros((size, len(blocks), 2 * half))
    for index, block in enumerate(blocks):
        meshes[:, index, :size] = mesh_angles(block[:size, :size])
    factors: list[Factor] = []
    for layer, mesh in enumerate(meshes):
        turn = Turn(wires[-1], mesh[:, layer % 2 :: 2].ravel())
        if np.abs(turn.angles).max() > NEGLIGIBLE:
            factors += [shift(wires, -1), turn, shift(wires, 1)] if layer % 2 else [turn]
    return factors


def mesh_angles(matrix: np.ndarray) -> np.ndarray:
    """angles[l, p] turns the states p and p + 1 in layer l (Clements et al., Optica 3, 1460)."""
    size, rest = len(matrix), matrix.copy()
    angles, late = np.zeros((size, size)), np.zeros((size, size), dtype=bool)
    for diagonal in range(size - 1):
        for j in range(diagonal + 1):
            if diagonal % 2:
                layer, p = size - 1 - j, size - 2 - diagonal + j
                pair, late[layer, p] = rest[p : p + 2], True
                gone, kept = pair[1, j], pair[0, j]
            else:
                layer, p = j, diagonal - j
                pair = rest.T[p : p + 2]
                gone, kept = pair[:, size - 1 - j]
            if abs(gone) > 1e-14:
                angles[layer, p] = np.arctan2(gone, kept)
                cosine, sine = np.array([kept, gone]) / np.hypot(kept, gone)
                sine = sine if diagonal % 2 else -sine
                pair[:] = np.array([[cosine, sine], [-sine, cosine]]) @ pair
    # Signs are left in the middle. Move them to the end, where they are half turns of neighbours.
    signs = np.sign(np.diag(rest))
    angles *= np.where(late, signs * np.roll(signs, -1), 1)
    halves = np.cumprod(signs)
    if size:
        last = np.arange(size) % 2 == (size - 1) % 2
        angles[-1, last] *= (np.roll(halves, 1) * np.roll(halves, -1))[last]
        angles[-1, last] += np.pi * (halves[last] < 0)
        angles[size - 2, ~last] += np.pi * (halves[~last] < 0)
    return angles


def fold(size: int, bits: int) -> list[Factor]:
    """Moves after which x and size - 1 - x differ only in the first wire, clear for the lower."""
    wires = tuple(range(bits))
    moves = [*complement(wires), shift(wires, (size + 1) // 2), *complement(wires[1:], 0)]
    return [*moves, shift(wires[1:], 1, 0)] if size % 2 else moves


def _parity_plans(matrix: np.ndarray) -> Iterator[Plan]:
    """For rows that are even or odd under reversal: sums and differences, then two blocks.

    The rows of one parity come first or, if there is no padding, the parities alternate.
    """
    full, size = len(matrix), max(unpadded_size(matrix), 2)
    bits, half = full.bit_length() - 1, full // 2
    if (
        np.abs(np.abs(matrix[:size, :size]) - np.abs(matrix[:size, size - 1 :: -1])).max()
        > NEGLIGIBLE
    ):
        return
    folding = fold(size, bits)
    folded = product(folding, full)
    paired = (size % 2 <= np.arange(half)) & (np.arange(half) < (size + 1) // 2)
    for reorder in ([], interleave(bits)):
        inner = folded @ product(reorder, full).T @ matrix @ folded.T
        for sign in (-1, 1):
            mix = Turn(0, sign * np.pi / 4 * paired)
            parts = act(mix, inner.T).T.reshape(2, half, 2, half)
            if np.abs(parts[0, :, 1]).max() < NEGLIGIBLE:
                factors = _block_factors(np.array([parts[0, :, 0], parts[1, :, 1]]))
                yield Plan([*folding, mix, *factors, *inverse(folding), *reorder])
                return


def _greedy_plans(matrix: np.ndarray) -> Iterator[Plan]:
    """Ever longer runs of layers, each pairing x with x ^ mask for the mask that gains the most.

    They converge quickly for a matrix that is near the identity or sparse.
    """
    size, bits = len(matrix), len(matrix).bit_length() - 1
    factors = negate_zero(range(bits)) if np.linalg.det(matrix) < 0 else []
    rest, states = product(factors, size) @ matrix.T, np.arange(size)
    partners = states ^ states[1:, None]
    for layers in range(min(size, _MAX_GREEDY_LAYERS + 1)):
        residual = float(np.linalg.norm(rest - np.eye(size)))
        yield Plan(factors, residual)
        if residual < NEGLIGIBLE or layers == size - 2:
            return
        cosines = rest[states, states] + rest[partners, partners]
        sines = rest[states, partners] - rest[partners, states]
        mask = 1 + int(np.argmax(np.hypot(cosines, sines).sum(axis=1)))
        target, *others = (wire for wire in range(bits) if mask >> (bits - 1 - wire) & 1)
        angles = np.arctan2(sines[mask - 1], cosines[mask - 1])[states < partners[mask - 1]]
        layer = [*complement(others, target), Turn(target, angles), *complement(others, target)]
        for factor in layer:
            rest = act(factor, rest)
        factors = factors + layer
