"""A sum-of-products potential as the paper loads it: by one WH-QROM over all its modes."""

import dataclasses
import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from rovib_pl._arrays import Array, namespace
from rovib_pl.circuits.blocks.ideal import IdealGates, Wires, flag
from rovib_pl.circuits.blocks.walsh_sum import WalshSumEncoding
from rovib_pl.circuits.lookup.sparse_spectrum import SparseSpectrum
from rovib_pl.encoding.nodes.base import Leaf
from rovib_pl.encoding.padding import register_size
from rovib_pl.encoding.quantise import LeafOptions, Quantiser, Site
from rovib_pl.hamiltonian.product import Chain, as_table
from rovib_pl.hamiltonian.terms import ProductSum

# Each trial of the bits measures every term in the states, so a longer series gets the first
# guess alone. That is over ten times as quick, and costs about twice the T gates.
_MOST_SEARCHED_TERMS = 30_000


@dataclass(frozen=True, eq=False)
class WalshPotential(Leaf):
    """A `series` on whole registers, whose values all lie within `norm` of `centre`.

    Once quantised, the series is the sum of the Walsh functions that the gates add.
    """

    series: ProductSum
    centre: Array
    norm: Array

    is_diagonal = True
    ancillas = 1

    @property
    def modes(self) -> tuple[int, ...]:
        return self.series.modes

    @property
    def shift(self) -> Array:  # type: ignore[override]
        return self.centre

    @functools.cached_property
    def spectrum(self) -> SparseSpectrum:
        return SparseSpectrum.of(self.series)

    @property
    def is_slow(self) -> bool:
        return len(self.spectrum.coefficients) > _MOST_SEARCHED_TERMS

    def chains(self, sizes: Sequence[int]) -> list[Chain]:
        pairs = zip(self.series.functions, self.modes, strict=True)
        functions = tuple(np.asarray(rows)[:, : sizes[mode]] for rows, mode in pairs)
        return [(dataclasses.replace(self.series, functions=functions),)]

    def sites(self, weight: float) -> Iterator[tuple[Site, float]]:
        yield Site(self, "potential"), weight

    def first_bits(self, site: Site, ratio: float) -> int:
        # Each term is rounded on its own, and their errors add up about as a random walk does.
        return super().first_bits(site, ratio * math.sqrt(len(self.spectrum.coefficients) + 1))

    def least_norm(self, quantiser: Quantiser) -> float:
        """A norm that holds the series however its terms are rounded, so that no sum overflows."""
        options = quantiser.options(Site(self, "potential"))
        dropped, constant = self._truncation(options)
        sizes, units = abs(self.spectrum.coefficients), 2 ** options.bits[0]
        needed = max(float(self.norm), 1e-12) + sizes[:dropped].sum() + abs(constant)
        # The rounding grows with the norm. Each pass gives a smaller norm that is still enough.
        norm = (needed + sizes[dropped:].sum()) / (1 - 4 / units)
        for _ in range(3):
            norm = (needed + np.minimum(sizes[dropped:], norm / units).sum()) / (1 - 4 / units)
        return float(norm)

    def rounded(self, norm: float, options: LeafOptions) -> Self:
        (bits,), spectrum = options.bits, self.spectrum
        dropped, constant = self._truncation(options)
        unit, mean = 2 * norm / 2**bits, spectrum.constant + constant
        codes = np.rint(spectrum.coefficients / unit).astype(np.int64)
        codes[:dropped] = 0
        kept = np.flatnonzero(codes)
        # The register counts down from the top of the range, placed so as to keep the mean exact.
        start = round((float(self.centre) + norm - mean) / unit)
        circuit = WalshSumEncoding.design(
            spectrum.masks[kept],
            -codes[kept],
            start,
            sum(size.bit_length() - 1 for size in spectrum.sizes),
            bits,
            options.style,
            narrow=options.lookups is None,
        )
        return dataclasses.replace(
            self,
            series=spectrum.as_products(self.modes, kept, np.append(unit * codes[kept], mean)),
            centre=mean + start * unit - norm,
            norm=norm,
            circuit=circuit,
            error=float(abs(unit * codes - spectrum.coefficients).sum()) + abs(constant),
        )

    def ideal(self, system: Wires, ancilla: Wires) -> IdealGates:
        norm = self._ideal_norm(abs(self.centre) + self.norm)
        return (flag(system, ancilla[0], (as_table(self.series).values - self.centre) / norm),)

    def _truncation(self, options: LeafOptions) -> tuple[int, float]:
        """How many of the smallest terms are dropped, and the constant that is added for them."""
        if not options.truncation or options.marginal is None:
            return self.spectrum.droppable(options.truncation), 0.0
        key = options.truncation, options.marginal
        if key not in self._truncations:
            marginals = []
            for mode, size in zip(self.modes, self.spectrum.sizes, strict=True):
                rows = options.marginal((mode,))
                levels = rows[rows.sum(axis=1) > 0.5]  # the other rows couple two levels
                marginals.append(np.pad(levels, [(0, 0), (0, size - levels.shape[1])]).clip(0))
            self._truncations[key] = self.spectrum.droppable_by_levels(key[0], marginals)
        return self._truncations[key]

    @functools.cached_property
    def _truncations(self) -> dict[object, tuple[int, float]]:
        return {}

    def __getstate__(self) -> dict[str, object]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}


def walsh_potential(series: ProductSum, top: Array | None) -> WalshPotential:
    """The leaf for a series, with its padded points lifted above the energy `top`.

    Its range is a bound: exact for each mode's own part, and term by term for the couplings.
    """
    xp, index = namespace(series, top), np.asarray(series.index)
    orders, values = np.count_nonzero(index, axis=1), xp.asarray(series.coefficients)
    couples = orders > 1
    constant = values[orders == 0].sum()
    own = [
        values[terms] @ xp.asarray(rows)[index[terms, k]]
        for k, rows in enumerate(series.functions)
        for terms in [(orders == 1) & (index[:, k] > 0)]
    ]
    # On a padded point a mode's couplings vanish, and its own part lifts the well's floor to `top`.
    lift = 0.0 if top is None else top - constant - sum(part.min() for part in own)
    functions, low, high = [], values[couples], values[couples]
    for k, (rows, part) in enumerate(zip(series.functions, own, strict=True)):
        spare = register_size(len(part)) - len(part)
        own[k] = xp.append(part, xp.maximum(part.max(), part.min() + lift) * np.ones(spare))
        rows = xp.pad(xp.asarray(rows)[1:], [(0, 0), (0, spare)])
        functions.append(xp.vstack([np.ones(len(own[k])), rows, own[k]]))
        ends = [end(functions[k], axis=1)[index[couples, k]] for end in (xp.min, xp.max)]
        corners = xp.stack([bound * end for bound in (low, high) for end in ends])
        low, high = corners.min(axis=0), corners.max(axis=0)
    low = constant + low.sum() + sum(part.min() for part in own)
    high = constant + high.sum() + sum(part.max() for part in own)
    singles = np.diag([len(rows) - 1 for rows in functions])
    padded = ProductSum(
        series.modes,
        tuple(functions),
        np.vstack([index[orders != 1], singles]),
        xp.append(values[orders != 1], np.ones(len(own))),
    )
    return WalshPotential(padded, (high + low) / 2, (high - low) / 2)
