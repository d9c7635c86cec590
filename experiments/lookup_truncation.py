"""Truncating the potential of water by its effect on the levels, and by the worst entry."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from experiments._shared import table, write_report
from rovib_pl.circuits.lookup.design import WALSH_METHODS, design_lookup
from rovib_pl.circuits.lookup.fixed_point import to_fixed_point
from rovib_pl.grids.start import start_grid
from rovib_pl.hamiltonian.build import build_hamiltonian
from rovib_pl.molecules.builtin import builtin
from rovib_pl.solvers.solve import solve

LEVELS = 10
TOLERANCE = 0.15  # cm^-1
MAX_QUBITS = 100


def run(quick: bool, output: Path) -> None:
    size, water = 8 if quick else 32, builtin("water")
    hamiltonian = build_hamiltonian(water, start_grid(water, count=LEVELS, sizes=size))
    (potential,) = hamiltonian.potential
    states = solve(hamiltonian, LEVELS)
    weights = states.dense().reshape(LEVELS, -1) ** 2
    cases = [(name, rule) for name in WALSH_METHODS for rule in (None, weights)]
    rows = []
    for method, rule in [*cases, ("select_swap", None), ("bilinear", None)]:
        fixed = to_fixed_point(potential.values, TOLERANCE, method in WALSH_METHODS)
        lookup = design_lookup(
            fixed.integers,
            fixed.bits,
            max_error=fixed.slack,
            weights=rule,
            lookup_qubits=MAX_QUBITS,
            methods=[method],
        )
        loaded = fixed.offset + fixed.step * lookup.values.reshape(potential.values.shape)
        changed = replace(hamiltonian, potential=(replace(potential, values=loaded),))
        shift = np.abs(solve(changed, LEVELS, start=states).energies - states.energies).max()
        worst = fixed.largest_error(potential.values, lookup.values)
        costs = lookup.counts.toffoli, lookup.uncompute_counts.toffoli, lookup.qubits
        rows.append([method, "entries" if rule is None else "levels", *costs, worst, shift])
    write_report(
        output,
        "lookup_truncation",
        "Truncation by its effect on the levels",
        f"Water's potential on {size}^3 points, held to {TOLERANCE} cm^-1 either on every entry, "
        f"as the paper does, or on the lowest {LEVELS} levels, within {MAX_QUBITS} qubits beside "
        "the address. The shifts come from an eigensolve with the table that the gates load.",
        table(
            [
                *("method", "bound on", "Toffolis", "uncomputation", "qubits"),
                *("worst entry (cm^-1)", "worst level shift (cm^-1)"),
            ],
            rows,
        ),
    )
