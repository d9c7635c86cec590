"""What a design implies: its run time, the cost of many levels, and the classical alternative."""

import math
from dataclasses import dataclass

from rovib_pl.errors import InputError


@dataclass(frozen=True)
class Machine:
    """T gates a second, and the squared overlap of each trial state with its level."""

    t_rate: float = 1e6
    overlap: float = 1.0

    def __post_init__(self) -> None:
        if not 1e-6 <= self.t_rate < math.inf:
            raise InputError(f"the T rate must be finite and at least 1e-6; got {self.t_rate}")
        if not 1e-100 <= self.overlap <= 1:
            raise InputError(f"the overlap must lie between 1e-100 and 1; got {self.overlap}")


def many_levels(t_count: int, levels: int, states: int, machine: Machine) -> dict[str, float]:
    """The T count of `levels` levels out of `states`, given that of one phase estimation.

    Landscape scanning needs no trial states. Its sqrt(states * levels) runs are the scaling given
    in arXiv:2510.19062, without the constant and the logarithms.
    """
    runs = levels * math.ceil(1 / machine.overlap)
    scans = math.isqrt(states * levels - 1) + 1
    return {
        "levels": levels,
        "overlap": machine.overlap,
        "repeated_qpe_t_count": runs * t_count,
        "repeated_qpe_run_time_s": runs * t_count / machine.t_rate,
        "landscape_scanning_t_count": scans * t_count,
        "landscape_scanning_run_time_s": scans * t_count / machine.t_rate,
    }


def classical(sizes: tuple[int, ...], levels: int, zeta: float, tolerance: float) -> dict[str, int]:
    """The scale of an iterative eigensolve on the same product grid.

    Memory is for one real vector. Each level takes ln(zeta / tolerance) products, in which a point
    is coupled to those that differ from it in one mode: the most hopeful case.
    """
    states = math.prod(sizes)
    row = 1 + sum(size - 1 for size in sizes)
    products = levels * max(math.ceil(math.log(zeta) - math.log(tolerance)), 1)
    return {
        "states": states,
        "memory_bytes": 8 * states,
        "operations": 2 * row * states * products,
    }
