"""Sums of block-encodings, and the sandwiches L' C R whose outer factors a sum shares."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import zip_longest
from typing import Literal, Self

import numpy as np

from rovib_pl._arrays import Array, namespace
from rovib_pl.circuits.blocks.basis_choice import BasisChoice
from rovib_pl.circuits.blocks.composite import Choice, Part, ancillas_in_turn
from rovib_pl.circuits.blocks.ideal import Ideal, preparation
from rovib_pl.circuits.blocks.lcu import Lcu, LcuChoice, Projected, SandwichSum, indexed
from rovib_pl.circuits.blocks.preparation import Preparation, design_preparation
from rovib_pl.circuits.lookup.design import design_lookup
from rovib_pl.circuits.primitives.routine import Routine
from rovib_pl.encoding.compiler import Compiler
from rovib_pl.encoding.nodes.base import Node, Row, modes_of
from rovib_pl.encoding.nodes.product import IDENTITY, Product, part_of, product_error
from rovib_pl.encoding.quantise import Quantiser, Site
from rovib_pl.hamiltonian.product import Chain, transposed


@dataclass(frozen=True, eq=False)
class Sandwich(Node):
    """A self-inverse `core` C between outer factors R (`right`) and L (`left`).

    - "conjugate": R' C R, for an orthogonal R.
    - "square": R' C R, for any R and a diagonal C anchored at zero. Zero is encoded as -1, the
      edge of the walk's spectrum, where phase estimation resolves energies best.
    - "cross": L' C R + R' C L, for an unshifted C.

    Among the terms of a sum, equal outer factors in equal positions are applied only once, so a
    builder lines them up with IDENTITY.
    """

    form: Literal["conjugate", "square", "cross"]
    right: Product
    core: Node
    left: Product = IDENTITY

    self_inverse = True

    @property
    def children(self) -> tuple[Node, ...]:
        return (self.right, self.core, self.left)

    @cached_property
    def modes(self) -> tuple[int, ...]:
        return modes_of(self.children)

    @cached_property
    def norm(self) -> Array:
        return self._gain(self.right.norm, self.left.norm) * self.core.norm

    @cached_property
    def shift(self) -> Array:
        return self._gain(self.right.norm, self.left.norm) * self.core.shift

    @cached_property
    def error(self) -> float:
        right, core, left = self.children
        if self.form == "conjugate":  # orthogonal factors leave the core's shift alone
            return float(core.error + 2 * right.error * (float(core.norm) + core.error))
        if self.form == "cross":
            return 2 * product_error([left, core, right])
        return product_error([right, core, right])

    @property
    def stretches(self) -> bool:
        return self.core.stretches

    def chains(self, sizes: Sequence[int]) -> list[Chain]:
        right, core, left = (child.chain(sizes) for child in self.children)
        sides = [(right, left), (left, right)] if self.form == "cross" else [(right, right)]
        return [first + core + transposed(last) for first, last in sides]

    def least_norm(self, quantiser: Quantiser) -> float:
        right, core, left = map(quantiser.least_norm, self.children)
        return float(self._gain(right, left) * core)

    def quantised(self, quantiser: Quantiser, norm: float) -> Self:
        right, left = quantiser.with_norm(self.right), quantiser.with_norm(self.left)
        gain = self._gain(quantiser.least_norm(self.right), quantiser.least_norm(self.left))
        core = quantiser.with_norm(self.core, norm / gain)
        return quantiser.replaced(self, right=right, core=core, left=left)  # type: ignore[no-any-return]

    def compiled(self, compiler: Compiler) -> Routine:
        return Sum((self,)).compiled(compiler)

    def _gain(self, right: Array, left: Array) -> Array:
        """The factor between the core's norm and the whole's, for outer factors of these norms."""
        return right * (2 * left if self.form == "cross" else right)


def as_sandwich(node: Node) -> Sandwich:
    """A self-inverse node as a sandwich, with nothing around it if it was not one."""
    return node if isinstance(node, Sandwich) else Sandwich("conjugate", IDENTITY, node)


@dataclass(frozen=True, eq=False)
class Sum(Node):
    """The sum of `terms`, each selected with a probability that is proportional to its norm.

    Quantising rounds the probabilities coarsely, to those of a `preparation`, and each term then
    widens its range to the norm that its probability implies. That costs a little zeta, but no
    accuracy. `labels` name the terms in a breakdown; a term with an empty label gives its own rows.
    Changes of basis share their adders where that fits in `multiplex_qubits` work wires.
    """

    terms: tuple[Node, ...]
    labels: tuple[str, ...] = ()
    preparation: Preparation | None = None
    multiplex_qubits: float = 0

    @property
    def children(self) -> tuple[Node, ...]:
        return self.terms

    @cached_property
    def modes(self) -> tuple[int, ...]:
        return modes_of(self.terms)

    @cached_property
    def norm(self) -> Array:
        return sum(term.norm for term in self.terms)

    @cached_property
    def shift(self) -> Array:
        return sum(term.shift for term in self.terms)

    @cached_property
    def error(self) -> float:
        return float(sum(term.error for term in self.terms))

    @cached_property
    def self_inverse(self) -> bool:
        return all(term.self_inverse for term in self.terms)

    @property
    def index_bits(self) -> int:
        return (len(self.terms) - 1).bit_length()

    def chains(self, sizes: Sequence[int]) -> list[Chain]:
        return [chain for term in self.terms for chain in term.chains(sizes)]

    def sites(self, weight: float) -> Iterator[tuple[Site, float]]:
        if self.index_bits:
            yield Site(self, "weights"), weight
        for term in self.terms:
            yield from term.sites(weight * float(term.norm / self.norm) if self.norm else 0.0)

    def first_bits(self, site: Site, ratio: float) -> int:
        return 6 + self.index_bits // 2

    def least_norm(self, quantiser: Quantiser) -> float:
        needs = [quantiser.least_norm(term) for term in self.terms]
        return float(np.max(needs / self._prepared(quantiser)[1]))

    def quantised(self, quantiser: Quantiser, norm: float) -> Self:
        prepare, shares = self._prepared(quantiser)
        terms = tuple(map(quantiser.with_norm, self.terms, norm * shares))
        options = quantiser.options()
        limit = math.inf if options.lookup_qubits is None else options.lookup_qubits
        limit = limit if "multiplexed" in options.passes else 0
        return quantiser.replaced(self, terms=terms, preparation=prepare, multiplex_qubits=limit)  # type: ignore[no-any-return]

    def _prepared(self, quantiser: Quantiser) -> tuple[Preparation | None, np.ndarray]:
        """The preparation of the index, and the probabilities that it really gives."""
        if not self.index_bits:
            return None, np.ones(1)
        needs = np.array([quantiser.least_norm(term) for term in self.terms])
        wanted = np.maximum(needs / needs.sum(), 1e-12)
        options = quantiser.options(Site(self, "weights"))
        design = partial(design_preparation, lookup_qubits=options.lookup_qubits)
        prepare = quantiser.once(
            (self, wanted.tobytes(), options), lambda: design(wanted / wanted.sum(), *options.bits)
        )
        return prepare, prepare.amplitudes[: len(needs)] ** 2

    def compiled(self, compiler: Compiler) -> Routine:
        size, prepare = compiler.size(self), self._preparation(compiler)
        if not self.self_inverse:
            return Lcu(size, prepare, self._stages(compiler, self._factors))
        terms = [as_sandwich(term) for term in self.terms]
        rights = [term.right.factors * (term.form != "square") for term in terms]
        lefts = [t.left.factors if t.form == "cross" else rights[k] for k, t in enumerate(terms)]
        outer = self._stages(compiler, rights, lefts)
        squared = self._stages(compiler, [t.right.factors * (t.form == "square") for t in terms])
        tested = tuple(range(size, size + ancillas_in_turn(squared)))
        cores = []
        for term in terms:
            core = part_of(term.core, self, compiler)
            if core and term.form == "square":
                core = Part(Projected(len(tested), core.routine), tested + core.system)
            cores.append(core)
        crossed = any(term.form == "cross" for term in terms)
        return SandwichSum(size, prepare, outer, squared, tuple(cores), crossed)

    def rows(self, compiler: Compiler) -> Iterator[Row]:
        routine = compiler.routine(self)
        if not isinstance(routine, SandwichSum):
            yield from super().rows(compiler)
            return
        if not self.labels:  # the exchange form: two terms with one core
            for row in as_sandwich(self.terms[0]).core.rows(compiler):
                yield row._replace(zeta=len(self.terms) * row.zeta)
            return
        seen = set()  # terms with equal cores have one circuit between them
        for label, term, core in zip(self.labels, self.terms, routine.cores, strict=True):
            own = core.routine.counts.toffoli if core and core not in seen else 0
            seen.add(core)
            row = Row(label, float(term.norm), 0 if routine.joint else own)
            yield from [row] if label else term.rows(compiler)
        if routine.joint:
            yield Row("one lookup for all terms", 0.0, routine.joint.counts.toffoli)
        if shared := sum(map(_toffolis, (*routine.outer, *routine.squared))):
            yield Row("changes of basis and momenta", 0.0, 2 * shared)

    def _preparation(self, compiler: Compiler) -> Routine | None:
        if not (compiler.ideal and self.index_bits):
            return self.preparation
        norms = [term.norm for term in self.terms]
        gates = partial(preparation, namespace(norms).asarray(norms))
        return Ideal(id(self), {"index": self.index_bits}, gates)

    @property
    def _factors(self) -> list[tuple[Node, ...]]:
        """The factors of each term."""
        return [term.factors if isinstance(term, Product) else (term,) for term in self.terms]

    def _stages(
        self,
        compiler: Compiler,
        rows: Sequence[Sequence[Node]],
        other_side: Sequence[Sequence[Node]] | None = None,
    ) -> tuple[Part, ...]:
        """A stage for each position in the rows, indexed by side too where the sides differ."""
        stages = []
        for column in zip_longest(*rows, *(other_side or rows), fillvalue=IDENTITY):
            options = [part_of(node, self, compiler) for node in column]
            first, second = options[: len(rows)], options[len(rows) :]
            if first != second:
                first = [option for pair in zip(first, second, strict=True) for option in pair]
            if any(first):
                size = compiler.size(self)
                ways = [indexed(size, compiler.known(Choice(size, tuple(first))))]
                if len(first) == len(rows) and not compiler.ideal:
                    ways += self._as_one_sum(compiler, column[: len(rows)])
                if self.multiplex_qubits and not compiler.ideal and BasisChoice.suits(first):
                    choice = compiler.known(BasisChoice(size, tuple(first)))
                    fits = choice.work <= self.multiplex_qubits
                    ways += [indexed(size, choice)] * fits
                stages.append(min(ways, key=_toffolis) if ways[1:] else ways[0])
        return tuple(stages)

    def _as_one_sum(self, compiler: Compiler, column: Sequence[Node]) -> list[Part]:
        """If a stage chooses only among sums, the form of it in which they share their stages."""
        present = [node for node in dict.fromkeys(column) if node is not IDENTITY]
        sums = [node for node in present if isinstance(node, Sum) and not node.self_inverse]
        if len(sums) < max(len(present), 2):
            return []
        most, number_bits = max(node.index_bits for node in sums), (len(sums) - 1).bit_length()
        preparations = tuple(
            Part(s.preparation, tuple(range(most - s.index_bits, most))) if s.preparation else None
            for s in sums
        )
        # An index that is never prepared repeats the last term, which adds no option.
        rows = [s._factors[min(k, len(s.terms) - 1)] for s in sums for k in range(2**most)]
        codes = [
            0 if node is IDENTITY else 1 << number_bits | present.index(node) for node in column
        ]
        size, lookup = compiler.size(self), design_lookup(codes, 1 + number_bits)
        choice = LcuChoice(size, lookup, Choice(most, preparations), self._stages(compiler, rows))
        return [indexed(size, choice)]


def _toffolis(part: Part) -> int:
    return part.routine.counts.toffoli
