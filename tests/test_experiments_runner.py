"""The runner of experiments/: what it does with failures, missing data and an interrupt."""

import sys
import types

import pytest
from click.testing import CliRunner

from experiments import __main__ as runner
from experiments._shared import load_data, table, write_report


@pytest.fixture
def run(monkeypatch, tmp_path):
    """Run the command on these functions, as if each were a module's `run`."""

    def invoke(*options, **experiments):
        monkeypatch.setattr(runner, "NAMES", list(experiments))
        for name, function in experiments.items():
            monkeypatch.setitem(
                sys.modules, f"experiments.{name}", types.SimpleNamespace(run=function)
            )
        return CliRunner().invoke(runner.main, ["--quick", "--output", str(tmp_path), *options])

    return invoke


def test_a_failure_stops_no_other_experiment_and_resuming_repeats_only_it(run, tmp_path):
    def broken(quick, output, checkpoint):
        checkpoint["half"] = 0.5
        raise RuntimeError("out of luck")

    def sound(quick, output):
        write_report(output, "sound", "Title", table(["a", "b", "c"], [[12, 4.56e10, True]]))

    def mended(quick, output, checkpoint):
        assert checkpoint["half"] == 0.5

    result = run(first=broken, second=sound)
    assert result.exit_code == 1 and "out of luck" in result.output
    assert "| 12 | 4.56e10 | yes |" in (tmp_path / "sound.md").read_text()
    assert run("--resume", first=mended, second=broken).exit_code == 0


@pytest.mark.parametrize(("ci", "status"), [("", 0), ("true", 1)])
def test_missing_data_is_a_skip_but_a_failure_in_ci(run, monkeypatch, ci, status):
    monkeypatch.setenv("CI", ci)
    result = run(only=lambda quick, output: load_data("absent.json"))
    assert result.exit_code == status and "absent.json is absent" in result.output
