"""What pennylane.estimator charges for a force field written as a sum of Pauli strings."""

import itertools
import math
from collections import defaultdict
from functools import reduce

import numpy as np
import pennylane.estimator as qre

from rovib_pl.circuits.blocks.pauli import pauli_coefficients
from rovib_pl.molecules.molecule import Model
from rovib_pl.molecules.surfaces.series import Series


def pauli_sum_cost(model: Model, levels_a_mode: int, tolerance: float) -> dict[str, float]:
    """The `terms`, `one_norm`, `t_count` and `qubits` of one phase estimation to `tolerance`.

    The model is a polynomial force field in dimensionless normal coordinates. The assumptions:

    - Each mode keeps `levels_a_mode` oscillator functions, a power of two, numbered in binary. The
      error of that basis is not charged.
    - Like strings are merged, the identity is left out of the one-norm, and no string is dropped.
    - A step is the estimator's `Qubitization` of its `AliasSampling` and its `SelectPauli`, at
    their
      default precision, and its `UnaryIterationQPE` repeats it.
    - As in our own cost model, there are pi one_norm / (2 tolerance) steps and a Toffoli is 4 T.
    - The qubits are one step's and the phase register. The estimator's own total is of no use, as
      it allocates afresh in every step.
    """
    terms, one_norm = pauli_terms(model, levels_a_mode)
    system = len(model.labels) * (levels_a_mode.bit_length() - 1)
    # The letters of the strings change only the Clifford gates.
    select = qre.SelectPauli(qre.PauliHamiltonian(system, {"X": terms}))
    step = qre.Qubitization(qre.AliasSampling(terms), select)
    steps = math.ceil(math.pi * one_norm / (2 * tolerance))
    found = qre.estimate(qre.UnaryIterationQPE(step, steps))
    t_count = found.gate_counts["T"] + 4 * found.gate_counts["Toffoli"]
    qubits = qre.estimate(step).total_wires + steps.bit_length()
    return {"terms": terms, "one_norm": one_norm, "t_count": t_count, "qubits": qubits}


def pauli_terms(model: Model, levels: int) -> tuple[int, float]:
    """The number of Pauli strings beside the identity, and the sum of their coefficients' sizes."""
    series = model.surface
    assert isinstance(series, Series) and levels.bit_count() == 1
    degree = int(series.index.max())
    lowering = np.diag(np.sqrt(np.arange(1, levels + degree)), 1)  # spare levels make powers exact
    q, slope = (lowering + lowering.T) / np.sqrt(2), (lowering - lowering.T) / np.sqrt(2)
    matrices = [np.linalg.matrix_power(q, power) for power in range(degree + 1)] + [slope.T @ slope]
    strings = np.array([pauli_coefficients(m[:levels, :levels]).ravel() for m in matrices])
    strings[abs(strings) < 1e-12] = 0
    traces, strings = strings[:, 0], strings[:, 1:][:, strings[:, 1:].any(axis=0)]

    # Each factor is a multiple of the identity plus a rest. Rests on different sets of modes share
    # no string, so each set is added up on its own.
    index = np.vstack([series.index, (degree + 1) * np.eye(len(model.labels), dtype=int)])
    weights = np.append(series.coefficients, np.diag(model.metric) / 2)
    groups: dict[tuple, dict[tuple, float]] = defaultdict(lambda: defaultdict(float))
    for row, weight in zip(index, weights, strict=True):
        modes = np.flatnonzero(row)
        for kept in map(np.array, itertools.product([True, False], repeat=len(modes))):
            if kept.any() and (rest := weight * traces[row[modes[~kept]]].prod()):
                groups[tuple(modes[kept])][tuple(row[modes[kept]])] += rest
    terms, one_norm = 0, 0.0
    for group in groups.values():
        sizes = abs(sum(w * reduce(np.multiply.outer, strings[[*p]]) for p, w in group.items()))
        terms, one_norm = terms + np.count_nonzero(sizes > 1e-9), one_norm + sizes.sum()
    return int(terms), float(one_norm)
