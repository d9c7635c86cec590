"""A design: one grid, its cheapest encoding, and what it costs to estimate a level with it."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from rovib_pl.design.accuracy import ErrorModel, SolvedErrors
from rovib_pl.design.few_modes import FewModes
from rovib_pl.design.implications import Machine, Physical, implications
from rovib_pl.design.problem import Problem, Settings
from rovib_pl.design.reference import Reference
from rovib_pl.encoding.recipe import Recipe
from rovib_pl.hamiltonian.build import concrete
from rovib_pl.hamiltonian.grid import Grid
from rovib_pl.hamiltonian.terms import Hamiltonian
from rovib_pl.molecules.molecule import Model, Molecule, provenance
from rovib_pl.resources.costing import Costing, Targets, cost
from rovib_pl.solvers.solve import solve
from rovib_pl.solvers.states import States


@dataclass(frozen=True, eq=False, repr=False)
class Design:
    """The `hamiltonian` on `grid`, capped at `ceiling` cm^-1, and the `costing` of its circuit.

    `unmet` is None, or says in one line why the design misses the tolerance or the qubit limit.
    """

    problem: Problem
    reference: Reference
    grid: Grid
    ceiling: float | None
    hamiltonian: Hamiltonian
    costing: Costing
    unmet: str | None
    states: States | None = None

    @property
    def molecule(self) -> Molecule | Model:
        return self.problem.molecule

    @property
    def settings(self) -> Settings:
        return self.problem.settings

    def __repr__(self) -> str:
        costing, sizes = self.costing, " x ".join(map(str, self.grid.sizes))
        return (
            f"Design({self.molecule.name!r}, {sizes} points, {costing.t_count:.3g} T, "
            f"{costing.logical_qubits} qubits, {'' if costing.verified else 'not '}verified)"
        )

    def to_json(
        self,
        t_rate: float = Machine.t_rate,
        overlap: float | None = None,
        physical: Physical = None,
    ) -> dict[str, Any]:
        """The design's figures, for `t_rate` T gates a second.

        An `overlap` replaces the measured squared overlaps of the trial states. With `physical`,
        which is True or a dictionary of hardware assumptions, a surface-code estimate is added.
        """
        costing, settings = self.costing, self.settings
        return {
            "molecule": self.molecule.name,
            **provenance(self.molecule),
            "levels": settings.levels,
            "j": settings.j,
            "tolerance_cm1": settings.tolerance,
            "max_qubits": settings.max_qubits,
            "method": settings.method,
            "objective": settings.objective,
            "expansion_order": self.molecule.expansion_order,
            "grid": self.grid.to_json(),
            "ceiling_cm1": self.ceiling,
            "encoding": costing.method,
            "system_qubits": costing.system_qubits,
            "logical_qubits": costing.logical_qubits,
            "zeta_cm1": costing.zeta,
            "zeta_floor_cm1": costing.floor,
            "shift_cm1": costing.shift,
            "effective_zeta_cm1": costing.effective_zeta,
            "energies_cm1": costing.energies.tolist(),
            "reference": self.reference.to_json(),
            "max_level_error_cm1": costing.max_level_error,
            "qpe_error_cm1": costing.qpe_error,
            "toffoli_per_step": costing.toffoli_per_step,
            "walk_steps": costing.walk_steps,
            "t_count": costing.t_count,
            "counted": bool(costing.counted),
            "verified": bool(costing.verified),
            "error_estimated_at_j": None if costing.verified else 0,
            "scaling_exponent": None if costing.counted else settings.exponent,
            "unmet": self.unmet,
            "breakdown": [
                {"term": row.term, "zeta_cm1": row.zeta, "toffoli": row.toffoli}
                for row in costing.breakdown
            ],
            **implications(self, Machine(t_rate, overlap, physical)),
            "precision": costing.precision,
        }


def rank(record: Mapping[str, Any], settings: Settings) -> tuple[float, int, int]:
    """A sort key: the error past the tolerance, the qubits past the limit, and then the cost."""
    qubits, error = (
        record["logical_qubits"],
        record["max_level_error_cm1"] + record["qpe_error_cm1"],
    )
    return (
        max(error - settings.tolerance, 0.0),
        max(qubits - (settings.max_qubits or qubits), 0),
        record["t_count"] * (qubits if settings.objective == "volume" else 1),
    )


def error_model(problem: Problem, reference: Reference, grid: Grid) -> ErrorModel:
    """An eigensolve where that can be had, and else the one- and two-mode estimate."""
    if reference.can_verify(problem, grid):
        return SolvedErrors(problem, reference)
    return FewModes(problem, grid.coordinates)


def design_on(
    problem: Problem,
    reference: Reference,
    grid: Grid,
    ceiling: float | None = None,
    precision: Mapping[str, Any] | None = None,
    recipe: Recipe | None = None,
) -> Design:
    """The cheapest design on this grid, or the one of a known `precision`, checked afresh.

    A `recipe` spares the search among those that the method allows.
    """
    settings, grid = problem.settings, concrete(grid)
    model = error_model(problem, reference, grid)
    if ceiling is not None and not isinstance(model, SolvedErrors):
        warnings.warn("the ceiling is left out, since no eigensolve can check it", stacklevel=2)
        ceiling = None
    hamiltonian = problem.hamiltonian(grid, ceiling)
    if isinstance(model, SolvedErrors):
        states = solve(hamiltonian, settings.levels, tolerance=1e-4 * settings.tolerance)
        targets = Targets(reference.energies, model.uncertainty, states)
    else:
        if settings.j:
            message = "the level error is estimated at J = 0, and may be far larger at this J"
            warnings.warn(message, stacklevel=1)
        targets = Targets(reference.energies, model.read(grid, None).error + model.uncertainty)
    costing = cost(
        hamiltonian,
        targets,
        method=recipe or settings.method,
        tolerance=settings.tolerance,
        max_qubits=settings.max_qubits,
        objective=settings.objective,
        precision=precision,
        confidence=settings.confidence,
    )
    return Design(
        problem, reference, grid, ceiling, hamiltonian, costing, costing.unmet, targets.states
    )
