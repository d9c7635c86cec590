"""Every starter in templates/ works once a user has copied it elsewhere."""

import json
import re
import runpy
import shutil
import sys
import tomllib
from pathlib import Path

import pytest
from click.testing import CliRunner

from rovib_pl.cli.group import commands
from tests.support.marks import slow_except

STARTERS = Path(__file__).parents[1] / "templates"


@pytest.fixture(autouse=True)
def copied(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STARTERS, tmp_path / "my work"))


def levels_of(job):
    result = CliRunner().invoke(commands, ["levels", job, "--json"], catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


@pytest.mark.parametrize("job", sorted(path.name for path in STARTERS.glob("*.toml")))
def test_a_job_file_gives_converged_levels(job):
    found = levels_of(job)
    settings = tomllib.loads(Path(job).read_text()).get("run", {})
    assert len(found["energies_cm1"]) == settings.get("levels", 10)
    assert found["convergence_cm1"] < 0.1


def test_one_surface_as_a_function_and_as_coefficients_gives_the_same_levels():
    function, series = (
        levels_of(job)["energies_cm1"] for job in ("function.toml", "coefficients.toml")
    )
    assert function == pytest.approx(series[: len(function)], abs=0.01)


# The lowest levels of the built-in CO, and the ground state of water on its PJT2 surface, in cm^-1
# and from an independent solver.
CO_LEVELS, WATER_GROUND = [1081.78, 3225.05, 5341.84], 4634.77


def numbers(pattern, output):
    return [float(number) for number in re.findall(pattern, output)]


def check_dynamics(output):
    assert numbers(r"line at (\d+)", output) == pytest.approx(CO_LEVELS, abs=2)
    assert sum(numbers(r"weight ([\d.]+)", output)) == pytest.approx(1, abs=0.02)
    assert Path("dynamics.png").stat().st_size > 10_000


def check_phase_estimation(output):
    assert numbers(r"level ([\d.]+) \(", output) == pytest.approx(2 * CO_LEVELS, abs=0.5)
    assert min(numbers(r"overlap ([\d.]+)", output)) > 0.8


def check_tracking(output):
    step, three_bits, forty_bits = numbers(r"toffoli=(\d+)", output)
    # n phase bits take 2^n - 1 steps, and a control adds a Toffoli or two to each.
    assert three_bits / 7 == forty_bits / (2**40 - 1) == pytest.approx(step + 1, abs=1)


def check_qnode(output):
    energies = numbers(r"step \d+: ([\d.]+)", output)
    assert energies == sorted(energies, reverse=True) and energies[0] > WATER_GROUND + 1000
    assert WATER_GROUND < energies[-1] < WATER_GROUND + 300


def check_tuning(output):
    before, after = numbers(r": ([\d.e+]+) T", output)
    assert after <= 0.75 * before


CHECKS = {
    "differentiable_qnode.py": check_qnode,
    "dynamics.py": check_dynamics,
    "phase_estimation.py": check_phase_estimation,
    "track_resources.py": check_tracking,
    "tune_grid.py": check_tuning,
}
# A surface is run by the job that names it.
WORKFLOWS = [path.name for path in STARTERS.glob("*.py") if not path.stem.endswith("_surface")]


@pytest.mark.parametrize(
    "script", slow_except(sorted(WORKFLOWS), *set(WORKFLOWS) - {"tune_grid.py"})
)
def test_a_workflow_prints_the_right_figures(script, capsys, monkeypatch):
    monkeypatch.setattr(sys, "argv", [script])
    runpy.run_path(script, run_name="__main__")
    CHECKS[script](capsys.readouterr().out)
