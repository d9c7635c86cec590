"""Physical qubits and wall time on a surface code, from Microsoft's resource estimator."""

import contextlib
import functools
import importlib
import io
import numbers
import os
import warnings
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any

from rovib_pl.circuits.primitives.gates import T_PER_TOFFOLI, Counts, Gate
from rovib_pl.errors import InputError
from rovib_pl.molecules.spelling import hint

# The estimator's own distances end at 25, too few for 1e10 Toffolis. More only take longer.
_DISTANCES = range(3, 100, 2)
_MOST_ERROR_RATE = 2e-3  # from 2.7e-3 its factories never succeed, and its search never ends


@dataclass(frozen=True)
class Hardware:
    """Physical operations, and the probability with which a whole run may fail."""

    error_rate: float = 1e-3
    gate_time_ns: int = 50
    measurement_time_ns: int = 100
    failure_probability: float = 0.01

    def __post_init__(self) -> None:
        for name, most in (("error_rate", _MOST_ERROR_RATE), ("failure_probability", 0.5)):
            value = getattr(self, name)
            if not (isinstance(value, numbers.Real) and 0 < float(value) <= most):
                words = name.replace("_", " ")
                raise InputError(f"the {words} must be above 0 and at most {most}; got {value!r}")
        for name in ("gate_time_ns", "measurement_time_ns"):
            value = getattr(self, name)
            if not (isinstance(value, numbers.Real) and 1 <= float(value) <= 1e9) or value % 1:
                raise InputError(
                    f"the {name.removesuffix('_ns').replace('_', ' ')} is a whole number of "
                    f"nanoseconds from 1 to 1e9; got {value!r}"
                )
            object.__setattr__(self, name, int(float(value)))


def checked_hardware(physical: bool | Mapping[str, float] | None) -> Hardware | None:
    """The hardware that True or a mapping of its fields asks for, if the estimator is installed."""
    if physical is None or physical is False:
        return None
    if not isinstance(physical, bool | Mapping):
        raise InputError(f"physical is True or a dictionary of assumptions; got {physical!r}")
    given: Mapping[str, Any] = {} if isinstance(physical, bool) else physical
    names = [field.name for field in fields(Hardware)]
    for name in given.keys() - set(names):
        raise InputError(f"unknown hardware assumption {name!r}; {hint(str(name), names)}")
    hardware = Hardware(**given)
    _estimator()
    return hardware


def physical_cost(counts: Counts, logical_qubits: int, hardware: Hardware) -> dict[str, Any]:
    """The machine with the least qubits times time for one run of these gates.

    If there is none, `qubits` and `run_time_s` are None and `unmet` says why.
    """
    # Rotations go in as their T gates, so that both reports share one cost convention.
    t_gates = counts.t - T_PER_TOFFOLI * counts.toffoli
    measurements = counts[Gate.UNAND] + counts[Gate.MEASURE]
    found = _estimate(logical_qubits, counts.toffoli, t_gates, measurements, hardware)
    if found["unmet"]:
        warnings.warn(f"there is no physical estimate: {found['unmet']}", stacklevel=2)
    return {**found, **asdict(hardware), "estimator": "qdk.qre"}


def _estimator() -> Any:
    # Without this, set before its import, the package sends usage data to Microsoft.
    os.environ.setdefault("QDK_PYTHON_TELEMETRY", "none")
    try:
        return importlib.import_module("qdk.qre")
    except ImportError as error:
        raise InputError(
            f"physical estimates need the package qdk ({error}); "
            "install it with: pip install 'rovib-pl[physical]'"
        ) from error


@functools.lru_cache(maxsize=8)
def _estimate(
    qubits: int, toffolis: int, t_gates: int, measurements: int, hardware: Hardware
) -> dict[str, Any]:
    qre = _estimator()
    from qdk.estimator import LogicalCounts
    from qdk.qre.application import QSharpApplication
    from qdk.qre.instruction_ids import LATTICE_SURGERY
    from qdk.qre.models import GateBased, Litinski19Factory, RoundBasedFactory, SurfaceCode

    nothing = dict.fromkeys(("qubits", "run_time_s", "code_distance"))
    # The estimator counts nanoseconds in 64 bits and wraps round in silence, so distances at which
    # it could are left out. A Toffoli takes it 3 logical cycles, and a round 5 gates and a readout.
    cycles = 3 * toffolis + t_gates + measurements
    one_round = 5 * hardware.gate_time_ns + hardware.measurement_time_ns
    distances = [distance for distance in _DISTANCES if cycles * distance * one_round < 2**64]
    if not distances:
        return {**nothing, "unmet": "the run would take more than the estimator's 580 years"}
    gates = {"cczCount": toffolis, "tCount": t_gates, "measurementCount": measurements}
    application = QSharpApplication(LogicalCounts({"numQubits": qubits, **gates}))
    machine = GateBased(
        error_rate=hardware.error_rate,
        gate_time=hardware.gate_time_ns,
        measurement_time=hardware.measurement_time_ns,
    )
    # Litinski's factories are smaller, but exist only for error rates up to 1e-3.
    rounds = SurfaceCode.q(distance=list(_DISTANCES[::3]))
    factories = Litinski19Factory.q(), RoundBasedFactory.q(code_query=rounds, use_cache=False)
    with contextlib.redirect_stdout(io.StringIO()):  # it prints a page when a search finds nothing
        entries = [
            entry
            for factory in factories
            for entry in qre.estimate(
                application,
                machine,
                SurfaceCode.q(distance=distances) * factory,
                qre.PSSPC.q(num_ts_per_rotation=20) * qre.LatticeSurgery.q(),
                max_error=hardware.failure_probability,
            )
        ]
    if not entries:
        cause = (
            f"no surface code up to distance {distances[-1]} is good enough; lower the error rate"
            if len(distances) == len(_DISTANCES)
            else "no surface code is good enough within the estimator's 580 years"
        )
        return {**nothing, "unmet": cause}
    best = min(entries, key=lambda entry: entry.qubits * entry.runtime)
    return {
        "qubits": best.qubits,
        "run_time_s": best.runtime / 1e9,
        "code_distance": best.source[LATTICE_SURGERY].transform.distance,
        "unmet": None,
    }
