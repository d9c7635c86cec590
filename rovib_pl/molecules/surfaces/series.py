"""A surface as a sparse sum of products of functions of one coordinate each."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from math import comb, prod
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from rovib_pl._arrays import Array, namespace
from rovib_pl.molecules.molecule import Model, Surface
from rovib_pl.molecules.surfaces.axes import Axis, on_axes
from rovib_pl.molecules.surfaces.chunks import in_chunks
from rovib_pl.molecules.surfaces.polynomial import Polynomial

# From values of one coordinate (points,) to its functions (functions, points). Row 0 is all ones.
ModeFunctions: TypeAlias = Callable[[Array], Array]

FORMS = ("morse", "cosine", "plain")


@dataclass(frozen=True)
class Variable:
    """One of 1 - exp(-scale (q - q0)), cos(scale q) - cos(scale q0) and scale (q - q0)."""

    form: str
    reference: float
    scale: float
    periodic: bool

    def __call__(self, coordinate: Array) -> Array:
        xp = namespace(coordinate)
        if self.form == "cosine":
            return xp.cos(self.scale * coordinate) - np.cos(self.scale * self.reference)
        displacement = coordinate - self.reference
        if self.periodic:  # the cut lies opposite the reference, as far away as it can be
            displacement = (displacement + np.pi) % (2 * np.pi) - np.pi
        scaled = self.scale * displacement
        return -xp.expm1(-scaled) if self.form == "morse" else scaled


@dataclass(frozen=True, eq=False)
class Powers:
    """Function n of a coordinate is the product over i of variables[i] ** powers[n, i]."""

    variables: tuple[Variable, ...]
    powers: np.ndarray

    def __call__(self, coordinate: Array) -> Array:
        xp, factors = namespace(coordinate), []
        for variable, powers in zip(self.variables, self.powers.T, strict=True):
            y, ladder = variable(coordinate), [xp.ones_like(coordinate)]
            for _ in range(powers.max()):
                ladder.append(ladder[-1] * y)
            factors.append(xp.stack(ladder)[powers])
        return prod(factors[1:], start=factors[0])


@dataclass(frozen=True, eq=False)
class Series:
    """sum_t coefficients[t] prod_k functions[k](q_k)[index[t, k]], at points (points, modes).

    A 0 in `index` means that the term does not involve that mode. JAX can trace it.
    """

    functions: tuple[ModeFunctions, ...]
    index: np.ndarray
    coefficients: np.ndarray

    @classmethod
    def polynomial(
        cls,
        powers: ArrayLike,
        coefficients: ArrayLike,
        variables: Sequence[Variable] | None = None,
    ) -> "Series":
        """Monomials in one variable for each mode, by default the coordinate itself."""
        index = np.asarray(powers, dtype=int)
        variables = variables or [Variable("plain", 0.0, 1.0, periodic=False)] * index.shape[1]
        pairs = zip(variables, index.max(axis=0), strict=True)
        functions = tuple(Powers((y,), np.arange(top + 1)[:, None]) for y, top in pairs)
        return cls(functions, index, np.asarray(coefficients, dtype=float)).merged()

    def __call__(self, points: Array) -> Array:
        return in_chunks(self._energies, points)

    def merged(self) -> "Series":
        """The same sum with like terms added up, in their first order, and no zero among them."""
        rows = np.ascontiguousarray(self.index, dtype=np.int16)
        keys = rows.view(f"V{rows.shape[1] * rows.itemsize}").ravel()
        _, first, which = np.unique(keys, return_index=True, return_inverse=True)
        sums = np.bincount(first[which], self.coefficients, len(rows))
        kept = (sums != 0) | (np.arange(len(rows)) == np.abs(sums).argmax())
        return replace(self, index=self.index[kept], coefficients=sums[kept])

    def truncated(self, order: int, point: np.ndarray) -> "Series":
        """The expansion about `point` in terms of at most `order` modes.

        Where the functions vanish at that point, as a force field's do, the other terms just go.
        """
        is_long = np.count_nonzero(self.index, axis=1) > order
        if not is_long.any():
            return self
        at_rest = [f(point[k : k + 1])[:, 0] for k, f in enumerate(self.functions)]
        rows, values = list(self.index[~is_long]), list(self.coefficients[~is_long])
        for row, coefficient in zip(self.index[is_long], self.coefficients[is_long], strict=True):
            modes = np.flatnonzero(row)
            for size in range(order + 1):
                for moved in map(list, combinations(modes, size)):
                    if held := prod(at_rest[k][row[k]] for k in modes if k not in moved):
                        rows.append(row * np.isin(np.arange(len(row)), moved))
                        values.append(coefficient * held * cut_weight(len(modes), order, size))
        return replace(self, index=np.array(rows), coefficients=np.array(values)).merged()

    @cached_property
    def _polynomial(self) -> Polynomial:
        return Polynomial.from_terms(self.index, self.coefficients)

    def _energies(self, points: Array) -> Array:
        values = [f(points[:, k]) for k, f in enumerate(self.functions)]
        return self._polynomial.of_table(function_table(values))


def function_table(values: Sequence[Array]) -> Array:
    """Every mode's functions in one array, whose row (n * modes + k) is function n of mode k."""
    ranks = range(max(map(len, values)))
    return namespace(values).stack(
        [rows[n if n < len(rows) else 0] for n in ranks for rows in values]
    )


def cut_weight(modes: int, order: int, size: int) -> int:
    """The weight, in an expansion of that `order`, of a cut that displaces `size` of the modes."""
    return (-1) ** (order - size) * comb(modes - size - 1, order - size)


def series_on_axes(
    axes: Sequence[Axis], variables: Sequence[Variable], powers: Array, coefficients: Array
) -> Surface:
    """A polynomial in one variable of each axis. On a model's own coordinates it is a `Series`."""
    powers = np.asarray(powers, dtype=int)
    by_mode = defaultdict(list)
    for column, axis in enumerate(axes):
        by_mode[axis.mode].append(column)
    if None in by_mode:
        return on_axes(axes, Series.polynomial(powers, coefficients, variables))
    functions, index = [], []
    for mode in range(len(by_mode)):
        own = powers[:, by_mode[mode]]
        # With one variable, function n is its nth power.
        ladder = np.arange(own.max() + 1 if own.shape[1] == 1 else 1)[:, None] + 0 * own[0]
        distinct, which = np.unique(np.vstack([ladder, own]), axis=0, return_inverse=True)
        functions.append(Powers(tuple(variables[column] for column in by_mode[mode]), distinct))
        index.append(which.ravel()[len(ladder) :])
    return Series(
        tuple(functions), np.array(index).T, np.asarray(coefficients, dtype=float)
    ).merged()


def force_field_model(
    name: str,
    wavenumbers: ArrayLike,
    powers: ArrayLike,
    coefficients: ArrayLike,
    labels: Sequence[str] | None = None,
) -> Model:
    """sum_k (w_k / 2) (q_k^2 - d^2 / dq_k^2) + sum_t coefficients[t] prod_k q_k^powers[t, k].

    The q are dimensionless normal coordinates, and any factorials are inside the coefficients.
    """
    quanta = np.asarray(wavenumbers, dtype=float)
    modes = len(quanta)
    series = Series.polynomial(
        np.vstack([2 * np.eye(modes), np.reshape(powers, (-1, modes))]),
        np.concatenate([quanta / 2, np.ravel(coefficients)]),
    )
    names = tuple(labels or (f"q{mode + 1}" for mode in range(modes)))
    return Model(name, names, (None,) * modes, np.diag(quanta), np.zeros(modes), series)
