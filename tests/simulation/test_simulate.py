"""The simulate command and function, from a target to its levels."""

import functools
import json

import numpy as np
import pytest
from click.testing import CliRunner

import rovib_pl
from rovib_pl.cli.group import commands
from rovib_pl.errors import InputError, LimitError
from rovib_pl.simulation import _lowest, _memory, narrow_walk, phase_estimation, simulate


def run(*arguments):
    return CliRunner().invoke(commands, ["simulate", *map(str, arguments)], catch_exceptions=False)


def printed(*arguments):
    result = run(*arguments, "--json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


@functools.cache
def loose_design():
    return rovib_pl.estimate("co", levels=4, tolerance=10.0)


def test_carbon_monoxide_by_phase_estimation(shared_data, tmp_path):
    computed = shared_data("diatomics.json")["CO"]["computed"]
    true = computed["zero_point_energy"] + np.array([0, *computed["term_values"][:2]])
    found = printed("co", "--plot", tmp_path / "readings.png")
    assert (found["algorithm"], found["device"]) == ("sine", "default.qubit")
    assert found["simulated_steps"] == found["design"]["walk_steps"]
    np.testing.assert_allclose(found["energies_cm1"], true, rtol=0, atol=0.3)
    misses = np.subtract(found["energies_cm1"], found["encoded_energies_cm1"])
    assert np.all(abs(misses) < 4 * np.array(found["uncertainties_cm1"]))
    assert (tmp_path / "readings.png").read_bytes().startswith(b"\x89PNG")


def test_water_has_its_antisymmetric_stretch(tmp_path):
    found = printed("water", "--count", 5, "--plot", tmp_path / "spectrum.svg")
    true = 4634.766 + np.array([0, 1594.658, 3151.495, 3657.150, 3755.820])
    assert found["algorithm"] == "moments" and found["wires"] < 16
    np.testing.assert_allclose(found["energies_cm1"], true, rtol=0, atol=1)
    np.testing.assert_allclose(
        found["energies_cm1"], found["encoded_energies_cm1"], rtol=0, atol=0.01
    )
    assert "<svg" in (tmp_path / "spectrum.svg").read_text()


def test_a_rotating_molecule_has_both_parities():
    found = simulate("water", 4, j=1, sizes=(4, 4, 4), tolerance=300.0)
    np.testing.assert_allclose(found.energies, found.design.costing.energies, rtol=0, atol=0.01)
    assert found.energies[2] - found.energies[0] < 100 < found.energies[3] - found.energies[0]


def test_levels_are_found_though_no_product_state_overlaps_them(monkeypatch):
    design = loose_design()
    matrix = (
        np.diag(design.hamiltonian.potential[0].values)
        + design.hamiltonian.kinetic[0].matrix.values
    )
    energies, states = np.linalg.eigh(matrix)
    monkeypatch.setattr(_lowest, "one_mode_spectra", lambda *_: [(energies[2:], states.T[2:])])
    found = simulate(design, 3, algorithm="moments")
    np.testing.assert_allclose(found.energies, design.costing.energies[:3], rtol=0, atol=0.01)


def test_a_cluster_of_levels_is_taken_whole():
    rotation = np.arange(11.0)
    assert _lowest._block_size(np.concatenate([rotation, 500 + rotation, [1000]]), 3) == 12
    assert _lowest._block_size(1000 * np.arange(20.0), 3) == 6


def test_a_saved_result_is_run_as_saved(tmp_path):
    design, path = loose_design(), tmp_path / "co.json"
    rovib_pl.save_result(design, path)
    found = printed(path, "--algorithm", "moments", "--device", "lightning.qubit")
    assert found["design"]["t_count"] == design.costing.t_count
    assert found["device"] == "lightning.qubit"
    np.testing.assert_allclose(
        found["energies_cm1"], design.costing.energies[:3], rtol=0, atol=0.01
    )
    table = run(path, "--count", 2).stdout
    assert f"{design.reference.energies[1]:.3f}" in table and "overlap" in table


@pytest.mark.parametrize("algorithm", ["uniform", "iterative"])
def test_the_other_variants_find_the_levels(algorithm):
    found = simulate(loose_design(), 2, algorithm=algorithm, shots=200)
    assert np.all(abs(found.energies - found.design.costing.energies[:2]) < found.uncertainties)


@pytest.mark.parametrize("tolerance", [150.0, 600.0])
def test_levels_too_close_for_the_charged_steps_are_left_to_the_moments(tolerance):
    design = rovib_pl.estimate("co", levels=3, sizes=16, tolerance=tolerance)
    found = simulate(design)
    assert found.algorithm == "moments"
    np.testing.assert_allclose(found.energies, design.costing.energies, rtol=0, atol=0.01)


def test_weight_above_the_shift_is_seen_to_be_mirrored():
    walk = narrow_walk(loose_design())
    energies, states = np.linalg.eigh(walk.encoding.matrix())
    mixed = phase_estimation(walk, 0.95 * states[:, 0] + 0.31 * states[:, -1], 500, shots=None)
    ghost = 2 * walk.shift - energies[-1]
    assert [peak.energy for peak in _lowest._peaks([mixed])] == pytest.approx(
        [energies[0], ghost], abs=10
    )
    assert _lowest._mirrored_weight(walk, [mixed], ghost, "default.qubit") > 0.09


def test_levels_near_the_shift_are_left_to_the_moments():
    design = rovib_pl.estimate("co", levels=6, sizes=8, tolerance=3000.0)
    assert design.costing.energies[-1] > 0.7 * design.costing.shift
    with pytest.raises(LimitError, match="cannot make sure of 6 levels"):
        simulate(design, 6, algorithm="sine")
    found = simulate(design, 6)
    np.testing.assert_allclose(found.energies, design.costing.energies, rtol=0, atol=0.01)


def test_a_design_that_misses_its_tolerance_is_reported_with_status_3(tmp_path):
    job = tmp_path / "narrow.toml"
    job.write_text('[molecule]\nbuiltin = "co"\n[run]\ntolerance = 20\nmax_qubits = 12\n')
    result = run(job, "--json")
    assert result.exit_code == 3 and "qubits" in result.stderr
    assert json.loads(result.stdout)["energies_cm1"][0] == pytest.approx(1081.78, abs=20)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["co", "--device", "null.qubit"], "unknown device"),
        (["co", "--algorithm", "fast"], "unknown algorithm"),
        (["co", "--count", 0], "number of levels"),
        (["co", "--shots", 5], "number of shots"),
        (["co", "--seed", -1], "seed"),
        (["co", "--plot", "no/such/folder.png"], "does not exist"),
        (["wter"], "water"),
    ],
)
def test_bad_input_is_one_line_and_status_2(arguments, cause):
    result = run(*arguments)
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert cause in result.stderr


def test_too_little_memory_is_refused_with_wires_and_bytes(monkeypatch):
    monkeypatch.setattr(_memory, "usable_memory", lambda: 1000)
    result = run("co")
    assert result.exit_code == 2 and "at least 6 wires and 7.2e+3 bytes" in result.stderr


def test_a_design_cannot_be_changed_on_the_way():
    with pytest.raises(InputError, match="simulated as it is"):
        simulate(loose_design(), 5)
