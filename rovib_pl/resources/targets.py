"""The levels that a design must get right, and where an encoded operator puts them."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from rovib_pl.encoding.nodes.base import Node
from rovib_pl.encoding.nodes.sums import Sum
from rovib_pl.encoding.padding import register_size
from rovib_pl.encoding.quantise import Marginal
from rovib_pl.encoding.tree import Encoding
from rovib_pl.hamiltonian.terms import Hamiltonian
from rovib_pl.solvers.embedded import Embedding, highest_level, solve_embedded
from rovib_pl.solvers.states import States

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
    """

    reference: np.ndarray
    uncertainty: float
    states: States | None = None
    errors: Mapping[str, float] | None = None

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


class FirstOrderLevels:
    """Levels of quantised trees within the span of fixed states, remembered term by term."""

    def __init__(self, exact: Encoding, states: States) -> None:
        on_registers = states.transformed(_embedding(exact, exact.sizes))

        def block(term: Node) -> np.ndarray:
            return np.asarray(on_registers.expectation(term.operator(exact.sizes)))

        self._block = functools.cache(block)

    def __call__(self, encoding: Encoding) -> np.ndarray:
        root = encoding.root
        terms = root.terms if isinstance(root, Sum) else (root,)
        return np.linalg.eigvalsh(sum(map(self._block, terms))) + encoding.offset


def encoded_levels(encoding: Encoding, hamiltonian: Hamiltonian, states: States) -> np.ndarray:
    """The lowest levels of the encoded operator, by a fresh eigensolve that starts at `states`."""
    sizes = _checked_sizes(encoding)
    operator, embedding = encoding.root.operator(sizes), _embedding(encoding, sizes)
    solved = solve_embedded(operator, hamiltonian, states, embedding, float(encoding.zeta))
    return np.asarray(solved.energies) + encoding.offset


def zeta_floor(encoding: Encoding, lowest_level: float) -> float:
    """Half the spectral range of the encoded operator: no encoding of it has a smaller zeta."""
    sizes, bottom = _checked_sizes(encoding), float(encoding.root.shift - encoding.zeta)
    top = highest_level(encoding.root.operator(sizes), sizes, bottom)
    return float(top + encoding.offset - lowest_level) / 2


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
