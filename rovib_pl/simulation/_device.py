"""The devices that run the walk."""

from collections.abc import Callable, Iterable

import numpy as np
import pennylane as qml
from pennylane.devices import Device
from pennylane.operation import Operator
from pennylane.tape import QuantumScript

from rovib_pl.errors import InputError

DEVICES = ("default.qubit", "lightning.qubit")


def check_device(name: str) -> None:
    if name not in DEVICES:
        raise InputError(f"unknown device {name!r}; choose from {', '.join(DEVICES)}")


def open_device(name: str, wires: int, seed: int = 0) -> Device:
    check_device(name)
    return qml.device(name, wires=wires, seed=seed)


def state_map(
    name: str, wires: int, circuit: Iterable[Operator]
) -> Callable[[np.ndarray], np.ndarray]:
    """A function from a state to the state after `circuit`, which is made ready only once."""
    device = open_device(name, wires)
    program, config = device.preprocess()
    [ready], _ = program([QuantumScript(circuit, [qml.state()])])

    def run(state: np.ndarray) -> np.ndarray:
        operations = [qml.StatePrep(state, range(wires)), *ready.operations]
        return device.execute(QuantumScript(operations, ready.measurements), config)

    return run
