"""Benchmarks of the narrow form's kernels, and of the simulate command from a cold start."""

import json
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from experiments._shared import load_data, table, write_report
from experiments.simulation_accuracy import AUTO, hamiltonian_of, rounded
from rovib_pl.simulation._device import state_map


def seconds(step: Callable[[np.ndarray], np.ndarray], state: np.ndarray, repeats: int) -> float:
    """The least CPU time of a call."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        step(state)
        times.append(time.process_time() - start)
    return min(times)


def step_rows(size: int, repeats: int) -> list[list[object]]:
    walk = rounded(hamiltonian_of("water", size), AUTO, 16)
    wires, step = len(walk.wires), walk.step()
    state = np.random.default_rng(0).normal(size=(2**wires, 2)) @ [1, 1j]
    state /= np.linalg.norm(state)
    ways = {
        "default.qubit, our kernels": state_map("default.qubit", wires, [step]),
        "default.qubit, built-in gates": state_map("default.qubit", wires, step.decomposition()),
        "lightning.qubit, built-in gates": state_map("lightning.qubit", wires, [step]),
    }
    ours = next(iter(ways.values()))
    fastest, wanted = seconds(ours, state, 10), ours(state)
    times = [fastest, *(seconds(way, state, repeats) for way in list(ways.values())[1:])]
    return [
        [name, wires, 1e3 * taken, taken / fastest, float(np.max(abs(way(state) - wanted)))]
        for (name, way), taken in zip(ways.items(), times, strict=True)
    ]


def command_row(j: int) -> list[object]:
    data = load_data("levels_h2o.json")
    column = data["columns"].index("computed_pjt2")
    above = sorted(row[column] for part in data["blocks"] if part["J"] == j for row in part["rows"])
    true = data["computed_columns"]["computed_pjt2"]["ground_state_energy"] + np.array(above[:3])
    arguments = ["simulate", "water", "--count", "3", "--j", str(j)]
    start = time.perf_counter()
    printed = subprocess.run(
        [sys.executable, "-m", "rovib_pl", *arguments, "--json"], capture_output=True, check=True
    )
    taken, found = time.perf_counter() - start, json.loads(printed.stdout)
    error = float(np.max(abs(found["energies_cm1"] - true)))
    return [f"`{' '.join(arguments)}`", found["wires"], found["simulated_steps"], error, taken]


def run(quick: bool, output: Path) -> None:
    parts = [
        "One step of water's walk on a complex state. Each circuit is decomposed beforehand, so "
        "only the device's work is timed.",
        table(
            ["way", "wires", "CPU ms", "ratio", "largest difference"],
            step_rows(4, 1) if quick else step_rows(8, 3),
        ),
    ]
    if not quick:
        header = ["command", "wires", "steps for each trial state", "worst error (cm^-1)", "wall s"]
        parts += [
            "From a cold start, design included.",
            table(header, map(command_row, (0, 1))),
        ]
    write_report(output, "simulation_speed", "The speed of simulation", *parts)
