"""What default.qubit makes of the costed walk: blocks, levels, spreads and rounding."""

import dataclasses
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pennylane as qml

import rovib_pl
from experiments._shared import load_data, table, write_report
from rovib_pl.encoding.methods import PAPER_METHODS, RECIPES, Recipe, build_tree
from rovib_pl.encoding.norm import slope
from rovib_pl.encoding.quantise import Precision, Quantiser
from rovib_pl.hamiltonian.build import build_hamiltonian
from rovib_pl.hamiltonian.terms import Hamiltonian
from rovib_pl.simulation import (
    NarrowWalk,
    moment_levels,
    narrow_walk,
    phase_estimation,
    product_states,
    trial_state,
)

AUTO = RECIPES["auto"][0]
SHOTS = 100_000


def hamiltonian_of(name: str, sizes: int | tuple[int, ...]) -> Hamiltonian:
    molecule = rovib_pl.builtin(name)
    return build_hamiltonian(molecule, rovib_pl.start_grid(molecule, count=3, sizes=sizes))


def rounded(hamiltonian: Hamiltonian, recipe: Recipe, bits: int) -> NarrowWalk:
    exact = build_tree(hamiltonian, recipe)
    quantise = Quantiser(exact.root, recipe)
    root = quantise(Precision((bits,) * len(quantise.sites)))
    return NarrowWalk(dataclasses.replace(exact, root=root))


def block_row(name: str, sizes: tuple[int, ...], method: str) -> list[object]:
    walk = rounded(hamiltonian_of(name, sizes), RECIPES[method][0], 16)
    size = 2 ** len(walk.system_wires)

    @qml.qnode(qml.device("default.qubit", wires=walk.wires))
    def images() -> object:
        qml.StatePrep(np.eye(size), walk.system_wires)
        walk.block_encoding()
        return qml.state()

    found = walk.shift * np.eye(size) + walk.zeta * images()[:, :size].T
    error = float(np.max(abs(found - walk.encoding.matrix())))
    grid = f"{name}, {' x '.join(map(str, sizes))}"
    return [grid, method, len(walk.wires), error, error / walk.zeta]


def level_rows(tolerance: float) -> Iterator[list[object]]:
    computed = load_data("diatomics.json")["CO"]["computed"]
    true = computed["zero_point_energy"] + np.array([0, *computed["term_values"][:2]])
    design = rovib_pl.estimate("co", levels=3, tolerance=tolerance)
    walk, steps = narrow_walk(design), design.costing.walk_steps
    trials = product_states(design.molecule, design.grid, 3, kind="harmonic")
    for level, (energy, trial) in enumerate(zip(true, trials, strict=True)):
        read = phase_estimation(walk, trial, steps, shots=SHOTS, seed=level)
        charged = np.pi * slope(walk.encoding, energy) / (2 * steps)
        yield [
            level,
            f"{energy:.3f}",
            f"{read.level:.3f}",
            steps,
            read.deviation,
            charged,
            read.overlap,
        ]


def resolution_rows(steps: int) -> Iterator[list[object]]:
    """The trial state is an eigenvector here, as the cost model takes it to be."""
    hamiltonian = hamiltonian_of("co", 16)
    walks = [rounded(hamiltonian, recipe, 20) for recipe in (Recipe("direct"), AUTO)]
    for level in range(3):
        found, charged = [], []
        for walk in walks:
            energies, states = np.linalg.eigh(walk.encoding.matrix())
            trial = trial_state(walk, states[:, level], bits=30)
            read = phase_estimation(walk, trial, steps, shots=None)
            found.append(np.sqrt(read.weights @ (read.energies - energies[level]) ** 2))
            charged.append(slope(walk.encoding, energies[level]))
        ratios = (f"{pair[0] / pair[1]:.3f}" for pair in (found, charged))
        yield [level, *charged, *found, *ratios]


def rounding_rows(all_bits: tuple[int, ...]) -> Iterator[list[object]]:
    water = rovib_pl.builtin("water")
    grid = rovib_pl.start_grid(water, count=3, sizes=8)
    hamiltonian, trials = build_hamiltonian(water, grid), product_states(water, grid, 6)
    exact = np.linalg.eigvalsh(build_tree(hamiltonian).matrix())[:3]
    for bits in all_bits:
        walk = rounded(hamiltonian, AUTO, bits)
        simulated = moment_levels(walk, trials, 3).energies - exact
        predicted = np.linalg.eigvalsh(walk.encoding.matrix())[:3] - exact
        yield [bits, *(", ".join(f"{x:+.3f}" for x in moved) for moved in (simulated, predicted))]


def run(quick: bool, output: Path) -> None:
    grids = [("co", (16,)), ("water", (2, 2, 4) if quick else (4, 4, 4))]
    steps = 1000 if quick else 20_000
    write_report(
        output,
        "simulation_accuracy",
        "The walk on default.qubit",
        "The paper simulates no circuit, so there are no published figures. Energies are in cm^-1.",
        "The largest element of shift + zeta times the narrow block, less the tree's operator:",
        table(
            ["grid", "method", "wires", "difference", "difference / zeta"],
            [block_row(*grid, method) for grid in grids for method in ("auto", *PAPER_METHODS)],
        ),
        f"CO by phase estimation with the charged steps, harmonic trial states and {SHOTS} shots. "
        "The spread is that of the peak, whose cut tails leave it about 2% low:",
        table(
            ["level", "reference", "simulated", "steps", "spread", "spread charged", "overlap"],
            level_rows(10.0 if quick else 1.0),
        ),
        f"The deviation of all readings of CO after {steps} steps, with signed terms and with "
        "terms shifted to the edge of the walk's spectrum:",
        table(
            [
                "level",
                "effective zeta, signed",
                "shifted",
                "deviation, signed",
                "shifted",
                "gain",
                "gain charged",
            ],
            resolution_rows(steps),
        ),
        "How far rounding moves water's lowest three levels on 8 x 8 x 8 points:",
        table(
            ["bits everywhere", "from the walk's moments", "from the tree's operator"],
            rounding_rows((10,) if quick else (8, 10, 12, 16, 20)),
        ),
    )
