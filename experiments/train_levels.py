"""The tensor-train solver on published force fields, and on large random ones."""

import time
import warnings
from pathlib import Path

import numpy as np

from experiments._fields import published_field, random_field
from experiments._shared import load_data, table, write_report
from rovib_pl import levels
from rovib_pl.grids.choices import coordinates_for
from rovib_pl.grids.oscillators import oscillator_basis
from rovib_pl.hamiltonian.build import build_hamiltonian
from rovib_pl.hamiltonian.grid import Grid
from rovib_pl.hamiltonian.terms import Hamiltonian
from rovib_pl.molecules.molecule import Model
from rovib_pl.solvers.solve import solve

# Each field's number of levels, and the tolerance that is asked for.
PUBLISHED = {
    "ch3cn": (20, 0.05),
    "ethylene": (8, 0.2),
    "ethylene_oxide": (8, 0.2),
    "naphthalene": (3, 1.0),
}
# Modes, terms and degree.
RANDOM = [(16, 1500, 4), (33, 6000, 4), (66, 25000, 4), (16, 10000, 6)]


def run(quick: bool, output: Path) -> None:
    requests = {"ch3cn": (1, 1.0)} if quick else PUBLISHED
    found_levels, sizes = [converged(name, *request) for name, request in requests.items()], []
    for modes, terms, degree in [(12, 100, 4)] if quick else RANDOM:
        hamiltonian = on_hermite_grid(random_field(modes, terms, degree), 5)
        start = time.process_time()
        found = solve(hamiltonian, 3, tolerance=0.5)
        sizes.append([modes, terms, degree, found.convergence, time.process_time() - start])
    header = ["Field", "Modes", "Levels", "Tolerance", "Convergence", "From published"]
    write_report(
        output,
        "train_levels",
        "Levels by the tensor-train solver",
        "The whole of `levels`, with its choice of grids, in cm^-1. The convergence is its own "
        "estimate. The published levels are those of heat-bath CI with a second-order correction "
        "(J. H. Fetherolf and T. C. Berkelbach, J. Chem. Phys. 154, 074104). They are good to "
        "about 0.04 for ethylene oxide, and to about 2 for naphthalene. Uracil's field has no "
        "meaningful levels, as its states leak into a hole.",
        table([*header, "Excitations alone", "CPU s"], found_levels),
        "One solve for three levels of random fields, on five points a mode. Their couplings are "
        "weak, so the time is mostly that of compressing the operator.",
        table(["Modes", "Terms", "Degree", "Convergence", "CPU s"], sizes),
    )


def converged(name: str, count: int, tolerance: float) -> list:
    field, start = published_field(name), time.process_time()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # every quartic field's well is metastable
        found = levels(field, count, tolerance=tolerance)
    seconds, errors = time.process_time() - start, found.energies - published_levels(name)[:count]
    worst = abs(errors).max(), abs(errors - errors[0]).max()
    return [name, len(field.labels), count, tolerance, found.convergence, *worst, seconds]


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
