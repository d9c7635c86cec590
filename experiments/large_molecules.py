"""The paper's table for 9 to 51 modes: as printed, on its own assumptions, and with every term."""

import dataclasses
import math
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

import numpy as np

from experiments._shared import paper_tables, table, write_report
from rovib_pl import LimitError, Molecule, builtin, estimate, start_grid
from rovib_pl.cli.plots import BLUE, ORANGE, new_figure, save_figure
from rovib_pl.encoding.methods import build_tree
from rovib_pl.encoding.quantise import Precision, Quantiser, bits_for
from rovib_pl.encoding.recipe import Recipe
from rovib_pl.execution.checkpoint import Checkpoint, resumable_map
from rovib_pl.hamiltonian.build import build_hamiltonian
from rovib_pl.hamiltonian.terms import ExtrapolatedTables, Hamiltonian
from rovib_pl.resources.budget import ErrorBudget
from rovib_pl.resources.search import PrecisionSearch, Requirements, Trial
from rovib_pl.resources.targets import Targets

NAMES = {9: "methane", 21: "generic21", 30: "generic30", 51: "generic51"}
POINTS, TERMS, EXPONENT = 10, 1000, 0.3  # the paper's assumptions
LOOKUP_QUBITS = 150  # enough for the WH-QROM, and near the paper's own widths
RECIPES = Recipe("fbr-dvr"), Recipe("fbr-dvr", frozenset({"spectral"}))
COSTS = ["T a step", "Zeta", "QPE T", "Qubits"]


def run(
    quick: bool,
    output: Path,
    executor: Executor | None = None,
    checkpoint: Checkpoint | None = None,
) -> None:
    printed = {(row["D"], row["L"]): row for row in paper_tables()["tab:1cm"]["rows"]}
    sizes = [(9, 6)] if quick else sorted(printed)
    generic, spins = (
        [size for size in sizes if size in ((21, 6), (30, 6))],
        () if quick else (20,),
    )
    tasks = [("assumed", *size, 0) for size in sizes] + [("assumed", 9, 6, j) for j in spins]
    tasks += [("every term", *size, 0) for size in generic]
    named = resumable_map(_run, {f"large_molecules {t}": t for t in tasks}, executor, checkpoint)
    found = {task: named[f"large_molecules {task}"] for task in tasks}

    keys = ("block_encoding_t", "norm", "qpe_t", "qpe_ancillas")
    paper = {size: [printed[size][key] for key in keys] for size in sizes}
    assumed = {size: found["assumed", *size, 0] for size in sizes}
    whole = {size: found["every term", *size, 0] for size in generic}
    write_report(
        output,
        "large_molecules",
        "The paper's table of large molecules",
        "Each row is one level to 1 cm^-1, for a potential that couples up to L modes. Zeta is in "
        "cm^-1. Nothing on this page is verified or tuned. Nine modes are methane's; the others "
        "are model clusters of the paper's size and masses, since the paper gives no surface.",
        "## On the paper's assumptions",
        f"As in the paper, every mode has {POINTS} points, and the potential is {TERMS} terms (or "
        "all, if there are fewer) in one WH-QROM, whose cost is assumed to grow with the exponent "
        f"{EXPONENT}. The grid's error is not charged, and the steps follow from the whole of "
        "zeta. The rest is `fbr-dvr` as we build it, with worst-case bits, our own placing of the "
        "points and the range of the whole model potential. Select-swap takes the WH-QROM's place "
        f"where it is cheaper in {LOOKUP_QUBITS} qubits.",
        table(
            [
                "Modes",
                "L",
                *(f"Paper: {name}" for name in COSTS[:3]),
                "Paper: ancillas",
                *COSTS,
                "Of them, system",
                "Lookup",
            ],
            [(*size, *paper[size], *assumed[size]) for size in sizes],
        ),
        "The paper's steps cannot be derived from its formulas. In ours, a lookup is "
        "priced by its fit for methane at our bits, and is uncomputed. "
        "The paper's qubits leave out the system register, and ours include it. Its QPE T for "
        "methane at L = 5 and 6 does not follow from its own step and norm. Methane at L = 6 and "
        "J = 20, on the same grid:",
        table(
            ["J", *COSTS, "Of them, system", "Lookup"],
            [(j, *found["assumed", 9, 6, j]) for j in (0, *spins)],
        ),
        "## With every term",
        "`rovib-pl estimate generic21` and `generic30`, for ten levels and with no qubit limit. "
        "Each of the (modes choose L) terms has a table of its own, priced from its size. An exact "
        "lookup's price holds for any data, so only a Walsh lookup needs an exponent.",
        table(
            ["Modes", "L", "Terms", *COSTS, "Points a mode", "Exponent", "Estimated error"],
            [(*size, math.comb(*size), *whole[size]) for size in generic],
        ),
        "![The volume of a step and the T count at L = 6, against the modes](large_molecules.png)",
    )
    _draw(
        [
            ("paper, as printed", "0.4", paper),
            ("on its assumptions", ORANGE, assumed),
            ("with every term", BLUE, whole),
        ],
        output,
    )


def _run(task: tuple[str, int, int, int]) -> list[Any]:
    kind, modes, order, j = task
    molecule = dataclasses.replace(builtin(NAMES[modes]), expansion_order=order)
    return _on_assumptions(molecule, order, j) if kind == "assumed" else _with_every_term(molecule)


def _on_assumptions(molecule: Molecule, order: int, j: int) -> list[Any]:
    grid = start_grid(molecule, sizes=POINTS)
    hamiltonian = build_hamiltonian(molecule, grid, j, max_entries=1, form="tables")
    entries = min(TERMS, math.comb(len(grid.sizes), order)) * POINTS**order
    low, high = np.sum([(part.low, part.high) for part in hamiltonian.potential], axis=0)
    one = ExtrapolatedTables(1, (entries - 1).bit_length(), EXPONENT, low, high)
    hamiltonian = dataclasses.replace(hamiltonian, potential=(one,))
    trial = min((_priced(hamiltonian, recipe) for recipe in RECIPES), key=lambda one: one.t_count)
    step, zeta = trial.t_count / trial.steps, float(trial.encoding.zeta)
    nodes = [trial.encoding.root]
    for node in nodes:
        nodes += node.children
    lookup = "WH" if any(getattr(node, "uses_exponent", False) for node in nodes) else "select-swap"
    return [step, zeta, trial.t_count, trial.qubits, sum(trial.encoding.qubits), lookup]


def _priced(hamiltonian: Hamiltonian, recipe: Recipe) -> Trial:
    exact = build_tree(hamiltonian, recipe)
    middle = Targets(np.array([exact.shift]), 0.0)  # where the effective zeta is the whole of zeta
    sites = Quantiser(exact.root, recipe).sites
    bits = bits_for(sites, ErrorBudget(1.0).resolution(len(sites), by_levels=False))
    search = PrecisionSearch(exact, recipe, middle, Requirements(1.0))
    return search.trial(Precision(bits, LOOKUP_QUBITS))


def _with_every_term(molecule: Molecule) -> list[Any]:
    try:
        design = estimate(molecule)
    except LimitError as error:
        design = error.closest
    sizes, counts = np.unique(design.grid.sizes, return_counts=True)
    grid = ", ".join(f"{count} of {size}" for size, count in zip(sizes, counts, strict=True))
    costing = design.costing
    exponent = design.to_json()["scaling_exponent"] if costing.uses_exponent else "none"
    costs = costing.t_count / costing.walk_steps, costing.zeta, costing.t_count
    return [*costs, costing.logical_qubits, grid, exponent, costing.max_level_error]


def _draw(series: list[tuple[str, str, dict]], output: Path) -> None:
    figure = new_figure(10, 3.9)
    left, right = figure.subplots(1, 2)
    for label, colour, rows in series:
        points = [(modes, *row[:4]) for (modes, order), row in rows.items() if order == 6]
        modes, step, _, total, qubits = np.array(points, float).reshape(-1, 5).T
        left.plot(modes, step * qubits, "o-", color=colour, label=label)
        right.plot(modes, total, "o-", color=colour)
    left.set(title="(a) One walk step", xlabel="modes", ylabel="qubits times T", yscale="log")
    right.set(title="(b) One level", xlabel="modes", ylabel="T count", yscale="log")
    left.legend(frameon=False)
    save_figure(figure, output / "large_molecules.png")
