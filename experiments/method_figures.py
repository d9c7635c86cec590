"""The pictures of docs/method.md: grids on their potentials, and a drawn circuit."""

import itertools
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pennylane as qml
from pennylane.drawer.drawable_layers import drawable_layers

from rovib_pl import Grid, Molecule, builtin, grid_levels, start_grid
from rovib_pl import templates as t
from rovib_pl.hamiltonian.build import build_hamiltonian
from rovib_pl.hamiltonian.product import total_potential


def run(quick: bool, output: Path) -> None:
    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.9), layout="constrained")
    _curve(left, builtin("co"))
    _surface(right, builtin("water"), 12 if quick else 48)
    figure.savefig(output / "method_grid.png", dpi=110)
    _circuit().savefig(output / "method_circuit.png", dpi=36, bbox_inches="tight")
    plt.close("all")


def _potential(molecule: Molecule, grid: Grid) -> tuple[list[np.ndarray], np.ndarray]:
    """Each coordinate's points, and the potential on their product."""
    values = total_potential(build_hamiltonian(molecule, grid))
    return [np.asarray(basis.points) for basis in grid.bases], np.asarray(values)


def _curve(axes: plt.Axes, co: Molecule) -> None:
    grid = start_grid(co, count=3, sizes=8, families="hermite")
    [points], values = _potential(co, grid)
    [bond], curve = _potential(co, start_grid(co, count=12, sizes=128, families="sinc"))
    axes.plot(bond, curve, color="0.3", label="potential")
    levels = np.asarray(grid_levels(co, grid, 3))
    ends = np.array([bond[curve < level][[0, -1]] for level in levels])
    axes.hlines(levels, *ends.T, color="tab:blue", label="lowest levels on this grid")
    axes.plot(points, values, "o", color="tab:red", label="grid points")
    axes.set(xlim=(points[0] - 0.03, points[-1] + 0.05), ylim=(-700, 1.35 * values.max()))
    axes.set(xlabel="bond length (Å)", ylabel="energy (cm⁻¹)", title="CO: 8 points, 3 qubits")
    axes.legend(loc="upper center")


def _surface(axes: plt.Axes, water: Molecule, fine: int) -> None:
    grid = start_grid(water, count=3, coordinates="radau", sizes=8)
    points, _ = _potential(water, grid)
    smooth = start_grid(water, count=30, coordinates="radau", sizes=fine, families="sinc")
    (bond, _, bend), values = _potential(water, smooth)
    heights = np.arange(0, 32001, 4000)
    filled = axes.contourf(
        bond,
        np.degrees(bend),
        (values.min(axis=1) - values.min()).T,
        heights,
        cmap="Blues",
        extend="max",
    )
    axes.figure.colorbar(filled, label="potential (cm⁻¹)")
    axes.plot(*np.meshgrid(points[0], np.degrees(points[2])), "o", color="tab:red", markersize=4)
    axes.set(xlabel="one Radau length (Å)", ylabel="Radau angle (degrees)")
    axes.set(title="Water: two axes of an 8 x 8 x 8 grid")


def _circuit() -> plt.Figure:
    """Every gate of one walk step, for a diagonal of four entries at three bits."""
    encoding = t.DiagonalEncoding([1.0, -0.5, 0.25, 0.0], wires=["system_0", "system_1"], bits=3)
    gates, inside = _gates(t.QubitizationWalk(encoding)), len(_gates(encoding))
    bits, ancillas = len(encoding.ancilla_wires), set(encoding.ancilla_wires)
    loaded = next(k for k in range(bits, inside) if ancillas & set(gates[k].wires))
    cuts = [0, bits, loaded, inside - loaded, inside - bits, inside, len(gates)]
    stages = ["r", "load v(x)", "the sign -1 if r < v(x)", "unload", "r", "reflect"]
    used = sorted({wire for op in gates for wire in op.wires} - set(encoding.wires))
    names = {
        wire: wire.replace("added", "work").replace("_", " ") for wire in (*encoding.wires, *used)
    }
    order, drawn, ends = list(names.values()), [], [0]
    for start, stop in itertools.pairwise(cuts):
        drawn += [*(op.map_wires(names) for op in gates[start:stop]), qml.Barrier(order)]
        ends.append(len(drawable_layers(drawn, {wire: k for k, wire in enumerate(order)})))
    tape = qml.tape.QuantumScript(drawn[:-1])
    figure, axes = qml.drawer.tape_mpl(
        tape,
        wire_order=order,
        fontsize=26,
        label_options={"fontsize": 30, "ha": "right", "va": "center"},
    )
    for stage, (start, stop) in zip(stages, itertools.pairwise(ends), strict=True):
        axes.text((start + stop) / 2 - 1, -0.8, stage, ha="center", fontsize=38, color="tab:blue")
    return figure


def _gates(op: qml.operation.Operator) -> list[qml.operation.Operator]:
    [tape], _ = t.to_gates(qml.tape.QuantumScript([op]), measured=False)
    return [gate for gate in tape.operations if gate.name != "Identity"]
