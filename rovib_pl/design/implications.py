"""What a design implies: its confidence, its whole cost, its time and the classical alternative."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Protocol, TypeAlias

from rovib_pl.circuits.algorithms.phase_estimation import PhaseEstimation
from rovib_pl.circuits.primitives.gates import Gate
from rovib_pl.design.confidence import confidences
from rovib_pl.design.physical import checked_hardware, physical_cost
from rovib_pl.design.problem import Settings
from rovib_pl.design.reference import Reference
from rovib_pl.design.trial_states import TrialCircuit, trial_circuits
from rovib_pl.errors import InputError
from rovib_pl.resources.costing import Costing
from rovib_pl.solvers.states import States

Physical: TypeAlias = bool | Mapping[str, float] | None

# Clifford gates are quicker than T gates and run side by side, but hardly by more than this factor.
# A lower one would flag the usual designs, which have up to a few tens for each T gate.
CLIFFORDS_PER_T = 100
_CLIFFORDS = (Gate.X, Gate.Z, Gate.H, Gate.S, Gate.S_DAGGER, Gate.CNOT, Gate.CZ, Gate.SWAP)


class Costed(Protocol):
    """What is read here of a design."""

    @property
    def costing(self) -> Costing: ...
    @property
    def reference(self) -> Reference: ...
    @property
    def settings(self) -> Settings: ...
    @property
    def states(self) -> States | None: ...


@dataclass(frozen=True)
class Machine:
    """T gates a second, a squared overlap to use in place of the measured ones, and the hardware.

    `physical` is True, or a mapping of `Hardware`'s fields, to ask for a surface-code estimate.
    """

    t_rate: float = 1e6
    overlap: float | None = None
    physical: Physical = None

    def __post_init__(self) -> None:
        if not 1e-6 <= self.t_rate < math.inf:
            raise InputError(f"the T rate must be finite and at least 1e-6; got {self.t_rate}")
        if self.overlap is not None and not 1e-100 <= self.overlap <= 1:
            raise InputError(f"the overlap must lie between 1e-100 and 1; got {self.overlap}")
        checked_hardware(self.physical)


def implications(design: Costed, machine: Machine) -> dict[str, Any]:
    """The keys of a design's JSON that follow from its circuit and the `machine`."""
    costing, settings, step = design.costing, design.settings, design.costing.walk.counts
    chances = confidences(costing, design.reference, settings).tolist()
    trials = trial_circuits(costing, design.states, design.reference, settings.tolerance)
    overlaps = [machine.overlap or trial.overlap or 1.0 for trial in trials]
    dearest = max(trials, key=lambda trial: trial.t_count)
    totals = [
        _with_repeats(costing.t_count + trial.t_count, overlap)
        for trial, overlap in zip(trials, overlaps, strict=True)
    ]
    eigensolve = classical(
        costing.encoding.sizes, settings.levels, costing.zeta, settings.tolerance
    )
    cliffords, physical = sum(step[gate] for gate in _CLIFFORDS), None
    if hardware := checked_hardware(machine.physical):
        run = PhaseEstimation(costing.walk, costing.walk_steps, settings.confidence).counts
        physical = physical_cost(run + dearest.circuit.counts, costing.logical_qubits, hardware)
    return {
        "confidence": min(chances),
        "level_confidences": chances,
        "requested_confidence": settings.confidence,
        "window": "sine" if settings.confidence is None else "slepian",
        "trial_state": _trial_record(trials, machine.overlap, costing.verified),
        "total_t_count": _with_repeats(costing.t_count + dearest.t_count, min(overlaps)),
        "t_rate_per_s": machine.t_rate,
        "run_time_s": costing.t_count / machine.t_rate,
        "cliffords_per_step": cliffords,
        "cliffords_dominate": cliffords > CLIFFORDS_PER_T * step.t,
        "physical": physical,
        "many_levels": {
            **many_levels(costing.t_count, settings.levels, eigensolve["states"], machine),
            "total_t_count": sum(totals),
            "confidence": math.prod(chances),
        },
        "classical": eigensolve,
    }


def _with_repeats(t_count: int, overlap: float) -> int:
    """The expected T count of the runs until one finds the level. It is exact however large."""
    return math.ceil(t_count / Fraction(overlap))


def _trial_record(
    trials: Sequence[TrialCircuit], given: float | None, verified: bool
) -> dict[str, Any]:
    known = [trial.overlap for trial in trials if trial.overlap is not None]
    source = "unknown" if not known else "measured" if verified else "estimated"
    return {
        "t_count": max(trial.t_count for trial in trials),
        "overlap": given or min(known, default=None),
        "overlap_source": "given" if given else source,
        "levels": [
            {"t_count": trial.t_count, "overlap": trial.overlap, "bond": trial.circuit.bond}
            for trial in trials
        ],
    }


def many_levels(t_count: int, levels: int, states: int, machine: Machine) -> dict[str, float]:
    """The T count of `levels` levels out of `states`, given that of one phase estimation.

    Repeated estimation here takes trial states as free, and as perfect unless an overlap is given.
    Landscape scanning needs no trial states. Its sqrt(states * levels) runs are the scaling given
    in arXiv:2510.19062, without the constant and the logarithms.
    """
    overlap = machine.overlap or 1.0
    runs = levels * math.ceil(1 / overlap)
    scans = math.isqrt(states * levels - 1) + 1
    return {
        "levels": levels,
        "overlap": overlap,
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
