"""Real designs, as the commands report them, proved from the gates that they emit."""

from pathlib import Path

import numpy as np
import pytest

import rovib_pl
from rovib_pl.circuits.primitives.gates import Gate
from tests.proofs import bit_sliced
from tests.proofs.bit_sliced import block_columns
from tests.simulation.cases import toy_walk
from tests.support.simulate import block, emitted_counts

OPTIMISED_WATER = Path(__file__).parents[1] / "design" / "saved" / "water-format-1.json"


def gate_columns(design, columns):
    """Columns of the Hamiltonian in cm^-1 from one step's gates, whose number is checked too."""
    costing = design.costing
    assert emitted_counts(costing.walk).toffoli == design.to_json()["toffoli_per_step"]
    found = costing.zeta * block_columns(costing.walk, columns)
    found[columns, np.arange(len(columns))] += costing.shift
    return found


def test_the_simulator_agrees_with_the_one_that_keeps_every_amplitude():
    circuit = toy_walk(bits=3).circuit
    np.testing.assert_allclose(
        block_columns(circuit, range(4)), block(circuit, "system"), atol=1e-12
    )


@pytest.mark.parametrize("kind", [Gate.CNOT, Gate.Z, Gate.T, Gate.H])
def test_the_simulator_notices_a_missing_gate(kind, monkeypatch):
    circuit = toy_walk().circuit
    right, gates = block_columns(circuit, range(4)), list(bit_sliced._gates(circuit, range(999)))
    del gates[next(place for place, step in enumerate(gates) if step.op is kind)]
    monkeypatch.setattr(bit_sliced, "_gates", lambda *_: gates)
    with pytest.raises(AssertionError):
        np.testing.assert_allclose(block_columns(circuit, range(4)), right, atol=1e-6)


@pytest.mark.slow
def test_all_of_optimised_water_s_gates_give_its_levels():
    design = rovib_pl.load_result(OPTIMISED_WATER).best
    matrix = gate_columns(design, np.arange(2**design.costing.system_qubits))
    np.testing.assert_allclose(matrix, design.costing.encoding.matrix(), rtol=0, atol=1e-7)
    levels = np.linalg.eigvalsh(matrix)[:10]
    np.testing.assert_allclose(levels, design.costing.energies, rtol=0, atol=1e-3)
    assert np.max(abs(levels - design.reference.energies)) <= design.costing.max_level_error


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"j": 1}, {"method": "fbr-dvr"}], ids=str)
def test_sampled_columns_of_water_s_other_designs(options):
    design = rovib_pl.estimate("water", levels=3, **options)
    matrix = design.costing.encoding.matrix()
    columns = np.random.default_rng(0).choice(len(matrix), 6, replace=False)
    np.testing.assert_allclose(gate_columns(design, columns), matrix[:, columns], rtol=0, atol=1e-7)
    levels = np.linalg.eigvalsh(matrix)[:3]
    assert np.max(abs(levels - design.reference.energies)) <= design.costing.max_level_error
