"""The levels that a design must get right, and where an encoded operator puts them."""

import dataclasses
import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from rovib_pl.encoding.nodes.base import Node
from rovib_pl.encoding.nodes.sums import Sandwich, Sum
from rovib_pl.encoding.padding import register_size
from rovib_pl.encoding.quantise import Marginal
from rovib_pl.encoding.tree import Encoding
from rovib_pl.execution.threads import on_one_thread
from rovib_pl.hamiltonian.product import operator_of
from rovib_pl.hamiltonian.terms import Hamiltonian
from rovib_pl.solvers.differences import changed_levels
from rovib_pl.solvers.embedded import Embedding, highest_level, solve_embedded
from rovib_pl.solvers.solve import DEFAULT_WORK, solve
from rovib_pl.solvers.states import DenseStates, States

# Up to this many states, a check runs on whole registers. Beyond, it saves time by leaving out the
# padded states, which rounding couples to the others too weakly to move a level at first order.
_MOST_PADDED_STATES = 2**18


@dataclass(frozen=True, eq=False)
class Targets:
    """Converged `reference` levels in cm^-1, good to `uncertainty`.

    With the Hamiltonian's own `states`, a design is verified by an eigensolve. `errors` are the
    sizes of that Hamiltonian's level errors by source, such as its grid and its ceiling. Rounding
    is added to them in magnitude. Without `errors` a design is tuned: only the distance of its
    levels from the reference counts, so that errors may cancel. With neither, `uncertainty` must
    hold the whole estimate of the grid's error.

    If not `verify`, the states are only the best to be had. They guide the bits and give an
    estimate of the rounding error, but the design is not verified.
    """

    reference: np.ndarray
    uncertainty: float
    states: States | None = None
    errors: Mapping[str, float] | None = None
    verify: bool = True

    def level_errors(self, rounding: np.ndarray | float) -> dict[str, float]:
        """The errors by source, given the quantised operator's levels or a bound on their shift."""
        exact = self.reference if self.states is None else self.states.energies
        errors = {"grid": _distance(exact, self.reference)} if self.errors is None else self.errors
        if isinstance(rounding, np.ndarray):
            if self.errors is None:
                return {
                    "tuned fit": _distance(rounding, self.reference),
                    "reference": self.uncertainty,
                }
            rounding = _distance(rounding, exact)
        return {**errors, "reference": self.uncertainty, "rounding": rounding}

    def marginal(self, states: States) -> Marginal:
        """What a change of the potential is weighed by: each level, and each pair it may mix."""
        close = np.diff(self.reference) <= 0.005 * np.ptp(self.reference)
        pairs = [(k, k) for k in range(len(self.reference))]
        pairs += [(int(k) + 1, int(k)) for k in np.flatnonzero(close)]
        return functools.cache(lambda modes: states.marginal(modes, pairs))


class EncodedLevels:
    """The levels of an encoding after rounding, found from the Hamiltonian's own `states`."""

    def __init__(self, exact: Encoding, hamiltonian: Hamiltonian, states: States) -> None:
        self._exact, self._hamiltonian, self._states = exact, hamiltonian, states
        self._blocks: dict[Node, np.ndarray] = {}
        self._followed: States | None = None

    def first_order(self, encoding: Encoding) -> np.ndarray:
        """The levels within the span of the states. Each term's part is remembered."""
        root = encoding.root
        terms = root.terms if isinstance(root, Sum) else (root,)
        for term in terms:
            if term not in self._blocks:
                self._blocks[term] = _expectation(term, self._simplified)
        levels = np.linalg.eigvalsh(sum(self._blocks[term] for term in terms))
        return levels + encoding.offset + self._first_order_correction

    def solved(self, encoding: Encoding, tolerance: float, verify: bool) -> np.ndarray:
        """The levels by an eigensolve of the encoded operator that starts at the states.

        A tensor train's levels are far less exact than the difference between two similar
        operators'. So the Hamiltonian gets the same sweeps, and only the difference is used.
        """
        states, count, sizes = self._states, len(self._states.energies), _checked_sizes(encoding)
        if verify and isinstance(states, DenseStates):
            operator, embedding = encoding.root.operator(sizes), _embedding(encoding, sizes)
            found = solve_embedded(operator, self._hamiltonian, states, embedding, encoding.zeta)
            return np.asarray(found.energies) + encoding.offset
        first_order = self.first_order(encoding)
        if states.lost_well:  # further sweeps would only fall into a hole
            return first_order
        work = DEFAULT_WORK if verify else 1.0  # the least that the solver will do
        follow = functools.partial(solve, count=count, tolerance=tolerance, follow=True, work=work)
        if self._followed is None:
            self._followed = follow(operator_of(self._hamiltonian), start=states)
        found = follow(encoding.root.operator(encoding.sizes), start=self._on_registers)
        on_grid = [None if m is None else m.T for m in _embedding(encoding, encoding.sizes)]
        after = dataclasses.replace(found, energies=found.energies + encoding.offset)
        shifts = changed_levels(states.energies, self._followed, after.transformed(on_grid))
        shifts -= states.energies
        if verify:
            return np.asarray(states.energies + shifts)
        others = first_order - states.energies
        return states.energies + np.where(abs(shifts) > abs(others), shifts, others)

    def own_targets(self, targets: Targets, tolerance: float) -> Targets:
        """The targets for an encoding that differs from the Hamiltonian even before rounding.

        A sum of squares of truncated matrices does. Its levels are then the ones that the grid's
        error is measured on, and that rounding moves.
        """
        own = self.solved(self._exact, tolerance, verify=True)
        self._first_order_correction += own - self.first_order(self._exact)
        errors = targets.errors and {**targets.errors, "grid": _distance(own, targets.reference)}
        return replace(targets, states=replace(self._states, energies=own), errors=errors)

    @functools.cached_property
    def _on_registers(self) -> States:
        return self._states.transformed(_embedding(self._exact, self._exact.sizes))

    @functools.cached_property
    def _simplified(self) -> States:
        return self._states.simplified().transformed(_embedding(self._exact, self._exact.sizes))

    @functools.cached_property
    def _first_order_correction(self) -> np.ndarray:
        """What is missing because the states are not exact, which is the same for every tree."""
        within = np.linalg.eigvalsh(self._states.simplified().expectation(self._hamiltonian))
        return np.asarray(self._states.energies - within)


@on_one_thread
def zeta_floor(encoding: Encoding, lowest_level: float) -> float:
    """Half the spectral range of the encoded operator: no encoding of it has a smaller zeta."""
    sizes, bottom = _checked_sizes(encoding), float(encoding.root.shift - encoding.zeta)
    top = highest_level(encoding.root.operator(sizes), sizes, bottom)
    return float(top + encoding.offset - lowest_level) / 2


def _expectation(term: Node, states: States) -> np.ndarray:
    """A term's matrix between the states. Whole vectors need the R of R' C R only once."""
    sizes = states.sizes
    if isinstance(states, DenseStates) and isinstance(term, Sandwich) and term.form != "cross":
        states, term = states.applied(term.right.operator(sizes)), term.core
    return states.expectation(term.operator(sizes))


def _distance(levels: np.ndarray, others: np.ndarray) -> float:
    return float(np.max(abs(np.subtract(levels, others))))


def _checked_sizes(encoding: Encoding) -> tuple[int, ...]:
    whole = tuple(map(register_size, encoding.sizes))
    return whole if math.prod(whole) <= _MOST_PADDED_STATES else encoding.sizes


def _embedding(encoding: Encoding, sizes: tuple[int, ...]) -> Embedding:
    """For each mode, the matrix from its grid to the first `sizes[i]` states of its register."""
    shapes = list(zip(sizes, encoding.sizes, strict=True))
    if encoding.transforms is None:
        return [np.eye(new, old) if new > old else None for new, old in shapes]
    return [np.eye(*shape) @ t.T for shape, t in zip(shapes, encoding.transforms, strict=True)]
