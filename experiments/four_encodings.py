"""Water's Hamiltonian in the paper's four encodings, on the paper's grid."""

from pathlib import Path

from experiments._shared import paper_tables, table, write_report
from rovib_pl import builtin, levels, start_grid
from rovib_pl.hamiltonian.build import build_hamiltonian
from rovib_pl.resources.costing import Targets, cost

ROWS = {
    "pauli-lcu": ("LCU FBR", "The paper spends a Toffoli on each factor of all N² strings."),
    "full-dvr": ("Full DVR", "The paper's valence coordinates have 4993 elements a row, not 126."),
    "separate-dvr": ("Separate DVR", "Radau coordinates have no cross terms."),
    "fbr-dvr": ("DVR-FBR", "Two DVR transforms by direct synthesis, not by reflections."),
    "auto": (None, "Not in the paper."),
}


def run(quick: bool, output: Path) -> None:
    water, sizes = builtin("water"), (4, 4, 4) if quick else (32, 32, 64)
    printed = {row["method"]: row for row in paper_tables()["tab:HO2_cost"]["rows"]}
    targets = Targets(levels(water, 1 if quick else 10).energies, 0.0)
    cases = [(method, "radau") for method in ROWS] + [("fbr-dvr", "valence")] * (not quick)
    rows = []
    for method, coordinates in cases:
        grid = start_grid(water, coordinates=coordinates, sizes=sizes)
        costing = cost(build_hamiltonian(water, grid), targets, method=method)
        name, reason = ROWS[method]
        paper = printed.get(name, {})
        norm = paper.get("norm")
        rows.append(
            [
                f"`{method}`, {coordinates}",
                paper.get("t_count"),
                costing.walk.counts.t,
                f"{norm[0]:.2g} to {norm[1]:.2g}" if isinstance(norm, list) else norm,
                costing.zeta,
                paper.get("ancillas"),
                costing.walk.width - costing.system_qubits,
                reason,
            ]
        )
    header = ["Method", "T a step: paper", "ours", "Zeta: paper", "ours", "Ancillas: paper", "ours"]
    write_report(
        output,
        "four_encodings",
        f"Water's four encodings at {' x '.join(map(str, sizes))}",
        "Every table is built and counted, with bits for 1 cm⁻¹ and no qubit limit. The paper "
        "states neither its word length nor the extent of its grid, so its norms (cm⁻¹) cannot be "
        "derived. In its valence coordinates the first three methods would list more matrix "
        "elements than we allow, so they are in Radau coordinates here.",
        table([*header, "Why the T counts differ"], rows),
    )
