"""Grids as text, and designs as a table for a notebook."""

import html
from collections.abc import Mapping, Sequence
from typing import Any


def points(sizes: Sequence[int]) -> str:
    """A grid's sizes, with powers for repeated ones if there are many modes."""
    if len(sizes) <= 6:
        return " x ".join(map(str, sizes))
    powers = (f"{size}^{sizes.count(size)}" for size in sorted(set(sizes)))
    return " x ".join(power.removesuffix("^1") for power in powers)


def comparison_table(designs: Mapping[str, Any]) -> str:
    """HTML with a column for each named Design of one problem. All its text is escaped."""
    first = next(iter(designs.values()))
    settings, columns = first.settings, [_figures(design) for design in designs.values()]
    caption = (
        f"{first.molecule.name}, J = {settings.j}: {settings.levels} "
        f"level{'s' * (settings.levels > 1)} within {settings.tolerance:g} cm⁻¹"
    )
    rows = [("th", ["", *designs])]
    rows += [("td", [name, *(column[name] for column in columns)]) for name in columns[0]]
    body = "".join(
        "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"
        for tag, cells in rows
    )
    return f"<table><caption>{html.escape(caption)}</caption>{body}</table>"


def _figures(design: Any) -> dict[str, str]:
    costing, grid, confidence = design.costing, design.grid, design.settings.confidence
    meaning = f"{100 * confidence:g}% confidence" if confidence else "one standard deviation"
    accuracy = ("verified" if costing.verified else "estimated") + ", tuned" * design.tuned
    basis = "" if costing.counted else " (extrapolated)"
    return {
        "T count of one run": f"{costing.t_count:.3g}{basis}",
        "Logical qubits": str(costing.logical_qubits),
        "Grid": f"{grid.coordinates.name} {points(grid.sizes)}",
        "Effective zeta (cm⁻¹)": f"{costing.effective_zeta:.3g}",
        "Toffolis a walk step": str(costing.toffoli_per_step),
        "Level error (cm⁻¹)": f"{costing.max_level_error:.2g} ({accuracy})",
        "Phase estimation's error (cm⁻¹)": f"{costing.qpe_error:.2g} ({meaning})",
        "Limits": design.unmet or "met",
    }
