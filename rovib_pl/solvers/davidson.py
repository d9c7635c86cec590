"""The lowest eigenvalues of a symmetric operator that is known only by its product."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from math import prod

import numpy as np

from rovib_pl.errors import InputError
from rovib_pl.solvers.batches import in_batches
from rovib_pl.solvers.orthonormal import orthonormal
from rovib_pl.solvers.preconditioner import Preconditioner
from rovib_pl.solvers.states import DenseStates

MAX_ELEMENTS = 1 << 25  # grid points times states; each takes about 80 bytes of memory
_DENSE_SIZE = 400  # up to this many points, diagonalising the whole matrix beats iterating
_MAX_ITERATIONS = 3000  # more would only delay the error for an operator that cannot converge


def block_size(count: int) -> int:
    """How many states to iterate: a few more than are wanted, so that no level is skipped."""
    return count + 2 + count // 8


def davidson(
    product: Callable[[np.ndarray], np.ndarray],
    sizes: Sequence[int],
    count: int,
    guess: np.ndarray | None = None,
    preconditioner: Preconditioner | None = None,
    tolerance: float = 1e-4,
    follow: bool = False,
) -> DenseStates:
    """The `count` lowest states by the block Davidson method, with energies good to `tolerance`.

    The last vector of the block starts as noise and must converge too. On its way down it finds
    any level that the other starting vectors lack, whatever its symmetry or its well. To `follow`
    the guess is to iterate it alone.
    """
    size, block = prod(sizes), block_size(count)
    check_size(size, count)

    def times(vectors: np.ndarray) -> np.ndarray:
        return in_batches(lambda rows: product(vectors[rows].reshape(-1, *sizes)), vectors)

    def preconditioned(vectors: np.ndarray, heights: np.ndarray) -> np.ndarray:
        if preconditioner is None:
            return vectors
        shaped = vectors.reshape(-1, *sizes)
        return in_batches(lambda rows: preconditioner(shaped[rows], heights[rows]), vectors)

    if is_dense(sizes, count, follow):
        energies, states = np.linalg.eigh(times(np.eye(size)))
        return DenseStates(energies[:count], 0.0, states.T[:count].reshape(count, *sizes))
    known = np.empty((0, size)) if guess is None else np.reshape(guess, (len(guess), size))
    starts = known[:count]
    if not follow:
        noise = np.random.default_rng(0).standard_normal((block, size))
        noise = preconditioned(noise, np.zeros(block))
        starts = noise / np.linalg.norm(noise, axis=1, keepdims=True)
        if preconditioner is not None:
            starts[:-1] = 0.02 * starts[:-1] + preconditioner.starts(block - 1).reshape(-1, size)
        starts[: min(len(known), block - 1)] = known[: block - 1]
    found = _iterate(times, preconditioned, starts, count, tolerance, bool(preconditioner))
    return replace(found, vectors=found.vectors.reshape(count, *sizes))


def _iterate(
    times: Callable[[np.ndarray], np.ndarray],
    preconditioned: Callable[[np.ndarray, np.ndarray], np.ndarray],
    starts: np.ndarray,
    count: int,
    tolerance: float,
    is_preconditioned: bool,
) -> DenseStates:
    block, size = starts.shape
    room = 4 * block if size > 20000 else max(5 * block, 40)
    basis, images, small = np.empty((room, size)), np.empty((room, size)), np.empty((room, room))
    used, fresh, shift = 0, orthonormal(starts, basis[:0]), None
    while len(fresh) < block:  # the guesses repeated one another
        noise = np.random.default_rng(len(fresh)).standard_normal((block - len(fresh), size))
        fresh = np.concatenate([fresh, orthonormal(noise, fresh)])
    previous = np.zeros((0, block))
    for _ in range(_MAX_ITERATIONS):
        new, used = slice(used, used + len(fresh)), used + len(fresh)
        basis[new], images[new] = fresh, times(fresh)
        # Measuring from a nearby energy keeps the digits of a surface whose zero is far away.
        shift = float(fresh[0] @ images[0]) if shift is None else shift
        images[new] -= shift * fresh
        small[new, :used] = images[new] @ basis[:used].T
        values, vectors = np.linalg.eigh(small[:used, :used])
        energies, ritz = values[:block], vectors[:, :block]
        residuals = ritz.T @ images[:used]
        residuals -= (ritz * energies).T @ basis[:used]
        squares = np.einsum("ij,ij->i", residuals, residuals)
        spread = energies[-1] - energies[0]
        allowed = np.where(np.arange(block) < count, tolerance, max(tolerance, 1e-4 * spread))
        gaps = np.maximum(values[min(block, used - 1)] - energies, np.sqrt(squares))
        errors = squares / np.maximum(gaps, 1e-300)
        active = np.flatnonzero(errors > allowed)
        steps = preconditioned(residuals[active], energies[active] - energies[0])
        if is_preconditioned:  # second-order perturbation theory then gives a sharper estimate
            errors[active] = 10 * np.einsum("ij,ij->i", steps, residuals[active])
            is_open = errors[active] > allowed[active]
            active, steps = active[is_open], steps[is_open]
        fresh = orthonormal(steps, basis[:used])
        if not len(fresh):
            states = ritz.T[:count] @ basis[:used]
            return DenseStates(energies[:count] + shift, float(errors[:count].max()), states)
        if used + len(fresh) > room:
            before = np.pad(previous, ((0, used - len(previous)), (0, 0)))[:, active]
            kept = np.linalg.qr(np.concatenate([vectors[:, : block + 2], before], axis=1))[0]
            basis[: kept.shape[1]] = kept.T @ basis[:used]
            images[: kept.shape[1]] = kept.T @ images[:used]
            reduced = vectors.T @ kept
            used, ritz = kept.shape[1], kept.T @ ritz
            small[:used, :used] = (reduced.T * values) @ reduced
        previous = ritz
    raise InputError(
        "the eigensolver did not converge, as happens when the potential has huge values on the "
        "grid; set a ceiling on the potential"
    )


def is_dense(sizes: Sequence[int], count: int, follow: bool = False) -> bool:
    """Whether to diagonalise the whole matrix. A guess to `follow` makes iterating cheaper."""
    limit = max(_DENSE_SIZE // (1 + 2 * follow), 12 * block_size(count), 4096 * (len(sizes) == 1))
    return prod(sizes) <= limit


def check_size(size: int, count: int) -> None:
    if not 1 <= count <= size:
        raise InputError(f"a grid of {size} points cannot give {count} levels; use more points")
    if size * block_size(count) > MAX_ELEMENTS:
        raise InputError(
            f"{count} levels on {size} points are past the eigensolver's limit of {MAX_ELEMENTS} "
            "points times states; ask for fewer levels or points"
        )
