"""The Walsh spectrum of a sum of products, which needs no table of the whole grid.

The spectrum of a product of one-mode functions is the outer product of their spectra. So a term
on L registers of b bits has at most 2**(L b) Walsh terms, however many registers there are.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import hadamard

from rovib_pl.errors import InputError
from rovib_pl.hamiltonian.terms import ProductSum

MAX_TERMS = 1 << 24  # Walsh terms while they are multiplied out, each of about 100 bytes
_NOISE = 1e-14  # a smaller share of a function's spectrum is rounding error, as where parity holds
_SAMPLES = 64  # points that estimate an error's variance: more are slower, and change little


@dataclass(frozen=True, eq=False)
class SparseSpectrum:
    """constant + sum_t coefficients[t] prod_j w(factors[t, j]), with the smallest terms first.

    Register k has `sizes[k]` points, a power of two. The factor k * max(sizes) + z stands for the
    Walsh function (-1)**(x_k . z) of that register, so that the factor 0 is the constant 1.
    """

    sizes: tuple[int, ...]
    constant: float
    factors: np.ndarray
    coefficients: np.ndarray

    @staticmethod
    def of(series: ProductSum) -> "SparseSpectrum":
        """The spectrum of a series whose functions are padded to whole registers."""
        sizes = tuple(functions.shape[1] for functions in series.functions)
        points, counts = max(sizes), [len(functions) for functions in series.functions]
        spectra = np.zeros((sum(counts), points))
        firsts = np.cumsum([0, *counts[:-1]])
        for first, functions, size in zip(firsts, series.functions, sizes, strict=True):
            spectra[first : first + len(functions), :size] = functions @ hadamard(size) / size
        spectra[abs(spectra) <= _NOISE * abs(spectra).max(axis=1, keepdims=True)] = 0
        registers = np.repeat(np.arange(len(sizes)), counts)

        # Each term lists its functions by their rows in `spectra`, which become factors in turn.
        index, coefficients = np.asarray(series.index), np.asarray(series.coefficients, float)
        order = max(np.count_nonzero(index, axis=1).max(initial=1), 1)
        factors = np.sort(np.where(index, index + firsts, 0), axis=1)[:, -order:].astype(np.int32)
        for slot in range(order):
            _check_terms(int(np.count_nonzero(spectra, axis=1)[factors[:, slot]].sum()))
            terms, masks = np.nonzero((spectra != 0)[factors[:, slot]])
            factors, rows = factors[terms], factors[terms, slot]
            factors[:, slot] = np.where(masks, registers[rows] * points + masks, 0)
            factors[:, : slot + 1].sort(axis=1)
            factors, coefficients = _merged(factors, coefficients[terms] * spectra[rows, masks])
        varies = factors.any(axis=1)
        kept = np.flatnonzero(varies & (coefficients != 0))
        kept = kept[np.argsort(abs(coefficients[kept]), kind="stable")]
        constant = float(coefficients[~varies].sum())
        return SparseSpectrum(sizes, constant, factors[kept], coefficients[kept])

    @cached_property
    def masks(self) -> np.ndarray:
        """Each term's address bits, as a Python integer. The first register has the top bits."""
        points, bits = max(self.sizes), [size.bit_length() - 1 for size in self.sizes]
        below = [sum(bits[k + 1 :]) for k in range(len(bits))]
        words = np.array([z << shift for shift in below for z in range(points)], object)
        return words[self.factors].sum(axis=1)

    def as_products(
        self, modes: Sequence[int], terms: np.ndarray, values: np.ndarray
    ) -> ProductSum:
        """The sum of some `terms` with these `values`, of which the last is the constant."""
        registers, masks = np.divmod(self.factors[terms], max(self.sizes))
        index = np.zeros((len(terms) + 1, len(self.sizes)), np.min_scalar_type(max(self.sizes)))
        rows, slots = np.nonzero(masks)
        index[rows, registers[rows, slots]] = masks[rows, slots]
        functions = tuple(hadamard(size, float) for size in self.sizes)
        return ProductSum(tuple(modes), functions, index, values)

    def droppable(self, max_error: float) -> int:
        """How many of the smallest terms can go, if no entry may change by over `max_error`."""
        return int(np.searchsorted(np.cumsum(abs(self.coefficients)), max_error, side="right"))

    def droppable_by_levels(
        self, max_error: float, marginals: Sequence[np.ndarray]
    ) -> tuple[int, float]:
        """How many can go if no level may shift by more, and the constant that stands in for them.

        `marginals[k]` has each level's probabilities on register k, and the levels are taken to be
        products of those. A shift is estimated as for a dense table: the mean of the error, plus
        its variance over the potential's standard deviation, which stands in for the gap to other
        levels. This chooses the terms, and the true shifts are measured afterwards.
        """
        means = np.cumsum(self._terms_under(marginals), axis=1)
        highest, lowest = means.max(axis=0), means.min(axis=0)
        random, typical = np.random.default_rng(0), [p.mean(axis=0) for p in marginals]
        points = [random.choice(len(p), _SAMPLES, p=p / p.sum()) for p in typical]
        first, second = np.zeros((2, len(self.coefficients)))
        for point in zip(*points, strict=True):
            certain = [np.eye(1, size, x) for size, x in zip(self.sizes, point, strict=True)]
            errors = np.cumsum(self._terms_under(certain)[0]) - (highest + lowest) / 2
            first, second = first + errors / _SAMPLES, second + errors**2 / _SAMPLES
        variances = np.maximum(second - first**2, 0)
        gap = np.sqrt(variances[-1:]) + max_error
        count = int(
            np.argmax(np.append((highest - lowest) / 2 + variances / gap > max_error, True))
        )
        return count, float(highest[count - 1] + lowest[count - 1]) / 2 if count else 0.0

    def _terms_under(self, probabilities: Sequence[np.ndarray]) -> np.ndarray:
        """The mean of each term under each product of the registers' `probabilities`."""
        means = np.zeros((len(probabilities[0]), len(self.sizes), max(self.sizes)))
        for k, (rows, size) in enumerate(zip(probabilities, self.sizes, strict=True)):
            means[:, k, :size] = rows @ hadamard(size)
        means[:, 0, 0], terms = 1, self.coefficients
        for column in self.factors.T:
            terms = terms * means.reshape(len(means), -1)[:, column]
        return terms


def _merged(factors: np.ndarray, coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The same sum with equal rows of `factors` added up."""
    order = np.lexsort(factors.T)
    factors = factors[order]
    is_new = np.append(True, (factors[1:] != factors[:-1]).any(axis=1))[: len(order)]
    return factors[is_new], np.bincount(np.cumsum(is_new) - 1, coefficients[order])


def _check_terms(terms: int) -> None:
    if terms > MAX_TERMS:
        raise InputError(
            f"this potential's Walsh spectrum has more than {MAX_TERMS} terms, too many to design "
            "a WH-QROM from; use fewer points, or the default method"
        )
