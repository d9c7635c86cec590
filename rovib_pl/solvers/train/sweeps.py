"""Sweeps of the density-matrix renormalisation group over a block tensor train.

The sweeps work in single precision, which is twice as fast. That errs in the states by about one
part in a million, and so in energies that are then evaluated in double precision by far less.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import eigh

from rovib_pl.solvers.train.measure import environments, expectation, mirrored
from rovib_pl.solvers.train.mpo import Half, Site
from rovib_pl.solvers.train.site_problem import Separable, SiteProblem, improved
from rovib_pl.solvers.train.train import Train

# The weight, beside the states' own, of what the operator would add to them. More finds weak
# couplings sooner, and leaves less of a bond to the states themselves.
_EXPANSION = 0.3
# The weight of the states above the wanted ones. More places them better, at larger bonds.
_GUARD_WEIGHT = 0.1


@dataclass(frozen=True, eq=False)
class Compressed:
    """A Hamiltonian's `sites`, the `sizes` of its bonds' operators, and a level `spacing`."""

    sites: Sequence[Site]
    sizes: Sequence[np.ndarray]
    spacing: float


@dataclass(frozen=True, eq=False)
class Swept:
    """A train of orthonormal states with their `energies`, and the `work` that its sweep took.

    `rise` is the energy that each state lost to the truncations, summed over the sweep. `cuts`
    are the bonds that it left at each step, which differ on the way there and the way back.
    """

    train: Train
    energies: np.ndarray
    rise: np.ndarray
    work: float
    cuts: tuple[int, ...]


def diagonalised(train: Train, sites: Sequence[Site]) -> tuple[Train, np.ndarray]:
    """The eigenstates within the span of the train's states, and their energies."""
    rows = np.linalg.qr(train.block.reshape(len(train.block), -1).T.astype(float))[0].T
    train = replace(train, block=rows.reshape(train.block.shape))
    energies, mixtures = np.linalg.eigh(expectation(train, sites))
    return replace(train, block=np.tensordot(mixtures.T, train.block, 1)), energies


# Single-precision products can warn of invalid values and yet be finite, so the result is checked.
@np.errstate(invalid="ignore")
def sweep(
    hamiltonian: Compressed,
    train: Train,
    count: int,
    cutoff: float,
    follows: bool,
    cuts: Sequence[int] = (),
) -> Swept:
    """Improve the block at every site, from the middle to one end, to the other, and back.

    The first `count` states are wanted. A bond keeps its nth Schmidt vector if the weight is over
    `cutoff` times n squared, which is in step with the cost of keeping it. The `cuts` of an earlier
    sweep, if given, set the bonds instead. If it `follows`, the states are chosen by their overlap
    and not their energy.
    """
    walker = _Walker(hamiltonian, train, count, cutoff, follows, cuts)
    for _ in range(2):
        while walker.train.after:
            walker.advance()
        walker.turn()
    while len(walker.train.before) < len(train.before):
        walker.advance()
    walker.improve()
    train, energies = diagonalised(walker.train, hamiltonian.sites)
    if not np.isfinite(train.block).all():
        raise FloatingPointError("the tensor-train solver's states are not finite")
    return Swept(train, energies, walker.rise, walker.work, tuple(walker.cuts))


class _Walker:
    """The block on its way along the train. It always moves right, and turns by mirroring."""

    def __init__(
        self,
        hamiltonian: Compressed,
        train: Train,
        count: int,
        cutoff: float,
        follows: bool,
        cuts: Sequence[int],
    ) -> None:
        self.train = replace(train, block=train.block.astype(np.float32))
        self.rise, self.work = np.zeros(len(train.block)), 0.0
        self._cutoff, self._follows, self._spacing = cutoff, follows, hamiltonian.spacing
        self._weights = np.where(np.arange(len(train.block)) < count, 1, _GUARD_WEIGHT) / count
        self.cuts = list(cuts)
        self._step = 0
        self._energies: np.ndarray | None = None
        sites = [site.single() for site in hamiltonian.sites]
        self._sites = [sites, mirrored(sites)]
        # The size of the operator beyond each bond: they are normalised on the train's right.
        sizes = [values.astype(np.float32) for values in hamiltonian.sizes]
        self._sizes = [[np.ones_like(values) for values in sizes], sizes[::-1]]
        self._left = environments(train.before, self._sites[0])
        self._right = environments(train.after, self._sites[1])

    def turn(self) -> None:
        self.train, self._left, self._right = self.train.mirrored(), self._right, self._left
        self._sites.reverse()
        self._sizes.reverse()

    def improve(self) -> tuple[Half, Separable]:
        site = self._sites[0][len(self.train.before)]
        problem = SiteProblem(self._left[-1], site, self._right[-1])
        block = np.ascontiguousarray(self.train.block)
        model = Separable(problem, block, self._spacing)
        # A step is not worth taking if it gains no more than the last Schmidt vector of a bond.
        enough = self._cutoff * max(block.shape[2:]) ** 2 * self._spacing / self._weights
        arrival, energies, block = improved(problem, model, block, enough / 10, self._follows)
        if self._energies is not None:
            self.rise += arrival - self._energies
        self.train, self._energies = replace(self.train, block=block), energies
        self.work += problem.work
        return problem.half, model

    def advance(self) -> None:
        half, model = self.improve()
        count, _, _, right = self.train.block.shape
        rows = self.train.unfolded() * np.repeat(np.sqrt(self._weights), right)
        added = self._expansion(rows, half, model)
        density = rows @ rows.T + _EXPANSION * (added @ added.T)
        weights, columns = eigh(density, driver="evd", check_finite=False)
        if self._step == len(self.cuts):
            floors = self._cutoff * np.arange(1, len(weights) + 1) ** 2
            self.cuts.append(max(int(np.count_nonzero(weights[::-1] > floors)), count))
        self.train = self.train.advanced(columns[:, ::-1][:, : self.cuts[self._step]])
        self._step += 1
        self._left.append(half.passed(self.train.before[-1].astype(np.float32)))
        self._right.pop()
        self.work += 2 * len(rows) ** 2 * (rows.shape[1] + added.shape[1] + 6 * len(rows))

    def _expansion(self, rows: np.ndarray, half: Half, model: Separable) -> np.ndarray:
        """Vectors, on the left of the next bond, that first-order theory would add to the states.

        Without them a bond could never gain what only couples to states that the other side lacks.
        """
        count, points, left, right = self.train.block.shape
        width = min(max(right // 3, count), *rows.shape)
        largest = rows[:, np.argsort(-np.einsum("ij,ij->j", rows, rows))[:width]]
        leading = rows @ np.linalg.qr(rows.T @ largest)[0]  # nearly the leading Schmidt vectors
        images = half.times(leading.astype(np.float32).reshape(points, left, -1))
        images *= self._sizes[0][len(self.train.before) + 1][:, None]
        return model.left_divided(images.reshape(points, left, -1)).astype(float)
