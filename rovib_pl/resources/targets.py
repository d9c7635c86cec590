"""The levels that a design must get right, and where an encoded operator puts them."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import LinearOperator, eigsh

from rovib_pl.encoding.operator import operator_of
from rovib_pl.encoding.padding import register_size
from rovib_pl.encoding.tree import Encoding, Node, Sum
from rovib_pl.hamiltonian.product import apply_matrix
from rovib_pl.hamiltonian.terms import Hamiltonian, Matrix
from rovib_pl.solvers.davidson import Preconditioner, lowest, preconditioner

# Up to this many states, a check runs on whole registers. Beyond, it leaves out the padded states,
# which rounding couples to the others too weakly to move a level at first order.
MOST_PADDED_STATES = 2**18


@dataclass(frozen=True, eq=False)
class Targets:
    """Converged `reference` levels in cm^-1, good to `uncertainty`.

    With the Hamiltonian's own `energies` and `states` (levels, *sizes), a design is verified by an
    eigensolve. Without, `uncertainty` must hold the caller's whole estimate of the grid's error.
    """

    reference: np.ndarray
    uncertainty: float
    energies: np.ndarray | None = None
    states: np.ndarray | None = None

    def error_of(self, energies: np.ndarray | None) -> float:
        """The most that any of `energies` may be from the true level."""
        worst = 0.0 if energies is None else np.max(abs(energies - np.asarray(self.reference)))
        return float(worst + self.uncertainty)


class FirstOrderLevels:
    """Levels of quantised trees within the span of fixed states, remembered term by term."""

    def __init__(self, exact: Encoding, states: np.ndarray) -> None:
        self._sizes = exact.sizes
        self._states = _to_registers(exact, states)
        self._blocks: dict[Node, np.ndarray] = {}

    def __call__(self, encoding: Encoding) -> np.ndarray:
        root = encoding.root
        terms = root.terms if isinstance(root, Sum) else (root,)
        return np.linalg.eigvalsh(sum(map(self._block, terms))) + encoding.offset

    def _block(self, term: Node) -> np.ndarray:
        if term not in self._blocks:
            count = len(self._states)
            images = operator_of(term, self._sizes)(self._states).reshape(count, -1)
            self._blocks[term] = self._states.reshape(count, -1) @ images.T
        return self._blocks[term]


def encoded_levels(encoding: Encoding, hamiltonian: Hamiltonian, states: np.ndarray) -> np.ndarray:
    """The lowest levels of the encoded operator, by a fresh eigensolve that starts at `states`."""
    shape = _checked_shape(encoding)
    operator = operator_of(encoding.root, shape)
    smooth = _OnRegisters(**vars(preconditioner(hamiltonian)), encoding=encoding)
    energies, _ = lowest(
        operator, shape, len(states), guess=smooth.embedded(states), preconditioner=smooth
    )
    return np.asarray(energies) + encoding.offset


@dataclass(frozen=True, eq=False)
class _OnRegisters(Preconditioner):
    """A grid's preconditioner, for vectors that are laid out as an encoding's registers are."""

    encoding: Encoding

    def __call__(self, residuals: np.ndarray, heights: np.ndarray) -> np.ndarray:
        physical = (slice(None), *map(slice, self.encoding.sizes))
        on_grid = _to_registers(self.encoding, residuals[physical], inverse=True)
        steps = residuals / self.encoding.zeta  # padded states lie about this far up
        steps[physical] = _to_registers(self.encoding, super().__call__(on_grid, heights))
        return steps

    def starts(self, count: int) -> np.ndarray:
        return self.embedded(super().starts(count))

    def embedded(self, states: np.ndarray) -> np.ndarray:
        added = np.subtract(_checked_shape(self.encoding), self.encoding.sizes)
        return np.pad(_to_registers(self.encoding, states), [(0, n) for n in (0, *added)])


def zeta_floor(encoding: Encoding, lowest_level: float) -> float:
    """Half the spectral range of the encoded operator: no encoding of it has a smaller zeta."""
    shape = _checked_shape(encoding)
    operator, size = operator_of(encoding.root, shape), math.prod(shape)
    centre = float(encoding.root.shift - encoding.zeta)

    def product(vector: np.ndarray) -> np.ndarray:
        return operator(vector.reshape(1, *shape)).ravel() - centre * vector.ravel()

    start = np.random.default_rng(0).normal(size=size)
    linear = LinearOperator((size, size), matvec=product, dtype=float)
    (top,) = eigsh(linear, k=1, which="LA", v0=start, tol=1e-4, return_eigenvectors=False)
    return float(top + centre + encoding.offset - lowest_level) / 2


def _checked_shape(encoding: Encoding) -> tuple[int, ...]:
    whole = tuple(map(register_size, encoding.sizes))
    return whole if math.prod(whole) <= MOST_PADDED_STATES else encoding.sizes


def _to_registers(encoding: Encoding, states: np.ndarray, inverse: bool = False) -> np.ndarray:
    """States on the grid, in the basis that the encoding's registers hold."""
    for mode, transform in enumerate(encoding.transforms or ()):
        states = apply_matrix(Matrix((mode,), transform if inverse else transform.T), states)
    return np.asarray(states)
