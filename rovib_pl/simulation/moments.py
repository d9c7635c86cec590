"""Several levels at once from the walk's Chebyshev moments.

After k steps, ancilla |0> holds T_k(block) times the trial state. The overlaps of those vectors are
sums of moments, and so are the block's elements between them. The levels are the Ritz values in
their span (Kirby, Motta and Mezzacapo, Quantum 7, 1018 (2023)), here for several trial states.
"""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import eigh

from rovib_pl.design.problem import check_whole
from rovib_pl.errors import InputError, LimitError
from rovib_pl.execution.runner import Progress, silent
from rovib_pl.simulation._device import state_map
from rovib_pl.simulation._memory import check_memory
from rovib_pl.simulation.walk import SMALLER_PROBLEM, NarrowWalk

MOST_VECTORS = 6000  # steps times trial states: the Ritz problem takes the cube of this in time
LEAST_RESIDUAL = 1e-6  # of zeta: the moments give a residual's square, to rounding error
_RESOLVED = 1e-12  # of the overlap matrix's largest eigenvalue: the rest is rounding noise
_GROWTH = 1.2  # of the steps between Ritz solves: less wastes solves, and more wastes steps


@dataclass(frozen=True, eq=False, repr=False)
class MomentLevels:
    """Levels from a walk's Chebyshev moments. `moment_levels` returns it.

    Attributes:
        energies: The lowest levels in cm^-1, ascending.
        residuals: Each energy lies within this of a level of the walk.
        moments: `moments[k, a, b]` is <a|T_k(block)|b> for the trial states a and b.
        steps: The steps taken from each trial state. They give the moments up to k = 2 `steps`.

    Example:
        >>> import rovib_pl
        >>> from rovib_pl.simulation import exact_walk, moment_levels, product_states
        >>> co = rovib_pl.builtin("co")
        >>> grid = rovib_pl.start_grid(co, count=3, sizes=8)
        >>> found = moment_levels(exact_walk(co, grid), product_states(co, grid, 2), 1)
        >>> len(found.moments) == 2 * found.steps + 1
        True
    """

    energies: np.ndarray
    residuals: np.ndarray
    moments: np.ndarray
    steps: int

    def __repr__(self) -> str:
        levels = np.array2string(self.energies, precision=2, separator=", ", threshold=6)
        return f"MomentLevels({levels} cm^-1, {self.steps} steps)"


def moment_levels(
    walk: NarrowWalk,
    states: ArrayLike,
    count: int,
    *,
    residual: float | None = None,
    device: str = "default.qubit",
    progress: Progress = silent,
) -> MomentLevels:
    """Find the lowest levels that some trial states overlap, from tens of steps of the walk.

    Args:
        walk: The walk, from `narrow_walk` or `exact_walk`.
        states: Real trial states on the grid points, one to a row. A level that is degenerate m
            times needs m of them that overlap it.
        count: How many levels, at most the number of states.
        residual: The walk goes on until each level has a residual below this, in cm^-1. Its error
            is then about the square of that over the distance to the next level. The default is
            0.1, or zeta / 1e6 if that is more.
        device: "default.qubit" or "lightning.qubit".
        progress: A function that is told the stage and the fraction done.

    Returns:
        The levels, their residuals and the moments.

    Raises:
        LimitError: If the levels have not settled after 6000 steps over all the states.

    Example:
        >>> import rovib_pl
        >>> from rovib_pl.simulation import exact_walk, moment_levels, product_states
        >>> co = rovib_pl.builtin("co")
        >>> grid = rovib_pl.start_grid(co, count=3, sizes=8)
        >>> trials = product_states(co, grid, 3, kind="harmonic")
        >>> moment_levels(exact_walk(co, grid), trials, 2).energies.round()
        array([1082., 3225.])
    """
    given = np.asarray(states)
    if given.ndim < 2 or not len(given) or np.iscomplexobj(given):
        raise InputError("the trial states must be a stack of real vectors, one to a row")
    count = check_whole("count", count, 1, len(given))
    least = LEAST_RESIDUAL * walk.zeta
    residual = max(0.1, least) if residual is None else residual
    if not least <= residual < math.inf:
        raise InputError(f"the residual must be finite and at least {least:.2g}; got {residual}")
    check_memory(len(walk.wires), SMALLER_PROBLEM, (len(given) + 1) // 2)
    trials = np.array([walk.register_state(state) for state in given])
    most_steps, check, first, done = max(MOST_VECTORS // len(trials), 2), 8, None, 0.0
    if len(walk.wires) >= 24:
        message = f"on {len(walk.wires)} wires this takes from many minutes to hours"
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    for steps, moments in enumerate(_moments(walk, trials, device), start=1):
        progress(f"walk step {steps}", done)
        if steps < min(check, most_steps):
            continue
        cosines, errors = _ritz(np.array(moments), count + 1)
        energies, errors = walk.shift + walk.zeta * cosines, walk.zeta * errors
        found = MomentLevels(energies[:count], errors[:count], np.array(moments), steps)
        excess = _excess(energies, errors, count, residual)
        if excess <= 1:
            return found
        if steps >= most_steps:
            break
        first, check = first or excess, math.ceil(_GROWTH * steps)
        done = max(done, 1 - math.log(excess) / math.log(first))  # residuals fall exponentially
    raise LimitError(
        f"the levels have not settled to {residual:g} cm^-1 after {steps} steps of the walk; "
        "ask for fewer levels, or use a method with a smaller zeta",
        closest=found,
    )


def _moments(walk: NarrowWalk, trials: np.ndarray, device: str) -> Iterator[list[np.ndarray]]:
    """The moments so far, after each step. A step gives two more."""
    step, size = state_map(device, len(walk.wires), [walk.step()]), trials.shape[1]
    # The walk is real, so one run carries two trial states as its real and imaginary parts.
    paired = np.pad(trials, ((0, len(trials) % 2), (0, 0)))
    lengths = np.sqrt(np.sum(paired.reshape(-1, 2 * size) ** 2, axis=1))
    states = [
        np.pad((real + 1j * imaginary) / length, (0, 2 ** len(walk.wires) - size))
        for real, imaginary, length in zip(paired[::2], paired[1::2], lengths, strict=True)
    ]
    moments, before = [trials @ trials.T], trials
    while True:
        for run, state in enumerate(states):
            states[run] = step(state)
        blocks = np.array([state[:size] for state in states]) * lengths[:, None]
        now = np.stack([blocks.real, blocks.imag], axis=1).reshape(-1, size)[: len(trials)]
        across = (now @ before.T + before @ now.T) / 2
        moments.append(2 * across - moments[1] if len(moments) > 1 else across)
        moments.append(2 * now @ now.T - moments[0])
        before = now
        yield moments


def _ritz(moments: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The block's lowest Ritz values, and the norms of their residuals."""
    orders = np.arange(len(moments) // 2)

    def between_vectors(series: np.ndarray) -> np.ndarray:
        blocks = (series[orders[:, None] + orders] + series[abs(orders[:, None] - orders)]) / 2
        return blocks.transpose(0, 2, 1, 3).reshape(len(orders) * series.shape[1], -1)

    def times_block(series: np.ndarray) -> np.ndarray:
        return (series[1:] + series[abs(np.arange(len(series) - 1) - 1)]) / 2

    lengths, axes = eigh(between_vectors(moments), driver="evd")
    kept = lengths > _RESOLVED * lengths[-1]
    frame, once = axes[:, kept] / np.sqrt(lengths[kept]), times_block(moments)
    wanted = (0, min(count, frame.shape[1]) - 1)
    values, vectors = eigh(frame.T @ between_vectors(once) @ frame, subset_by_index=wanted)
    vectors = frame @ vectors
    images = between_vectors(times_block(once)) @ vectors
    squares = np.sum(vectors * images, axis=0)
    return values, np.sqrt(abs(squares - values**2))


def _excess(energies: np.ndarray, errors: np.ndarray, count: int, residual: float) -> float:
    """The largest ratio of a residual to what is allowed, so that 1 or less means converged.

    The next Ritz value must also be well clear of the wanted ones, or it might yet sink below.
    """
    if len(energies) < count:
        raise InputError(f"the trial states reach only {len(energies)} levels; give more of them")
    allowed = residual + np.maximum(energies - energies[count - 1], 0) / 20
    return float(np.max(errors / allowed))
