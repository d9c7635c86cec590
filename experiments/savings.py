"""Like for like: the default design against the paper's, and the share of each saving."""

import dataclasses
from itertools import pairwise
from pathlib import Path

from experiments._shared import load_data, table, write_report
from rovib_pl import Design, Molecule, builtin, estimate, optimize
from rovib_pl.encoding.joint import may_join
from rovib_pl.encoding.methods import Recipe
from rovib_pl.optimization.design import design_on
from tests.molecules import published

# Each saving is added to those above it, on the grid that is best for the paper's construction.
SAVINGS: dict[str, dict[str, object]] = {
    "Grid registers; each kinetic matrix in its own eigenbasis": {"form": "direct"},
    "Shifted terms and sums of squares": {"shifted": True},
    "Zero-point energy taken into the kinetic terms": {"wells": True},
    "Bits and truncation by their effect on the levels": {"by_levels": True},
    "One change of basis for like modes": {"shared": True},
    "Parity, Givens layers and Fourier transforms": {"structured": True},
    "Diagonals by inequality test": {"inequality": True},
    "Bilinear, narrow Walsh and hybrid lookups": {"any_lookup": True},
    "One lookup for all terms": {"joint": True},
}
RETUNED = "A ceiling on the potential, and the grid tuned afresh"


def run(quick: bool, output: Path) -> None:
    cases = {"CO": (builtin("co"), 3)} if quick else _cases()
    search = estimate if quick else lambda *args, **options: optimize(*args, **options).best
    rows, factors = [], []
    for name, (molecule, levels) in cases.items():
        paper, ours = (search(molecule, levels=levels, method=m) for m in ("fbr-dvr", "auto"))
        rows += [_row(name, levels, design, paper) for design in (paper, ours)]
        counts = [paper.costing.t_count, *_ladder(paper), ours.costing.t_count]
        steps = [before / after for before, after in pairwise(counts)]
        factors.append([f"{factor:.2f}" for factor in (*steps, counts[0] / counts[-1])])
    header = ["Molecule", "Levels", "Method", "Grid", "Zeta", "Effective zeta", "Zeta / floor"]
    header += ["Toffolis a step", "Qubits", "T count", "Saving"]
    write_report(
        output,
        "savings",
        "The default design against the paper's construction",
        "Both are optimised on grids of their own for 1 cm⁻¹ in all, with no qubit limit, verified "
        "by an eigensolve and counted by the same code. Zeta is in cm⁻¹.",
        table(header, rows),
        "The factor by which each saving divides the T count, when added in this order:",
        table(["Saving", *cases], zip([*SAVINGS, RETUNED, "All together"], *factors, strict=True)),
    )


def _cases() -> dict[str, tuple[Molecule, int]]:
    formaldehyde = published.h2co(load_data("h2co_ayty.json"))
    return {"H2O": (builtin("water"), 10), "H2S": (builtin("h2s"), 10), "H2CO": (formaldehyde, 7)}


def _ladder(paper: Design) -> list[int]:
    recipe, counts = Recipe("fbr-dvr"), []
    for change in SAVINGS.values():
        if "joint" not in change or may_join(paper.hamiltonian):
            recipe = dataclasses.replace(recipe, **change)
        forms = {recipe, dataclasses.replace(recipe, exchange=paper.costing.precision["exchange"])}
        designs = [design_on(paper.problem, paper.reference, paper.grid, recipe=r) for r in forms]
        counts.append(min(design.costing.t_count for design in designs if not design.unmet))
    return counts


def _row(name: str, levels: int, design: Design, paper: Design) -> list[object]:
    costing, grid = design.costing, design.grid
    assert costing.verified and costing.floor
    return [
        name,
        levels,
        design.settings.method,
        f"{grid.coordinates.name} {' x '.join(map(str, grid.sizes))}",
        costing.zeta,
        costing.effective_zeta,
        costing.zeta / costing.floor,
        costing.toffoli_per_step,
        costing.logical_qubits,
        costing.t_count,
        paper.costing.t_count / costing.t_count,
    ]
