"""What optax gains, and how the optimised grids fare on surfaces that they were not tuned on."""

import dataclasses
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from experiments._shared import load_data, table, write_report
from rovib_pl import Design, Molecule, builtin, levels, optimize
from rovib_pl.design.api import checked_request, first_design
from rovib_pl.execution.checkpoint import Checkpoint
from rovib_pl.execution.runner import Runner
from rovib_pl.execution.threads import on_one_thread
from rovib_pl.optimization.api import improved
from rovib_pl.optimization.search import MOST_STEPS
from rovib_pl.solvers.solve import solve
from tests.molecules import published

REQUESTS: dict[str, dict[str, Any]] = {
    "CO": {"levels": 10},
    "water": {"levels": 10},
    "H2S": {"levels": 10},
    "H2CO": {"levels": 10},
    "methane": {"levels": 6, "max_qubits": 300},
}
PUBLISHED = {
    "H2CO": lambda: published.h2co(load_data("h2co_ayty.json")),
    "methane": lambda: published.ch4(load_data("ch4_trove.json")),
}
WATER_REQUESTS = {
    "default": {},
    "`--levels 1`": {"levels": 1},
    "`--j 2 --levels 5`": {"j": 2, "levels": 5},
}


def run(quick: bool, output: Path, checkpoint: Checkpoint) -> None:
    once = Runner(checkpoint=checkpoint).once
    names, requests = (["CO"], {}) if quick else (REQUESTS, WATER_REQUESTS)
    gains = [once(f"optax on {name}", lambda n=name: gain(n, quick)) for name in names]
    errors = [once(f"water {name}", lambda n=name: robustness(n)) for name in requests]
    counts = ["Start", "No optax steps", "With optax", "Grid", "Qubits", "No steps / optax"]
    surfaces = ["PJT2", "Force constants", "Bonds", "Cubic terms", "Partridge-Schwenke"]
    write_report(
        output,
        "optimiser",
        "What the optimiser gains, and whether its grids hold",
        "T counts for 1 cm⁻¹ under the default rules. With no optax steps, the search still picks "
        "sizes, families, coordinates and a first ceiling, and spends the time saved on more of "
        "them. H2CO and methane are on published surfaces, and methane is held to 300 qubits.",
        table(["Molecule", "Levels", *counts], gains),
        "Water's grid and ceiling, optimised on PJT2 and then solved on other surfaces. Each "
        "figure is the worst level error in cm⁻¹ against that surface's own converged levels, "
        "over both signs of the change: the whole surface by 1%, the bonds by 0.3%, and the cubic "
        "terms of the bonds and the angle by 3%. The prediction is the design's own "
        "`nearby_error_cm1`, which is for all three changes at once.",
        table(["Request", "Grid", "T count", "Least overlap", "Prediction", *surfaces], errors),
    )


@on_one_thread
def gain(name: str, quick: bool = False) -> list:
    """The T counts at the start, and after the search without and with optax."""
    options = {"levels": 1, "sizes": 4, "families": "hermite"} if quick else REQUESTS[name]
    target = PUBLISHED[name]() if name in PUBLISHED else name.lower()
    begun = first_design(checked_request(target, options, None, None), Runner())
    without, full = (improved(*begun, Runner(), steps).best for steps in (0, MOST_STEPS))
    counts = [design.costing.t_count for design in (begun[1], without, full)]
    qubits = full.costing.logical_qubits
    return [name, options["levels"], *counts, _sizes(full), qubits, counts[1] / counts[2]]


def robustness(request: str, design: Design | None = None) -> list:
    design = design or optimize("water", **WATER_REQUESTS[request]).best
    water, other = builtin("water"), published.water_ps1997(load_data("surface_h2o_ps1997.json"))
    groups = [[water], *changed_surfaces(water), [dataclasses.replace(other, masses=water.masses)]]
    errors = [max(error_on(surface, design) for surface in group) for group in groups]
    overlap = f"{design.state_overlaps.min():.4f}"
    return [request, _sizes(design), design.costing.t_count, overlap, design.nearby_error, *errors]


def error_on(molecule: Molecule, design: Design) -> float:
    """The worst level error of a design's grid and ceiling on another surface."""
    settings, problem = design.settings, dataclasses.replace(design.problem, molecule=molecule)
    found = solve(problem.hamiltonian(design.grid, design.ceiling), settings.levels).energies
    exact = levels(molecule, settings.levels, settings.j, tolerance=0.01).energies
    return float(np.abs(found - exact).max())


def changed_surfaces(molecule: Molecule) -> Iterator[list[Molecule]]:
    """A triatomic, with its apex first, under each of the three changes with either sign."""
    energy, rest = molecule.surface, _bonds_and_angle(molecule.geometry[None])[:, 0]
    steps = 0.02 * np.array([2, 1, -1, -2])
    lines = (rest[:, None] + np.outer(unit, steps) for unit in np.eye(3))
    cubic = [energy(_geometries(*line)) @ [1, -2, 2, -1] / (12 * 0.02**3) for line in lines]

    def cubic_terms(x: np.ndarray) -> np.ndarray:
        return cubic @ (_bonds_and_angle(x) - rest[:, None]) ** 3

    for change in (
        lambda sign: lambda x: (1 + 0.01 * sign) * energy(x),
        lambda sign: lambda x: energy(x * (1 + 0.003 * sign)),
        lambda sign: lambda x: energy(x) + 0.03 * sign * cubic_terms(x),
    ):
        yield [dataclasses.replace(molecule, surface=change(sign)) for sign in (1, -1)]


def _bonds_and_angle(x: np.ndarray) -> np.ndarray:
    arms = x[:, 1:] - x[:, :1]
    bonds = np.linalg.norm(arms, axis=2)
    cosines = (arms[:, 0] * arms[:, 1]).sum(axis=1) / bonds.prod(axis=1)
    return np.vstack([bonds.T, np.arccos(cosines.clip(-1, 1))])


def _geometries(first: np.ndarray, second: np.ndarray, angle: np.ndarray) -> np.ndarray:
    x = np.zeros((len(angle), 3, 3))
    x[:, 1, 0], x[:, 2, 0], x[:, 2, 1] = first, second * np.cos(angle), second * np.sin(angle)
    return x


def _sizes(design: Design) -> str:
    return f"{design.grid.coordinates.name} {' x '.join(map(str, design.grid.sizes))}"
