"""Every starter in templates/ works once a user has copied it elsewhere."""

import json
import runpy
import shutil
import sys
import tomllib
from pathlib import Path

import pytest
from click.testing import CliRunner

from rovib_pl.cli.group import commands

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


# A surface is run by the job that names it.
WORKFLOWS = [path.name for path in STARTERS.glob("*.py") if not path.stem.endswith("_surface")]


@pytest.mark.parametrize("script", sorted(WORKFLOWS))
def test_a_workflow_runs_and_reports(script, capsys, monkeypatch):
    monkeypatch.setattr(sys, "argv", [script])
    runpy.run_path(script, run_name="__main__")
    assert any(character.isdigit() for character in capsys.readouterr().out)
