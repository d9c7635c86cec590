"""Benchmarks of counting without gates, and of the Pauli transform against PennyLane's."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pennylane as qml
import pennylane.estimator as qre

from experiments._shared import table, write_report
from rovib_pl import templates as t

T = TypeVar("T")


def timed(action: Callable[[], T]) -> tuple[T, float]:
    """The result of a first call, so that nothing is cached, and its CPU seconds."""
    start = time.process_time()
    return action(), time.process_time() - start


def circuits(address_bits: int) -> Iterator[tuple[str, Callable[[], qml.operation.Operator]]]:
    """Ways to design each circuit afresh."""
    rng = np.random.default_rng(0)
    entries, values = rng.integers(2**15, size=2**address_bits), rng.normal(size=512)

    def placed(template: Any, *data: Any) -> qml.operation.Operator:
        design = template.design(*data)
        return template(design, **qml.registers(design.sizes))

    def encoding() -> Any:
        momentum = t.SparseEncoding.design(t.harmonic_momentum(512), bits=16)
        return t.SumEncoding.design([momentum, t.DiagonalEncoding.design(values, bits=16)], bits=16)

    def textbook() -> qml.operation.Operator:
        step = placed(t.QubitizationWalk, encoding())
        return qml.QuantumPhaseEstimation(step, estimation_wires=[f"e{k}" for k in range(40)])

    for template in (t.WalshQROM, t.SelectSwapQROM):
        name = f"{template.__name__}, 2^{address_bits} random entries"
        yield name, partial(placed, template, entries)
    yield "qml.QuantumPhaseEstimation, 2^40 - 1 steps", textbook
    yield "WalkPhaseEstimation, 1e12 steps", lambda: placed(t.WalkPhaseEstimation, encoding(), 1e12)


def counting_row(name: str, make: Callable[[], qml.operation.Operator]) -> list[object]:
    op, design_time = timed(make)
    counted, count_time = timed(partial(t.count_resources, op))
    estimate, estimate_time = timed(partial(qre.estimate, make()))
    agree = estimate.gate_counts["Toffoli"] == counted.toffoli
    return [name, counted.toffoli, design_time, count_time, estimate_time, agree]


def pauli_row(qubits: int) -> list[object]:
    matrix = np.random.default_rng(0).normal(size=(2**qubits, 2**qubits))
    matrix += matrix.T
    t.pauli_coefficients(matrix)  # a large transform is compiled on first use
    ours, our_time = timed(lambda: t.pauli_coefficients(matrix))
    theirs, their_time = timed(lambda: qml.pauli_decompose(matrix, pauli=True))
    difference = 0.0
    for word, coefficient in theirs.items():
        x, z = (
            sum(1 << (qubits - 1 - wire) for wire, pauli in word.items() if pauli in kinds)
            for kinds in ("XY", "YZ")
        )
        difference = max(difference, abs(ours[x, z] * (-1j) ** (x & z).bit_count() - coefficient))
    return [f"2^{qubits}", our_time, their_time, their_time / our_time, difference]


def run(quick: bool, output: Path) -> None:
    write_report(
        output,
        "counting_speed",
        "Counting without gates, and the Pauli transform",
        "Times are CPU seconds. Each count is the first for its design.",
        table(
            ["Circuit", "Toffolis", "Design", "count_resources", "Estimator", "Same Toffolis"],
            [counting_row(*circuit) for circuit in circuits(14 if quick else 20)],
        ),
        "The Pauli coefficients of a dense symmetric matrix.",
        table(
            ["Rows", "pauli_coefficients", "qml.pauli_decompose", "Ratio", "Largest difference"],
            [pauli_row(qubits) for qubits in ((5,) if quick else (8, 10))],
        ),
    )
