"""Whole Hamiltonians as templates: the circuit that is costed is the one that PennyLane gets."""

import dataclasses
from functools import cache

import numpy as np
import pytest

from rovib_pl import templates as t
from rovib_pl.encoding.methods import PAPER_METHODS
from rovib_pl.errors import InputError
from rovib_pl.grids.start import start_grid
from rovib_pl.hamiltonian.build import build_hamiltonian
from rovib_pl.molecules.builtin import builtin
from rovib_pl.resources.costing import Targets, cost
from rovib_pl.solvers.solve import solve
from tests.support.marks import slow_except
from tests.support.simulate import block
from tests.templates.catalogue import recorded, wires_for
from tests.templates.recorded import specs_of


@cache
def costing_of(name, size, method, tolerance):
    molecule = builtin(name)
    hamiltonian = build_hamiltonian(molecule, start_grid(molecule, count=1, sizes=size))
    states = solve(hamiltonian, 1)
    targets = Targets(states.energies, 0.0, states)
    return cost(hamiltonian, targets, method=method, tolerance=tolerance)


@pytest.mark.parametrize("method", slow_except(("auto", *PAPER_METHODS), "auto", "fbr-dvr"))
def test_specs_gives_the_reported_toffolis_for_carbon_monoxide(method):
    costing = costing_of("co", 8, method, 1.0)
    encoding = t.HamiltonianEncoding.design(costing)
    walk = t.QubitizationWalk.design(encoding)
    step = specs_of(lambda: t.QubitizationWalk(walk, **wires_for(walk)))
    assert step.toffoli == costing.toffoli_per_step
    estimation = t.WalkPhaseEstimation.design(encoding, costing.walk_steps).resources
    assert estimation.t == costing.t_count
    assert costing.logical_qubits <= estimation.wires <= costing.logical_qubits + 2


@pytest.mark.parametrize("name, size", slow_except([("co", 4), ("water", 2)], ("co", 4)))
def test_the_block_of_a_molecules_gates_has_its_reported_level(name, size):
    costing = costing_of(name, size, "auto", 1000.0)
    design = t.HamiltonianEncoding.design(costing)
    got = design.zeta * block(recorded(design), "system")
    np.testing.assert_allclose(
        got + design.shift * np.eye(len(got)), design.matrix(), atol=1e-10 * design.zeta
    )
    assert design.shift + np.linalg.eigvalsh(got)[0] == pytest.approx(costing.energies[0], abs=1e-3)


def test_an_extrapolated_estimate_has_no_circuit():
    costing = dataclasses.replace(costing_of("co", 4, "auto", 1000.0), counted=False)
    with pytest.raises(InputError, match="a cost but no gates"):
        t.HamiltonianEncoding.design(costing)
