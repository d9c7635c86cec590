"""The surface-code estimate, and how its optional package is loaded."""

import importlib.util
import sys

import pytest

from rovib_pl.circuits.primitives.gates import Counts, Gate
from rovib_pl.design.physical import Hardware, checked_hardware, physical_cost
from rovib_pl.errors import InputError

# Importing the package here would come before its telemetry is turned off.
needs_qdk = pytest.mark.skipif(not importlib.util.find_spec("qdk"), reason="qdk is not installed")


@pytest.fixture
def stand_in(tmp_path, monkeypatch):
    """A package in the place of qdk, which notes the setting that it finds on import."""
    (tmp_path / "qdk").mkdir()
    (tmp_path / "qdk" / "__init__.py").write_text(
        "import os\nSETTING = os.environ.get('QDK_PYTHON_TELEMETRY')\n"
    )
    (tmp_path / "qdk" / "qre.py").touch()
    monkeypatch.syspath_prepend(tmp_path)
    real = {name: sys.modules.pop(name) for name in ("qdk", "qdk.qre") if name in sys.modules}
    yield
    for name in ("qdk", "qdk.qre"):
        sys.modules.pop(name, None)
    sys.modules.update(real)


@pytest.mark.parametrize(("given", "found"), [(None, "none"), ("enabled", "enabled")])
def test_telemetry_is_off_before_the_import_unless_it_was_set(stand_in, monkeypatch, given, found):
    monkeypatch.setenv("QDK_PYTHON_TELEMETRY", given or "")
    if given is None:
        monkeypatch.delenv("QDK_PYTHON_TELEMETRY")
    checked_hardware(True)
    assert found == sys.modules["qdk"].SETTING


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "qdk.qre", None)
    with pytest.raises(InputError, match=r"pip install 'rovib-pl\[physical\]'"):
        checked_hardware(True)
    assert checked_hardware(None) is None


@pytest.mark.parametrize(
    "given",
    [{"error_rate": 0.003}, {"gate_time_ns": 0.5}, {"failure_probability": 1}, {"gate": 5}, "yes"],
)
def test_impossible_hardware_is_refused(given):
    with pytest.raises(InputError):
        checked_hardware(given)


@needs_qdk
@pytest.mark.parametrize("toffolis", [10**7, 10**10, 10**13])
def test_the_estimate_has_the_time_and_the_tiles_of_its_code_distance(toffolis):
    found = physical_cost(Counts({Gate.AND: toffolis, Gate.UNAND: toffolis}), 150, Hardware())
    distance = found["code_distance"]
    # Four logical cycles a Toffoli, each `distance` rounds of five gates and a measurement.
    assert found["run_time_s"] == pytest.approx(4 * toffolis * distance * 350e-9)
    assert 1 < found["qubits"] / (2 * 150 * 2 * distance**2) < 2


@needs_qdk
def test_better_hardware_needs_fewer_qubits():
    counts, rates = Counts({Gate.AND: 10**8}), (1e-4, 1e-3, 2e-3)
    good, usual, poor = (physical_cost(counts, 150, Hardware(rate))["qubits"] for rate in rates)
    assert 2 * good < usual < poor / 2


@needs_qdk
@pytest.mark.parametrize(
    ("toffolis", "failures", "cause"),
    [(10**15, 0.01, "580 years"), (10**30, 0.01, "580 years"), (10**9, 1e-60, "error rate")],
)
def test_a_run_past_the_estimator_s_reach_gets_no_figure(toffolis, failures, cause):
    with pytest.warns(UserWarning, match=cause):
        found = physical_cost(
            Counts({Gate.AND: toffolis}), 300, Hardware(failure_probability=failures)
        )
    assert found["qubits"] is None and found["run_time_s"] is None
