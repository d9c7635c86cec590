"""The main job, run once and examined from every side."""

import dataclasses
import json
import math
from pathlib import Path

import numpy as np
import pytest

from experiments.optimiser import changed_surfaces, error_on
from rovib_pl import clearance, estimate, load_result, optimize, save_result
from rovib_pl.design.solved import SolvedErrors
from rovib_pl.optimization.landscape import landscape
from tests.molecules import published
from tests.proofs.test_default_designs import gate_columns

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("optimised water")]

# Water's lowest levels on the PJT2 surface, from an independent solver.
GROUND, BEND = 4634.766, 1594.66


@pytest.fixture(scope="module")
def result():
    return optimize("water", max_qubits=150)


def test_it_meets_the_tolerance_against_independent_levels(result, shared_data):
    data, best = shared_data("levels_h2o.json"), result.best.costing
    place = data["columns"].index("computed_pjt2")
    rows = [row[place] for block in data["blocks"] if block["J"] == 0 for row in block["rows"]]
    true = np.sort(rows)[:10] + data["computed_columns"]["computed_pjt2"]["ground_state_energy"]
    assert best.verified and best.counted
    assert (
        np.abs(best.energies - true).max() <= best.max_level_error + 0.005
    )  # the file's own error
    assert best.max_level_error + best.qpe_error <= 1


def test_it_is_far_cheaper_than_the_start(result):
    start, best = result.start.costing, result.best.costing
    assert best.logical_qubits <= 150 and start.logical_qubits <= 150
    assert best.t_count < min(0.6 * start.t_count, 1e8)
    assert best.floor <= best.zeta <= min(1.7 * best.floor, 1.5e5)
    assert best.walk_steps == math.ceil(math.pi * best.effective_zeta / (2 * best.qpe_error))


def test_the_grid_is_physical_and_keeps_its_symmetry(result):
    grid = result.best.grid
    assert clearance(result.best.molecule, grid).min() > 0
    assert grid.bases[0].to_json() == grid.bases[1].to_json()


def test_the_search_looked_at_other_layouts(result):
    layouts = [trace.layout for trace in result.history]
    assert layouts[0].startswith(f"radau {'x'.join(map(str, result.best.grid.sizes))}")
    assert len(set(layouts)) > 2 and result.best.grid.sizes != result.start.grid.sizes


def test_the_front_trades_qubits_for_t(result):
    qubits, t_counts = np.transpose([(p.logical_qubits, p.t_count) for p in result.front])
    assert len(qubits) >= 3 and (np.diff(qubits) > 0).all() and (np.diff(t_counts) < 0).all()
    assert t_counts[qubits <= 150].min() == result.best.costing.t_count


def test_a_saved_result_rebuilds_the_same_circuit(result, tmp_path):
    save_result(result, tmp_path / "water.json")
    again = load_result(tmp_path / "water.json")
    assert again.best.costing.walk == result.best.costing.walk
    assert json.dumps(again.to_json()) == json.dumps(result.to_json())
    assert estimate(tmp_path / "water.json").to_json() == result.best.to_json()


def test_a_result_of_the_first_format_opens_as_a_tuned_design():
    path = Path(__file__).parents[1] / "design" / "saved" / "water-format-1.json"
    design, saved = estimate(path), json.loads(path.read_text())["best"]
    assert design.tuned and design.costing.t_count <= 1.001 * saved["t_count"]
    assert design.costing.energies[:2] == pytest.approx([GROUND, GROUND + BEND], abs=1)
    # The report shows what is wrong with it, and real changes of the surface bear that out.
    true = max(error_on(surface, design) for surface in next(changed_surfaces(design.molecule)))
    assert 1 < true < design.nearby_error


def test_its_errors_add_in_magnitude_and_its_states_are_right(result):
    record = result.best.to_json()
    sources = record["error_sources_cm1"]
    assert not record["tuned"] and {"grid", "ceiling", "rounding"} <= sources.keys()
    assert min(sources.values()) >= 0
    assert sum(sources.values()) == pytest.approx(record["max_level_error_cm1"])
    assert len(record["state_overlaps"]) == 10 and min(record["state_overlaps"]) >= 0.99


def test_its_grid_holds_on_nearby_surfaces(result):
    best = result.best
    errors = [error_on(each, best) for pair in changed_surfaces(best.molecule) for each in pair]
    assert max(errors) <= best.nearby_error <= 0.5


def test_its_grid_holds_on_the_partridge_schwenke_surface(result, shared_data):
    other = published.water_ps1997(shared_data("surface_h2o_ps1997.json"))
    masses = result.best.molecule.masses
    # It differs from PJT2 in more than the changes that half the tolerance is promised for.
    error = error_on(dataclasses.replace(other, masses=masses), result.best)
    assert error < result.best.settings.tolerance


def test_its_gates_give_its_levels(result):
    costing = result.best.costing
    matrix = gate_columns(result.best, np.arange(2**costing.system_qubits))
    assert np.linalg.eigvalsh(matrix)[:10] == pytest.approx(costing.energies, abs=1e-3)


def test_the_landscape_marks_where_the_tolerance_is_met(result):
    best, surveyed = result.best, landscape(result.best)
    assert surveyed.names == ("r0", "omega")
    solver, outcomes = SolvedErrors(best.problem, best.reference, strict=False), set()
    for row, column in np.random.default_rng(0).integers(len(surveyed.t_count), size=(25, 2)):
        parameters = {"r0": surveyed.values[0][row], "omega": surveyed.values[1][column]}
        basis = dataclasses.replace(best.grid.bases[0], parameters=parameters)
        grid = dataclasses.replace(best.grid, bases=(basis, basis, best.grid.bases[2]))
        error = solver.measure(grid, best.problem.hamiltonian(grid), best.ceiling).total
        if not 0.75 < error < 1.1:  # rounding takes a little, and the map is interpolated
            assert np.isfinite(surveyed.t_count[row, column]) == (error < 1)
            outcomes.add(error < 1)
    assert outcomes == {True, False}


def test_another_molecule_needs_no_special_case():
    found = optimize("h2s", levels=2, tolerance=2)
    assert found.best.costing.t_count < found.start.costing.t_count
    # Hydrogen sulfide's two lowest levels on the AYT2 surface, from an independent solver.
    assert found.best.costing.energies == pytest.approx([3291.160, 4473.730], abs=2)


def test_few_qubits_cost_a_small_factor_and_no_cliff(result):
    best = result.best
    narrow = estimate("water", grid=best.grid, ceiling=best.ceiling, max_qubits=95).costing
    assert narrow.logical_qubits <= 95 and narrow.t_count < 5 * best.costing.t_count
