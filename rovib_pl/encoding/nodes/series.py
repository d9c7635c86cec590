"""Many products of one-mode factors, and squares of sums of them, behind shared lookups."""

import dataclasses
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import accumulate, pairwise
from typing import NamedTuple, Self

import numpy as np

from rovib_pl.circuits.blocks.preparation import Preparation, design_preparation
from rovib_pl.circuits.blocks.series import SeriesEncoding, TermRow, design_series
from rovib_pl.circuits.blocks.slots import DesignedSlot, Factor, design_slot
from rovib_pl.circuits.primitives.routine import Routine
from rovib_pl.encoding.compiler import Compiler
from rovib_pl.encoding.nodes.base import Leaf, Row
from rovib_pl.encoding.nodes.series_operator import Terms, equivalent_tree, operator_chains
from rovib_pl.encoding.quantise import LeafOptions, Quantiser, Site
from rovib_pl.hamiltonian.product import Chain


class SlotFactors(NamedTuple):
    """The factors that one slot can apply. Slots of one `name` have one precision."""

    name: str
    factors: tuple[Factor, ...]


@dataclass(frozen=True, eq=False)
class Series(Leaf):
    """`constant`, plus the terms of `linear`, plus B'B for each sum B of `squares`.

    A term is a coefficient times one factor from each slot, the first acting first. It has at most
    one factor that is not diagonal, and that comes last. A term of `linear` must be symmetric.
    `ground[k]` is a state of mode k's register; their product is near the lowest level's state.
    A square puts its zero at the block's -1, where phase estimation resolves energies best.
    """

    slots: tuple[SlotFactors, ...]
    constant: float
    linear: Terms
    squares: tuple[Terms, ...]
    ground: tuple[np.ndarray, ...]

    @property
    def modes(self) -> tuple[int, ...]:
        return tuple(range(len(self.ground)))

    @cached_property
    def norm(self) -> float:
        return self.linear.norm + self._squares_norm

    @cached_property
    def shift(self) -> float:  # type: ignore[override]
        return self.constant + self._squares_norm

    @property
    def is_slow(self) -> bool:
        return len(self.linear.coefficients) > 12000

    def chains(self, sizes: Sequence[int]) -> list[Chain]:
        factors = [slot.factors for slot in self.slots]
        return operator_chains(factors, self.constant, self.linear, self.squares, sizes)

    def compiled(self, compiler: Compiler) -> Routine:
        if not compiler.ideal:
            return super().compiled(compiler)
        factors, sizes = [slot.factors for slot in self.slots], [*map(len, self.ground)]
        tree = equivalent_tree(factors, self.constant, self.linear, self.squares, sizes)
        return compiler.routine(tree)

    def sites(self, weight: float) -> Iterator[tuple[Site, float]]:
        yield Site(self, "weights", "rows"), weight
        yield Site(self, "table", "coefficients"), weight
        shares: dict[tuple[str, str], float] = {}
        for slot, share in zip(self.slots, self._slot_shares, strict=True):
            names = [("table", slot.name)]
            names += [("angles", "bases")] * any(f.right is not None for f in slot.factors)
            shares |= {name: shares.get(name, 0.0) + share for name in names}
        for (kind, name), share in shares.items():
            yield Site(self, kind, name), weight * share  # type: ignore[arg-type]

    def first_bits(self, site: Site, ratio: float) -> int:
        """A low level feels only part of an error, and errors of many terms add at random.

        The guess is two bits high, as under a qubit limit a search can drop bits but not add them.
        """
        if site.kind == "weights":
            return 7 + len(self._rows).bit_length() // 2
        felt = {"coefficients": 1, "functions": 1 / 16, "bases": 1 / 16}.get(site.name, 1 / 2)
        return math.ceil(math.log2(max(ratio * felt, 1.0))) + 2

    def least_norm(self, quantiser: Quantiser) -> float:
        (bits,) = quantiser.options(Site(self, "weights", "rows")).bits
        return float(np.max(self._row_norms / _prepared(self, bits, None)[1]))

    def rounded(self, norm: float, options: LeafOptions) -> Self:
        bits = dict(zip((site.name for site, _ in self.sites(0.0)), options.bits, strict=True))
        preparation, shares = _prepared(self, bits["rows"], options.lookup_qubits)
        slots = self._designed_slots(bits, options.lookup_qubits)
        # Coefficients are whole multiples of about this, in units of the operator.
        unit = norm / 2 ** bits["coefficients"]
        rows = [
            _rounded_row(row, k < len(self.squares), norm * share, unit)
            for k, (row, share) in enumerate(zip(self._rows, shares, strict=True))
        ]
        circuit = design_series(
            slots[0].routine.size,
            preparation,
            [row.for_gates(slots) for row in rows],
            [slot.routine for slot in slots],
            options.lookup_qubits,
        )
        linear = [self.linear.take(slice(0)), *(row.terms for row in rows if not row.squared)]
        node = dataclasses.replace(
            self,
            slots=tuple(
                s._replace(factors=d.factors) for s, d in zip(self.slots, slots, strict=True)
            ),
            linear=Terms(*map(np.concatenate, zip(*linear, strict=True))),
            squares=tuple(row.terms for row in rows if row.squared),
        )
        # The constant costs nothing, so it takes up the slack and the mean error of the terms.
        correction = self._mean - node._mean
        slack = sum(row.slack for row in rows if not row.squared)
        error = self.error + abs(correction - slack) + self._error_bound(node, rows)
        return dataclasses.replace(
            node, constant=self.constant + correction, circuit=circuit, error=error
        )

    def rows(self, compiler: Compiler) -> Iterator[Row]:
        circuit = compiler.routine(self)
        assert isinstance(circuit, SeriesEncoding)
        own = np.zeros(len(self.linear.coefficients), bool)
        toffolis = dict.fromkeys(("term lookups", *(slot.name for slot in self.slots)), 0)
        for half in filter(None, (circuit.first, circuit.second)):
            lookups = (half.alias, *half.select.terms)
            toffolis["term lookups"] += sum(lookup.round_trip_toffolis for lookup in lookups)
            for slot, routine in zip(self.slots, half.select.slots, strict=True):
                toffolis[slot.name] += routine.counts.toffoli if routine else 0
        for slot, choices in zip(self.slots, self.linear.choices.T, strict=True):
            own |= (choices > 0) & (slot.name == "spectra")
        spectra = self.linear.take(own).norm
        yield Row("one-mode terms", spectra, toffolis.pop("spectra", 0))
        yield Row("products of functions", self.linear.norm - spectra, toffolis.pop("functions", 0))
        if self.squares:
            yield Row("squares", self._squares_norm, toffolis.pop("matrices", 0))
        yield Row("term lookups", 0.0, toffolis["term lookups"])

    @cached_property
    def _squares_norm(self) -> float:
        return sum(square.norm**2 for square in self.squares) / 2

    @cached_property
    def _rows(self) -> list[Terms]:
        """The squares, and then the other terms in rows of like size.

        Rows of small terms need few bits for their weights. Within a row the terms keep their
        order, so that neighbours have like codes. Each row leaves one entry free for its slack.
        """
        count = len(self.linear.coefficients)
        length = (8 << count.bit_length() // 3) - 1
        order = np.argsort(-np.abs(self.linear.coefficients).astype(np.float32), kind="stable")
        parts = (np.sort(order[start : start + length]) for start in range(0, count, length))
        return [*self.squares, *map(self.linear.take, parts)]

    @cached_property
    def _row_norms(self) -> np.ndarray:
        norms = np.array([row.norm for row in self._rows])
        return np.where(np.arange(len(norms)) < len(self.squares), norms**2 / 2, norms)

    @cached_property
    def _slot_shares(self) -> np.ndarray:
        """The part of the norm that rests on each slot."""
        pairs = zip(self._rows, self._row_norms / self.norm, strict=True)
        shares = [np.abs(r.coefficients) @ (r.choices > 0) * (s / r.norm) for r, s in pairs]
        return np.asarray(np.sum(shares, axis=0))

    @cached_property
    def _mean(self) -> float:
        """The expectation of the terms of `linear` in the product state."""
        products = self.linear.coefficients.copy()
        for slot, choices in zip(self.slots, self.linear.choices.T, strict=True):
            means = (self.ground[f.mode] @ f.matrix @ self.ground[f.mode] for f in slot.factors)
            products *= np.array([1.0, *means])[choices]
        return float(products.sum())

    def _designed_slots(self, bits: dict[str, int], limit: int | None) -> list[DesignedSlot]:
        ends = accumulate((len(state).bit_length() - 1 for state in self.ground), initial=0)
        registers = tuple(tuple(range(*pair)) for pair in pairwise(ends))

        def designed(width: int | None) -> list[DesignedSlot]:
            return [
                _design_slot(slot.factors, registers, bits[slot.name], bits.get("bases", 3), width)
                for slot in self.slots
            ]

        slots = designed(None)
        if limit is None:
            return slots
        # Beside a slot's lookups are held the alias word, its code and about 16 wires more.
        held = max(slot.routine.registers["code"] for slot in slots) + bits["coefficients"] + 16
        if max(slot.routine.work for slot in slots) <= limit - held:
            return slots
        return designed(max(limit - held, 0) // 8 * 8)

    def _error_bound(self, rounded: "Series", rows: Sequence["_RoundedRow"]) -> float:
        """A bound on the spectral norm of the change in the terms, the slack aside."""
        changes = [
            np.array([0.0, *map(_distance, old.factors, new.factors)])
            for old, new in zip(self.slots, rounded.slots, strict=True)
        ]
        total = 0.0
        for exact, row in zip(self._rows, rows, strict=True):
            factors = sum(change[own] for change, own in zip(changes, exact.choices.T, strict=True))
            change = row.error + np.abs(exact.coefficients) @ factors
            total += change * (2 * exact.norm + change) if row.squared else change
        return float(total)


class _RoundedRow(NamedTuple):
    """A row with whole `weights` in units of `unit`, which are off by `error` in all.

    Multiples of the identity take up the `slack`, which is the norm that the row does not need.
    """

    weights: np.ndarray
    choices: np.ndarray
    unit: float
    squared: bool
    slack: float
    error: float

    @property
    def terms(self) -> Terms:
        return Terms(self.weights * self.unit, self.choices)

    def for_gates(self, slots: Sequence[DesignedSlot]) -> TermRow:
        pairs = zip(slots, self.choices.T, strict=True)
        codes = np.column_stack([np.append(0, slot.codes)[choices] for slot, choices in pairs])
        return TermRow(self.weights, codes, self.squared)


def _rounded_row(row: Terms, squared: bool, norm: float, unit: float) -> _RoundedRow:
    """The row widened to `norm`, with weights that add up to a power of two.

    A sum's slack is a negative constant, which moves the levels no further from the block's -1.
    In a square it is two constants of opposite sign, which also make up the row's own constant.
    """
    length = math.sqrt(2 * norm) if squared else norm
    slack, is_constant = max(length - row.norm, 0.0), ~row.choices.any(axis=1)
    constant = row.coefficients[is_constant].sum()
    halves = [max(constant, 0) + slack / 2, min(constant, 0) - slack / 2]
    added = halves if squared else [constant - slack]
    wanted = np.append(row.coefficients[~is_constant], added)
    choices = np.pad(row.choices[~is_constant], ((0, len(added)), (0, 0)))
    total = 1 << max(math.ceil(math.log2(norm / unit)), 2)
    # Hamilton's apportionment: round down, then give a unit to each of the largest remainders.
    quotas = np.abs(wanted) * (total / length)
    weights = np.floor(quotas).astype(np.int64)
    remainders = (weights - quotas).astype(np.float32)
    weights[np.argsort(remainders, kind="stable")[: total - weights.sum()]] += 1
    error, kept = np.abs(weights - quotas).sum() * length / total, weights > 0
    weights = np.where(wanted < 0, -weights, weights)
    return _RoundedRow(weights[kept], choices[kept], length / total, squared, slack, error)


@lru_cache(maxsize=32)
def _prepared(
    node: Series, bits: int, lookup_qubits: int | None
) -> tuple[Preparation | None, np.ndarray]:
    """The preparation of the row's index, and the probabilities that it really gives."""
    needs = node._row_norms
    if len(needs) == 1:
        return None, np.ones(1)
    preparation = design_preparation(needs / needs.sum(), bits, lookup_qubits=lookup_qubits)
    return preparation, preparation.amplitudes[: len(needs)] ** 2


# A search changes the bits of one site at a time, so most slots are wanted again.
_design_slot = lru_cache(maxsize=128)(design_slot)


def _distance(first: Factor, second: Factor) -> float:
    return float(np.linalg.norm(first.matrix - second.matrix, 2))
