"""The self-consistent field of a sum of products: where the solver starts, and in what order."""

import heapq
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from rovib_pl.solvers.train.products import Products

_ROUNDS = 6  # the field is only a start, and the sweeps mend what more rounds would
# A function that overlaps the well less than this, beside the best, lies outside it. More would
# cast out real levels of a narrow well, and less would let in a hole at the edge of a small grid.
_OUTSIDE = 0.05


@dataclass(frozen=True, eq=False)
class MeanField:
    """Each mode's `functions` (points, functions) and their `excitations`, in the others' field.

    `energy` is that of the product of the lowest functions. If a mode `has_hole`, with functions
    below those of its well, all that lie outside the well are ranked last.
    """

    functions: tuple[np.ndarray, ...]
    excitations: tuple[np.ndarray, ...]
    energy: float
    has_hole: bool

    def lowest(self, count: int) -> np.ndarray:
        """The quantum numbers (count, modes) of the lowest products of functions."""
        ground = (0,) * len(self.functions)
        queue, seen, found = [(0.0, ground)], {ground}, []  # type: ignore[var-annotated]
        while queue and len(found) < count:
            energy, quanta = heapq.heappop(queue)
            found.append(quanta)
            for mode, (v, ladder) in enumerate(zip(quanta, self.excitations, strict=True)):
                raised = (*quanta[:mode], v + 1, *quanta[mode + 1 :])
                if v + 1 < len(ladder) and raised not in seen:
                    seen.add(raised)
                    heapq.heappush(queue, (energy + ladder[v + 1] - ladder[v], raised))
        return np.array(found)

    def excitation(self, densities: Mapping[int, np.ndarray]) -> np.ndarray:
        """The field's excitation energy in states with these density matrices of each mode."""
        matrices = ((f * e) @ f.T for f, e in zip(self.functions, self.excitations, strict=True))
        return np.sum([np.tensordot(densities[k], m) for k, m in enumerate(matrices)], axis=0)

    def densities(self, count: int) -> list[np.ndarray]:
        """Each mode's density matrix in the lowest `count` products, with a tail above them."""
        densities = []
        for functions, quanta in zip(self.functions, self.lowest(count).T, strict=True):
            size = len(functions)
            weights = np.bincount(quanta, minlength=size) / len(quanta)
            weights += np.maximum(0.1 * 0.2 ** np.arange(size), 1e-6)
            densities.append((functions * (weights / weights.sum())) @ functions.T)
        return densities


def mean_field(products: Products, guesses: Sequence[np.ndarray]) -> MeanField:
    """The field that iteration reaches from one function for each mode, its `guesses`."""
    modes = range(len(guesses))
    terms = [np.flatnonzero(products.index[:, mode]) for mode in modes]
    numbers = [products.index[terms[mode], mode] for mode in modes]

    def means(mode: int, function: np.ndarray) -> np.ndarray:
        values = function @ products.matrices[mode] @ function
        return np.where(abs(values) < 1e-30, 1e-30, values)[numbers[mode]]  # so as to divide by it

    factors = [means(mode, guesses[mode]) for mode in modes]
    functions, excitations = list(guesses), list(guesses)
    holes = [False] * len(guesses)
    for _ in range(_ROUNDS):
        values = products.coefficients.copy()
        for mode in modes:
            values[terms[mode]] *= factors[mode]
        for mode in modes:
            matrices, others = products.matrices[mode], values[terms[mode]] / factors[mode]
            field = np.tensordot(np.bincount(numbers[mode], others, len(matrices)), matrices, 1)
            excitations[mode], functions[mode], holes[mode] = _well_first(field, guesses[mode])
            factors[mode] = means(mode, functions[mode][:, 0])
            values[terms[mode]] = others * factors[mode]
    return MeanField(tuple(functions), tuple(excitations), float(values.sum()), any(holes))


def _well_first(field: np.ndarray, guess: np.ndarray) -> tuple[np.ndarray, np.ndarray, bool]:
    """A mode's excitations and functions, and whether its lowest lies outside the guess's well."""
    energies, functions = np.linalg.eigh(field)
    overlaps = (np.abs(guess) @ np.abs(functions)) ** 2
    is_outside = overlaps < _OUTSIDE * overlaps.max()
    if is_outside[0]:
        order = np.argsort(is_outside, kind="stable")
        energies, functions = (
            np.where(is_outside, energies[-1], energies)[order],
            functions[:, order],
        )
    return energies - energies[0], functions, bool(is_outside[0])


def coupled_order(products: Products, field: MeanField, count: int) -> tuple[int, ...]:
    """An order of the modes that keeps strongly coupled ones close, so that bonds stay small."""
    modes = len(products.sizes)
    squares, heights = products.coefficients**2, np.zeros(len(products.index))
    for mode, density in enumerate(field.densities(count)):
        matrices, numbers = products.matrices[mode], products.index[:, mode]
        squares *= np.einsum("jpq,jpq->j", matrices @ density, matrices)[numbers]
        heights += (numbers > 0) * field.excitations[mode][:2].max()
    # A term's weight in the states is, to first order, its size over the excitation that it makes.
    weights = squares / (squares + heights**2 + 1e-300)
    involves = csr_array(products.index > 0).astype(float)
    coupling = (involves.T @ involves.multiply(weights[:, None])).toarray()
    np.fill_diagonal(coupling, 0)
    distances = abs(np.subtract.outer(range(modes), range(modes)))
    fiedler = np.linalg.eigh(np.diag(coupling.sum(axis=1)) - coupling)[1][:, :2][:, -1]
    quanta = [ladder[:2].max() for ladder in field.excitations]
    starts = (np.argsort(key, kind="stable").tolist() for key in (fiedler, quanta))
    return tuple(min(_improved(order, coupling, distances) for order in starts)[1])


def _improved(
    order: list[int], coupling: np.ndarray, distances: np.ndarray
) -> tuple[float, list[int]]:
    """The sum of coupling times distance, and the order, once no move of one mode lowers it."""

    def cost(trial: list[int]) -> float:
        return float(np.vdot(coupling[trial][:, trial], distances))

    best, before = cost(order), np.inf
    while best < before * (1 - 1e-3):
        before = best
        for mode in order:
            rest = [other for other in order if other != mode]
            trials = ([*rest[:place], mode, *rest[place:]] for place in range(len(order)))
            best, order = min((cost(trial), trial) for trial in trials)
    return best, order
