"""Like for like: the default design against the paper's, and the share of each saving."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

from experiments._shared import load_data, table, write_report
from rovib_pl import Design, Molecule, builtin, estimate, optimize
from rovib_pl.design.design import design_on
from rovib_pl.encoding.nodes.joint import may_join
from rovib_pl.encoding.recipe import Recipe
from tests.molecules import published

# Each saving is added to those above it, on the grid that is best for the paper's construction.
SAVINGS: dict[str, str] = {
    "Grid registers; each kinetic matrix in its own eigenbasis": "",
    "Shifted terms and sums of squares": "shifted",
    "Zero-point energy taken into the kinetic terms": "wells",
    "Bits and truncation by their effect on the levels": "by_levels",
    "One change of basis for like modes": "shared",
    "Parity, Givens layers and Fourier transforms": "structured",
    "Diagonals by inequality test": "inequality",
    "Bilinear, narrow Walsh and hybrid lookups": "any_lookup",
    "One lookup for all terms": "joint",
}
RETUNED = "A ceiling on the potential, and the grid tuned afresh"


def run(quick: bool, output: Path) -> None:
    cases = {"CO": (builtin("co"), 3)} if quick else _cases()
    search = estimate if quick else lambda *args, **options: optimize(*args, **options).best
    rows, factors = [], []
    for name, (molecule, levels) in cases.items():
        paper, ours = (search(molecule, levels=levels, method=m) for m in ("fbr-dvr", "auto"))
        narrower = (
            search(molecule, levels=levels, method="fbr-dvr", families=families)
            for families in _papers_families(ours.grid.coordinates.kinds)
        )
        plain = min(narrower, key=lambda design: design.costing.t_count)
        paper = min(paper, plain, key=lambda design: design.costing.t_count)
        designs = {"fbr-dvr, Hermite or Legendre": plain, "fbr-dvr, any basis": paper, "auto": ours}
        rows += [[name, levels, label, *_figures(each, ours)] for label, each in designs.items()]
        counts = [paper.costing.t_count, *_ladder(paper), ours.costing.t_count]
        steps = [before / after for before, after in pairwise(counts)]
        factors.append([f"{factor:.2f}" for factor in (*steps, counts[0] / counts[-1])])
    header = ["Molecule", "Levels", "Method", "Grid", "Zeta", "Effective zeta", "Zeta / floor"]
    header += ["Toffolis a step", "Qubits", "T count", "Over auto's"]
    write_report(
        output,
        "savings",
        "The default design against the paper's construction",
        "Each is optimised on a grid of its own for 1 cm⁻¹ in all, with no qubit limit, verified "
        "by an eigensolve and counted by the same code. Zeta is in cm⁻¹. The paper's examples use "
        "Hermite and Legendre bases. `--method fbr-dvr` may also pick Morse and "
        "potential-optimised ones, which need fewer points; that is the harder comparison.",
        table(header, rows),
        "The factor by which each saving divides the T count, when added in this order on the grid "
        "of the cheaper `fbr-dvr`. The last is below 1 where the local search for `auto` ends on a "
        "worse grid than that.",
        table(["Saving", *cases], zip([*SAVINGS, RETUNED, "All together"], *factors, strict=True)),
    )


def _cases() -> dict[str, tuple[Molecule, int]]:
    formaldehyde = published.h2co(load_data("h2co_ayty.json"))
    return {"H2O": (builtin("water"), 10), "H2S": (builtin("h2s"), 10), "H2CO": (formaldehyde, 7)}


def _papers_families(kinds: Sequence[str]) -> list[tuple[str, ...]]:
    """Hermite bases throughout, and Legendre ones for the bends."""
    bends = ("hermite", "legendre")[: 1 + ("bend" in kinds)]
    return [tuple(bend if kind == "bend" else "hermite" for kind in kinds) for bend in bends]


def _ladder(paper: Design) -> list[int]:
    recipe, counts = Recipe("direct"), []
    for name in SAVINGS.values():
        if name and (name != "joint" or may_join(paper.hamiltonian)):
            recipe = recipe.adding(name)
        forms = {recipe, recipe.adding(*paper.costing.recipe.passes & {"exchange"})}
        designs = [design_on(paper.problem, paper.reference, paper.grid, recipe=r) for r in forms]
        counts.append(min(design.costing.t_count for design in designs if not design.unmet))
    return counts


def _figures(design: Design, ours: Design) -> list[object]:
    costing, grid = design.costing, design.grid
    assert costing.verified and costing.floor
    return [
        f"{grid.coordinates.name} {' x '.join(map(str, grid.sizes))}",
        costing.zeta,
        costing.effective_zeta,
        costing.zeta / costing.floor,
        costing.toffoli_per_step,
        costing.logical_qubits,
        costing.t_count,
        costing.t_count / ours.costing.t_count,
    ]
