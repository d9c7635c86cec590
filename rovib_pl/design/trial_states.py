"""A circuit for each target level that prepares a state close to it."""

import math
from dataclasses import dataclass

import numpy as np

from rovib_pl.circuits.algorithms.matrix_product import MatrixProductState, matrix_product_state
from rovib_pl.design.reference import Reference
from rovib_pl.resources.costing import Costing
from rovib_pl.solvers.states import States

# A larger bond is tried only below this. It could save at most the rest of the expected cost, and
# takes more knowledge of the state than a user with an unsolved molecule would have.
GOOD_OVERLAP = 0.95
_DEGENERATE = 0.01  # of the tolerance: a run that lands on a level this close has the same answer


@dataclass(frozen=True, eq=False)
class TrialCircuit:
    """A preparation, and its squared `overlap` with its level, or None if no state is known."""

    circuit: MatrixProductState
    overlap: float | None

    @property
    def t_count(self) -> int:
        return self.circuit.counts.t


def trial_circuits(
    costing: Costing, states: States | None, reference: Reference, tolerance: float
) -> list[TrialCircuit]:
    """For each level a product of one-mode states or, if that is poor, a matrix product state.

    Each is cut from the solver's state, in whatever basis the encoding's registers hold. Without
    `states` there is only the cost of a product, which is the same for any one-mode states.
    """
    encoding = costing.encoding
    if states is None:
        cores = [np.ones((1, size, 1)) for size in encoding.sizes]
        unknown = TrialCircuit(matrix_product_state(cores, range(len(cores))), None)
        return [unknown] * len(reference.energies)
    if encoding.transforms:
        states = states.transformed([np.asarray(matrix).T for matrix in encoding.transforms])
    # Only solved levels say which are degenerate: harmonic ones coincide far more often.
    energies = states.energies if reference.convergence is None else reference.energies
    return [
        _cheapest(costing, states, level, abs(energies - energy) <= _DEGENERATE * tolerance)
        for level, energy in enumerate(energies)
    ]


def _cheapest(costing: Costing, states: States, level: int, same: np.ndarray) -> TrialCircuit:
    """The bond dimension with the least expected cost, up to the first that is good enough."""
    # The bond is held on wires that are idle until phase estimation starts, so it adds no qubit.
    idle = costing.logical_qubits - costing.system_qubits
    best, least, last_bond = None, math.inf, 0
    for bits in range(idle + 1):
        cut = states.matrix_product(level, 2**bits)
        overlap = min(float(np.sum(states.overlaps(cut)[same] ** 2)), 1.0)
        trial = TrialCircuit(matrix_product_state(cut.train.cores(0), cut.train.order), overlap)
        one_run = costing.t_count + trial.t_count
        if best is None or one_run < least * overlap:
            best, least = trial, one_run / max(overlap, 1e-100)
        if overlap >= GOOD_OVERLAP or one_run >= least or trial.circuit.bond == last_bond:
            break
        last_bond = trial.circuit.bond
    assert best is not None
    return best
