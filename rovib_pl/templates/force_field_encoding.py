"""The block-encodings for many modes, from a force field's plain data."""

import dataclasses
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from rovib_pl.circuits.blocks._checks import finite_array
from rovib_pl.dvr.rules import hermite
from rovib_pl.encoding.builders.series_terms import LARGEST_MATRIX
from rovib_pl.encoding.methods import SERIES_RECIPES, build_tree
from rovib_pl.encoding.quantise import Precision, Quantiser, bits_for
from rovib_pl.errors import InputError
from rovib_pl.hamiltonian.terms import Hamiltonian, Local, Matrix, ProductSum
from rovib_pl.templates._encoding import EncodingDesign
from rovib_pl.templates._precision import at_precision
from rovib_pl.templates._template import Template

_HIGHEST_POWER = 32  # beyond this, a power of a grid's outer points loses the inner ones to noise


class ForceFieldEncoding(Template):
    """Block-encode a force field, for Toffolis that grow as the square root of its terms.

        H = sum_k frequencies[k] (N_k + 1/2) + sum_t coefficients[t] prod_k q_k^powers[t, k]

        <0| U |0> = (H - shift) / zeta

    The q_k are dimensionless normal coordinates. Each register holds a point of its mode's
    Gauss-Hermite grid, on which q_k is diagonal. The circuit is its own inverse.

    The "centred-sum" encodes H as it stands. The "sum-of-squares" first fits H as a constant plus
    squares, which takes a few seconds. Its step costs up to twice as much, but its low levels lie
    near the block's -1, where phase estimation needs several times fewer steps. Its operator
    differs from H on each mode's highest harmonic function, as two cut-off bases may, and `error`
    bounds only its rounding. `estimate` measures that difference on the levels.

    Args:
        frequencies: The harmonic wavenumber of each mode.
        powers: For each anharmonic term, the power of every coordinate.
        coefficients: Each term's coefficient, with any factorials already in it.
        points: The number of grid points, for all modes or for each, from 2 to 32.
        method: "centred-sum" or "sum-of-squares".
        top: The energy of the highest level of interest. States that only pad a register lie above
            it, and the squares are fitted for it. The default is the highest harmonic fundamental.
        wires: One register for each mode, in order.
        bits: Each table is rounded to about zeta / 2^bits. With no tolerance, the default is 16.

    Example:
        >>> import numpy as np
        >>> from rovib_pl.templates import ForceFieldEncoding
        >>> powers, coefficients = [[3, 0], [1, 2], [2, 2]], [-30.0, 40.0, 5.0]
        >>> design = ForceFieldEncoding.design([1000, 1600], powers, coefficients, points=6)
        >>> np.linalg.eigvalsh(design.matrix())[:3].round()
        array([1301., 2298., 2903.])
    """

    @classmethod
    def design(
        cls,
        frequencies: ArrayLike,
        powers: ArrayLike,
        coefficients: ArrayLike,
        points: int | Sequence[int] = 4,
        *,
        method: str = "centred-sum",
        top: float | None = None,
        tolerance: float | None = None,
        bits: int | None = None,
        lookup_qubits: int | None = None,
    ) -> EncodingDesign:
        """The circuit for a force field on `points` grid points a mode."""
        if not isinstance(method, str) or method not in SERIES_RECIPES:
            raise InputError(f'the method is "centred-sum" or "sum-of-squares"; got {method!r}')
        harmonic = finite_array(frequencies, "the frequencies")
        hamiltonian = _hamiltonian(harmonic, powers, coefficients, points)
        highest = harmonic.sum() / 2 + harmonic.max() if top is None else top
        if finite_array(highest, "the top energy").ndim:
            raise InputError(f"the top energy must be one number; got {top}")
        exact = build_tree(hamiltonian, method, float(highest))
        quantiser = Quantiser(exact.root, SERIES_RECIPES[method])

        def build(bits: int) -> EncodingDesign:
            chosen = bits_for(quantiser.sites, float(exact.zeta) / 2**bits)
            encoding = dataclasses.replace(exact, root=quantiser(Precision(chosen, lookup_qubits)))
            return EncodingDesign(
                cls,
                encoding.circuit(),
                zeta=float(encoding.zeta),
                error=encoding.root.error - exact.root.error,
                self_inverse=True,
                _dense=encoding.matrix,
                shift=float(encoding.shift),
            )

        return at_precision(build, float(exact.zeta), tolerance, bits)


def _hamiltonian(
    frequencies: np.ndarray, powers: ArrayLike, coefficients: ArrayLike, points: int | Sequence[int]
) -> Hamiltonian:
    modes, constants = frequencies.size, finite_array(coefficients, "the coefficients")
    if frequencies.ndim != 1 or not modes or frequencies.min() <= 0:
        raise InputError("the frequencies must be a list of positive numbers, one for each mode")
    index = finite_array(powers, "the powers")
    if constants.ndim != 1 or index.shape != (len(constants), modes):
        raise InputError(
            f"the powers need a row for each of {constants.size} coefficients and a column for "
            f"each of {modes} modes; got shape {index.shape}"
        )
    if not np.isin(index, range(_HIGHEST_POWER + 1)).all():
        raise InputError(f"the powers must be whole numbers from 0 to {_HIGHEST_POWER}")
    given = finite_array(points, "the points")
    if given.shape not in ((), (modes,)) or not np.isin(given, range(2, LARGEST_MATRIX + 1)).all():
        raise InputError(
            f"the points must be 1 or {modes} whole numbers from 2 to {LARGEST_MATRIX}; "
            f"got {points}"
        )
    sizes = tuple(np.broadcast_to(given, modes).astype(int).tolist())
    index = np.vstack([2 * np.eye(modes), index]).astype(int)
    rules, kinetic = [hermite(size) for size in sizes], []
    for mode, (rule, frequency) in enumerate(zip(rules, frequencies, strict=True)):
        oscillator = rule.transform * (np.arange(sizes[mode]) + 0.5) @ rule.transform.T
        kinetic.append(
            Local(Matrix((mode,), frequency * (oscillator - np.diag(rule.nodes**2) / 2)))
        )
    functions = tuple(rule.nodes ** np.arange(index.max() + 1)[:, None] for rule in rules)
    series = ProductSum(
        tuple(range(modes)), functions, index, np.append(frequencies / 2, constants)
    )
    return Hamiltonian(sizes, (series,), tuple(kinetic), tuple(rule.transform for rule in rules))
