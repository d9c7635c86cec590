"""Grid points drawn from eigenstates, to measure what a change of potential does to the levels."""

from dataclasses import dataclass

import numpy as np

from rovib_pl.solvers.states import States


@dataclass(frozen=True, eq=False)
class StateSample:
    """Distinct grid points `index` (points, modes), and the states' `amplitudes` (levels, points).

    A point had the probability `chances` of being among them. Dividing by it makes a sum over the
    sample an unbiased estimate of the sum over the grid (Horvitz and Thompson's estimator).
    """

    energies: np.ndarray
    index: np.ndarray
    amplitudes: np.ndarray
    chances: np.ndarray

    def only(self, kept: np.ndarray) -> "StateSample":
        parts = self.index[kept], self.amplitudes[:, kept], self.chances[kept]
        return StateSample(self.energies, *parts)

    def weights(self, pairs: np.ndarray) -> np.ndarray:
        """For each pair of states, the weights that give a function's matrix element."""
        return self.amplitudes[pairs[:, 0]] * self.amplitudes[pairs[:, 1]] / self.chances

    def level_error(self, change: np.ndarray, gap: float) -> float:
        """The most that a level moves when the potential changes by `change` at these points.

        The change is diagonalised among the states, and twice the sampling error is added. Other
        states add the change's variance over their distance, which is taken to be `gap`.
        """
        matrix = self.amplitudes * (change / self.chances) @ self.amplitudes.T
        shifts = np.linalg.eigvalsh(np.diag(self.energies) + matrix) - self.energies
        shares = self.amplitudes**2 * (change / self.chances)
        noise = np.sqrt(shares**2 @ (1 - self.chances))
        return float((np.abs(shifts) + 2 * noise + shares @ change / gap).max())


def state_sample(states: States, draws: int, random: np.random.Generator) -> StateSample:
    """The distinct points among about `draws`, which are shared evenly among the states."""
    each = draws // len(states.energies)
    drawn = states.sample(each, random).reshape(-1, len(states.sizes))
    index = np.unique(drawn.astype(np.int16), axis=0)
    amplitudes = states.amplitudes(index)
    with np.errstate(divide="ignore"):
        chances = -np.expm1(each * np.log1p(-(amplitudes**2).clip(max=1)).sum(axis=0))
    return StateSample(states.energies, index, amplitudes, chances)
