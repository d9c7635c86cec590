"""Like for like: the default design against the paper's, and the share of each saving."""

from itertools import pairwise
from pathlib import Path
from typing import Any

from experiments._shared import table, write_report
from rovib_pl import Design, builtin, estimate, optimize
from rovib_pl.design.design import design_on
from rovib_pl.encoding.nodes.joint import may_join
from rovib_pl.encoding.recipe import Recipe

# Each saving's passes are added to those above it, on the grid that is best for the paper's method.
SAVINGS = {
    "Registers of grid points": ["by_levels"],
    "Terms that start at zero": ["shifted"],
    "Wells in the kinetic terms": ["wells", "steep_wells"],
    "One change of basis for like modes": ["shared"],
    "Structured changes of basis": ["structured"],
    "Shared adders": ["multiplexed"],
    "Inequality test and more kinds of lookup": ["inequality", "any_lookup", "skip_padding"],
    "One lookup for all terms": ["joint"],
}


def run(quick: bool, output: Path) -> None:
    cases = (
        {"CO": (builtin("co"), 2)}
        if quick
        else {"H2O": (builtin("water"), 10), "H2S": (builtin("h2s"), 10)}
    )
    search = estimate if quick else lambda *args, **options: optimize(*args, **options).best
    savings = dict(list(SAVINGS.items())[:1]) if quick else SAVINGS
    rows, ratios, factors = [], [], []
    for name, (molecule, levels) in cases.items():
        ours = search(molecule, levels=levels)
        starts = ({}, {"grid": ours.grid, "ceiling": ours.ceiling})
        papers = [search(molecule, levels=levels, method="fbr-dvr", **start) for start in starts]
        paper = min(papers, key=lambda design: design.costing.t_count)
        small_papers = [_again(design, objective="volume") for design in papers]
        designs = {
            ("fbr-dvr", "T"): paper,
            ("auto", "T"): ours,
            ("auto", "T, in fbr-dvr's qubits"): _again(ours, max_qubits=_qubits(paper)),
            ("fbr-dvr", "qubits x T"): min(small_papers, key=_volume),
            ("auto", "qubits x T"): _again(ours, objective="volume"),
        }
        rows += [[name, levels, *label, *_figures(each)] for label, each in designs.items()]
        _, _, narrow, paper_small, ours_small = designs.values()
        in_t = [paper.costing.t_count / each.costing.t_count for each in (ours, narrow)]
        in_volume = [_volume(paper) / _volume(ours), _volume(paper_small) / _volume(ours_small)]
        ratios.append([name, *in_t, *in_volume])
        counts = [paper.costing.t_count, *_ladder(paper, savings), ours.costing.t_count]
        steps = [before / after for before, after in pairwise(counts)]
        factors.append([f"{factor:.2f}" for factor in (*steps, counts[0] / counts[-1])])
    header = ["Molecule", "Levels", "Method", "Minimised", "Grid", "Effective zeta"]
    labels = [*savings, "The grid and its ceiling tuned afresh", "All together"]
    write_report(
        output,
        "savings",
        "The default design against the paper's construction",
        "`fbr-dvr` is the paper's construction and `auto` is ours. Both get the same optimiser, "
        "basis families, ceiling on the potential, bits chosen by their effect on the levels, and "
        "rules of accuracy, for 1 cm⁻¹ in all. Each has a grid of its own, tuned for the least T "
        "count, and the other rows choose the circuit afresh on that grid. The search is local, so "
        "`fbr-dvr` also gets a second one, from our best grid. All are verified by an "
        "eigensolve and counted by the same code. The effective zeta is in cm⁻¹. Only triatomics "
        "are compared here, and the ratios of larger molecules may differ.",
        table([*header, "Toffolis a step", "Qubits", "T count", "Qubits x T"], rows),
        "The cost of the paper's construction over ours:",
        table(["Molecule", "T", "T, in no more qubits", "Qubits x T", "Least qubits x T"], ratios),
        "The factor by which each [saving](../cost-model.md#what-the-default-encoding-saves) "
        "divides the T count, when they are added in this order on the grid and ceiling of "
        "`fbr-dvr`. The luck of rounding moves any one factor by a few per cent. "
        "The search of bits is local, so another objective may find a slightly lower T count.",
        table(["Saving", *cases], zip(labels, *factors, strict=True)),
    )


def _again(design: Design, recipe: Recipe | None = None, **settings: Any) -> Design:
    """The design on the same grid and ceiling, with another recipe or other settings."""
    problem = design.problem.with_settings(**settings)
    return design_on(problem, design.reference, design.grid, design.ceiling, recipe=recipe)


def _ladder(paper: Design, savings: dict[str, list[str]]) -> list[int]:
    recipe, counts = Recipe("direct"), []
    for passes in savings.values():
        if "joint" not in passes or may_join(paper.hamiltonian):
            recipe = recipe.adding(*passes)
        forms = {recipe, recipe.adding(*paper.costing.recipe.passes & {"exchange"})}
        counts.append(min(_again(paper, form).costing.t_count for form in forms))
    return counts


def _qubits(design: Design) -> int:
    return design.costing.logical_qubits


def _volume(design: Design) -> int:
    return _qubits(design) * design.costing.t_count


def _figures(design: Design) -> list[object]:
    costing, grid = design.costing, design.grid
    assert costing.verified and not design.unmet and not design.tuned
    return [
        f"{grid.coordinates.name} {' x '.join(map(str, grid.sizes))}",
        costing.effective_zeta,
        costing.toffoli_per_step,
        costing.logical_qubits,
        float(costing.t_count),
        _volume(design),
    ]
