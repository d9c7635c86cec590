"""Each mode's problem among the states of all the other modes, small enough to solve whole."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rovib_pl.hamiltonian.terms import Hamiltonian
from rovib_pl.solvers.states import States
from rovib_pl.solvers.train.measure import environments, exact_sites, mirrored
from rovib_pl.solvers.train.mpo import Site
from rovib_pl.solvers.train.products import ROUNDING, products_of
from rovib_pl.solvers.train.site_problem import SiteProblem
from rovib_pl.solvers.train.train import Train, leading_columns


@dataclass(frozen=True, eq=False)
class ModeProblem:
    """A Hamiltonian on one mode's points p, times a few orthonormal states a of the other modes.

    Those are the leading Schmidt vectors of the target states. `coefficients[level, a, p]` are the
    targets themselves, and `matrix[a, p, b, q]` is the Hamiltonian.
    """

    coefficients: np.ndarray
    matrix: np.ndarray

    def split(self, operators: np.ndarray) -> np.ndarray:
        """The R_j (j, a, b) for which the Hamiltonian is sum_j R_j x `operators`[j].

        The operators (j, p, q) must span those through which the mode appears. Where they depend on
        each other, the least R_j are chosen.
        """
        rows = np.reshape(operators, (len(operators), -1))
        norms = np.linalg.norm(rows, axis=1)[:, None] + 1e-300
        inverse = np.linalg.pinv(rows / norms, 1e-9).T / norms
        return np.tensordot(inverse.reshape(np.shape(operators)), self.matrix, ((1, 2), (1, 3)))


def mode_problems(
    states: States, hamiltonian: Hamiltonian, most: int = 40, bond: int = 40, least: float = 1e-9
) -> list[ModeProblem]:
    """Each mode's ModeProblem, among at `most` so many states that each have `least` weight.

    The targets are first cut to `bond`. That raises all the levels of a problem alike, and so
    hardly changes the differences between grids, which are what it is for.
    """
    train = states.as_train().truncated(bond)
    sites = exact_sites(products_of(hamiltonian, states.sizes), train.order)
    found = {}
    for side, ordered in ((train, sites), (train.mirrored(), mirrored(sites))):
        for moved, problem in _outwards(side, ordered, bond):
            found[moved.order[len(moved.before)]] = _projected(moved.block, problem, most, least)
    return [found[mode] for mode in sorted(found)]


def _outwards(train: Train, sites: list[Site], bond: int) -> Iterator[tuple[Train, SiteProblem]]:
    """The train with its block at each site from here to the right end, and that site's problem."""
    left = environments(train.before, sites)[-1]
    for right in environments(train.after, mirrored(sites))[::-1]:
        problem = SiteProblem(left, sites[len(train.before)], right)
        yield train, problem
        if train.after:
            train = train.moved(len(train.before) + 1, bond)
            left = problem.half.passed(train.before[-1])


def _projected(block: np.ndarray, problem: SiteProblem, most: int, least: float) -> ModeProblem:
    count, points, left, right = block.shape
    rows = block.reshape(count * points, -1)
    others = leading_columns(rows.T, most, least).T
    coefficients = (rows @ others.T).reshape(count, points, -1).swapaxes(1, 2)
    site, shaped = problem.site, others.reshape(-1, left, right)

    # The diagonal is a sum of a few functions of the point, so only those need contracting.
    functions, sizes, _ = np.linalg.svd(site.diagonal.reshape(points, -1), full_matrices=False)
    functions = functions[:, sizes >= ROUNDING * sizes[0]]
    parts = np.tensordot(functions.T, site.diagonal, 1)
    plain = Site(parts, site.left[:, :0], site.matrices[:0], site.right[:0])
    repeated = np.repeat(shaped[:, None], len(plain.diagonal), axis=1)
    images = SiteProblem(problem.left, plain, problem.right)(repeated)
    diagonal = functions @ np.tensordot(shaped, images, ((1, 2), (2, 3))).swapaxes(1, 2)
    matrix = np.einsum("apb,pq->apbq", diagonal, np.eye(points))

    lefts, rights = site.left.T @ problem.left, site.right @ problem.right
    for channel, own in enumerate(site.matrices):
        moved = lefts[:, channel] @ shaped @ rights[:, channel].T
        matrix += np.einsum("ab,pq->apbq", others @ moved.reshape(others.shape).T, own)
    return ModeProblem(coefficients, matrix)
