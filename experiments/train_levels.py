"""The tensor-train solver on published force fields, and on large random ones."""

import time
from pathlib import Path

import numpy as np

from experiments._fields import published_field, random_field
from experiments._shared import load_data, table, write_report
from rovib_pl.grids.choices import coordinates_for
from rovib_pl.grids.oscillators import oscillator_basis
from rovib_pl.hamiltonian.build import build_hamiltonian
from rovib_pl.hamiltonian.grid import Grid
from rovib_pl.hamiltonian.terms import Hamiltonian
from rovib_pl.molecules.molecule import Model
from rovib_pl.solvers.solve import solve

# Name, points a mode, levels, tolerance and work.
PUBLISHED = [
    ("ch3cn", 8, 20, 0.05, 1e12),
    ("ethylene", 7, 8, 0.2, 1.2e12),
    ("ethylene_oxide", 7, 8, 0.2, 1.2e12),
    ("naphthalene", 5, 3, 1.0, 8e11),
    ("uracil", 5, 3, 1.0, 1e12),
]
# Modes, terms and degree.
RANDOM = [(16, 1500, 4), (33, 6000, 4), (66, 25000, 4), (16, 10000, 6)]


def run(quick: bool, output: Path) -> None:
    levels, sizes = [], []
    for name, points, count, tolerance, work in [("ch3cn", 6, 2, 1, 1)] if quick else PUBLISHED:
        hamiltonian, known = on_hermite_grid(name, points), published_levels(name)[:count]
        start = time.process_time()
        found = solve(hamiltonian, count, tolerance=tolerance, work=work)
        seconds = time.process_time() - start
        errors = found.energies - known if len(known) else None
        levels.append(
            [
                name,
                f"{points}^{len(hamiltonian.sizes)}",
                count,
                max(found.as_train().bonds),
                found.convergence,
                None if errors is None else abs(errors).max(),
                None if errors is None else abs(errors - errors[0]).max(),
                found.lost_well,
                seconds,
            ]
        )
    for modes, terms, degree in [(12, 100, 4)] if quick else RANDOM:
        hamiltonian = on_hermite_grid(random_field(modes, terms, degree), 5)
        start = time.process_time()
        found = solve(hamiltonian, 3, tolerance=0.5)
        sizes.append([modes, terms, degree, found.convergence, time.process_time() - start])
    header = ["Field", "Grid", "Levels", "Bond", "Convergence", "From published"]
    write_report(
        output,
        "train_levels",
        "Levels by the tensor-train solver",
        "One solve from a cold start on a Hermite grid, in cm^-1. The convergence is the solver's "
        "own estimate, and leaves out the grid. The published levels are those of heat-bath CI "
        "with a second-order correction (J. H. Fetherolf and T. C. Berkelbach, J. Chem. Phys. 154, "
        "074104). They are good to about 0.04 for ethylene oxide, and to about 2 for naphthalene. "
        "Uracil has none.",
        table([*header, "Excitations alone", "Left the well", "CPU s"], levels),
        "Three levels of random fields, on five points a mode. Their couplings are weak, so the "
        "time is mostly that of compressing the operator.",
        table(["Modes", "Terms", "Degree", "Convergence", "CPU s"], sizes),
    )


def on_hermite_grid(field: str | Model, points: int) -> Hamiltonian:
    model = published_field(field) if isinstance(field, str) else field
    coordinates = coordinates_for(model, None)
    bases = (oscillator_basis(model, coordinates, k, points) for k in range(len(model.labels)))
    return build_hamiltonian(model, Grid(coordinates, "bond", tuple(bases)))


def published_levels(name: str) -> np.ndarray:
    """Ascending energies on the field's own zero, if any are published."""
    listed = load_data(f"{name}_qff.json")["published_levels"] or {}
    levels = np.array(listed.get("heat_bath_ci_with_pt2", []))
    levels[1:] += levels[:1]
    return np.sort(levels)
