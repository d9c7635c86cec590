"""How the cost of a lookup grows: fits, a bound, and estimates for tables too large to build."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rovib_pl.circuits.lookup.design import (
    WALSH_METHODS,
    bilinear_shapes,
    checked_methods,
    rank,
    select_swap_shapes,
)
from rovib_pl.circuits.primitives.gates import Counts, Gate
from rovib_pl.errors import InputError


@dataclass(frozen=True)
class ToffoliFit:
    """log2(Toffolis) = exponent * address_bits + power * log2(log2(1 / epsilon)) + offset."""

    exponent: float
    power: float
    offset: float
    r_squared: float

    def toffolis(self, address_bits: float, epsilon: float) -> float:
        """The fitted count for one lookup."""
        return (
            2 ** (self.exponent * address_bits + self.offset) * math.log2(1 / epsilon) ** self.power
        )


# Every extrapolation starts from the fit for methane in Szczepanik, Nagy and Zak, arXiv:2510.19062,
# at the smallest grid and the coarsest precision that the fit was made on.
_METHANE = ToffoliFit(exponent=0.4905, power=4.1484, offset=-8.442, r_squared=0.9898)
_ANCHOR_BITS, _COARSEST = 15, 2.0**-10


def fit_toffolis(address_bits: ArrayLike, epsilons: ArrayLike, toffolis: ArrayLike) -> ToffoliFit:
    """Fit the paper's power law to the costs of some lookups, by least squares on logarithms.

        log2(Toffolis) = exponent * address_bits + power * log2(log2(1 / epsilon)) + offset

    Args:
        address_bits: The address bits of each lookup.
        epsilons: The error of each, between 0 and 1.
        toffolis: The Toffolis of each.

    Returns:
        The `exponent`, `power`, `offset` and `r_squared`, with a method `toffolis` that predicts.

    Example:
        >>> from rovib_pl import fit_toffolis
        >>> fit = fit_toffolis([10, 10, 14, 14], [2**-8, 2**-16] * 2, [100, 200, 400, 800])
        >>> round(fit.exponent, 3), round(fit.power, 3)
        (0.5, 1.0)
    """
    sizes, errors, counts = (np.asarray(a, dtype=float) for a in (address_bits, epsilons, toffolis))
    if sizes.ndim != 1 or not sizes.shape == errors.shape == counts.shape:
        raise InputError("give address bits, epsilons and Toffoli counts as lists of one length")
    if not np.all((errors > 0) & (errors < 1) & (counts > 0) & np.isfinite(sizes + counts)):
        raise InputError("every epsilon must lie between 0 and 1, and every count be positive")
    columns = np.column_stack([sizes, np.log2(-np.log2(errors)), np.ones(len(sizes))])
    logs = np.log2(counts)
    coefficients, _, independent, _ = np.linalg.lstsq(columns, logs)
    if independent < 3:
        raise InputError("the fit needs samples that vary in size and in epsilon independently")
    unexplained = np.var(columns @ coefficients - logs) / np.var(logs) if np.ptp(logs) else 0.0
    exponent, power, offset = coefficients.tolist()
    return ToffoliFit(exponent, power, offset, float(1 - unexplained))


def lipschitz_error(lipschitz: float, qubits: Sequence[int]) -> float:
    """Bound how far exp(i pi theta) on a uniform grid is from its values on any finer one.

    The bound is for nested uniform grids, not Gauss grids, and does not limit the Walsh terms.

    Args:
        lipschitz: The Lipschitz constant K of theta on the cube [-1, 1]^D.
        qubits: The qubits of each of the D coordinates.

    Returns:
        2 pi K sqrt(sum 4^-qubits).

    Example:
        >>> from rovib_pl import lipschitz_error
        >>> round(lipschitz_error(1.0, [10, 10, 10, 10]), 4)
        0.0123
    """
    _check_lipschitz(lipschitz, len(qubits))
    return 2 * math.pi * lipschitz * math.sqrt(sum(4.0**-count for count in qubits))


def lipschitz_qubits(lipschitz: float, dimension: int, epsilon: float) -> int:
    """Find the fewest qubits for each coordinate that keep `lipschitz_error` within a bound.

    Args:
        lipschitz: The Lipschitz constant of theta on the cube [-1, 1]^D.
        dimension: The number D of coordinates.
        epsilon: The error allowed.

    Returns:
        The qubits of each coordinate.

    Example:
        >>> from rovib_pl import lipschitz_qubits
        >>> lipschitz_qubits(1.0, dimension=4, epsilon=0.02)
        10
    """
    _check_lipschitz(lipschitz, dimension)
    if not epsilon > 0:
        raise InputError(f"epsilon must be positive; got {epsilon}")
    return math.ceil(math.log2(max(lipschitz_error(lipschitz, [0] * dimension) / epsilon, 1)))


def _check_lipschitz(lipschitz: float, dimension: int) -> None:
    if not 0 <= lipschitz < math.inf or dimension < 1:
        raise InputError(
            "the bound needs a finite, non-negative Lipschitz constant and a coordinate; "
            f"got {lipschitz} and {dimension} coordinates"
        )


def extrapolated_lookup(
    address_bits: int,
    bits: int,
    *,
    exponent: float,
    lookup_qubits: int | None = None,
    methods: Sequence[str] | None = None,
) -> tuple[Counts, int, str]:
    """The gates of a lookup and its uncomputation together, its qubits and its method.

    For the exact methods the Toffolis are a bound that holds for any data. For a Walsh method
    they are an assumption: the paper's count for methane on 2**15 points, scaled as
    entries**exponent, and never more than a full spectrum needs. Of the Clifford gates only the
    CNOTs are given, roughly.
    """
    if not 0 <= exponent <= 1:
        raise InputError(f"the scaling exponent must lie between 0 and 1; got {exponent}")
    names, options = checked_methods(methods), []
    address_bits, bits = int(address_bits), int(bits)
    for name, shapes in (("bilinear", bilinear_shapes), ("select_swap", select_swap_shapes)):
        if name in names:
            options += [(*bound, name) for bound in shapes(address_bits, bits).values()]
    if set(names) & set(WALSH_METHODS):
        options.append((*_walsh_estimate(address_bits, bits, exponent), "walsh_hadamard"))
    toffolis, qubits, name = min(
        options, key=lambda option: rank(option[0], option[1], lookup_qubits)
    )
    # Half of a table's bits are set; the bilinear lookup adds each in and takes it out again.
    cnots = {"bilinear": bits << address_bits, "select_swap": (bits << address_bits) // 2}
    cnot = cnots.get(name, 3 * toffolis)  # a constant adder has about 3 for each AND
    return Counts({Gate.TOFFOLI: toffolis, Gate.CNOT: cnot}), qubits, name


def _walsh_estimate(address_bits: int, bits: int, exponent: float) -> tuple[int, int]:
    size = address_bits + bits
    epsilon = min(math.pi * 2.0**-bits, _COARSEST)  # the phase error of half the last bit
    # Nothing supports a saving below the anchor's size, so smaller tables are charged the same.
    growth = 2 ** (exponent * max(address_bits - _ANCHOR_BITS, 0))
    scaled = math.ceil(_METHANE.toffolis(_ANCHOR_BITS, epsilon) * growth)
    full = ((1 << address_bits) - 1) * max(size - 2, 0)
    return 2 * min(scaled, full), max(2 * size - 2, size)
