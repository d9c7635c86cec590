"""A design: one grid, its cheapest encoding, and what it costs to estimate a level with it."""

import functools
import json
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rovib_pl.design.accuracy import NEARBY, ErrorModel, GridErrors
from rovib_pl.design.display import comparison_table, points
from rovib_pl.design.embedded import EmbeddedErrors
from rovib_pl.design.few_modes import FewModes
from rovib_pl.design.implications import Machine, Physical, implications
from rovib_pl.design.problem import Problem, Settings
from rovib_pl.design.reference import Reference
from rovib_pl.design.solved import SolvedErrors
from rovib_pl.design.summary import Summary
from rovib_pl.encoding.recipe import Recipe
from rovib_pl.execution.threads import COUNTING
from rovib_pl.hamiltonian.build import concrete, with_ceiling
from rovib_pl.hamiltonian.grid import Grid
from rovib_pl.hamiltonian.series import fit_of
from rovib_pl.hamiltonian.terms import Hamiltonian
from rovib_pl.molecules.molecule import Model, Molecule, provenance
from rovib_pl.resources.costing import Costing, Targets, cost
from rovib_pl.solvers.states import States

_CANCELLING = "it meets the limits only if errors of opposite sign may cancel"


@dataclass(frozen=True, eq=False, repr=False)
class Design:
    """One grid and its cheapest circuit, with the cost of estimating a level and its accuracy.

    Attributes:
        problem: The molecule and the settings that were asked for.
        reference: The converged levels from which errors are measured.
        grid: The grid.
        ceiling: The energy in cm^-1 at which the potential is capped, or None.
        hamiltonian: The Hamiltonian on the grid, with that ceiling.
        costing: The cost of one phase estimation: its `t_count`, `logical_qubits`, `walk_steps` and
            `toffoli_per_step`, the encoding's `zeta` and `shift`, the circuit's `energies` with
            their `max_level_error`, and whether an eigensolve has `verified` them.
        unmet: None, or one line on why the design misses the tolerance or the qubit limit.
        states: The target states on the grid, or None if nothing was solved.
        state_overlaps: Each state's squared overlap with the converged one, or None.
        nearby_error: The largest level error in cm^-1 on a slightly different surface, to first
            order, or None.
        tuned_because: None, or why the design is a tuned one although that was not asked for.

    Example:
        >>> import rovib_pl
        >>> design = rovib_pl.estimate("co", levels=2)
        >>> design.grid.sizes, design.costing.verified, design.tuned
        ((8,), True, False)
    """

    problem: Problem
    reference: Reference
    grid: Grid
    ceiling: float | None
    hamiltonian: Hamiltonian
    costing: Costing
    unmet: str | None
    states: States | None = None
    state_overlaps: np.ndarray | None = None
    nearby_error: float | None = None
    tuned_because: str | None = None

    @property
    def molecule(self) -> Molecule | Model:
        return self.problem.molecule

    @property
    def settings(self) -> Settings:
        return self.problem.settings

    @property
    def tuned(self) -> bool:
        """Whether the design is only known to fit the energies of this one surface."""
        return self.settings.tuned or self.tuned_because is not None

    @property
    def summary(self) -> Summary:
        costing = self.costing
        return Summary(
            self.grid,
            self.ceiling,
            costing.method,
            costing.precision,
            costing.t_count,
            costing.logical_qubits,
            costing.max_level_error,
            costing.qpe_error,
            bool(costing.verified),
            self.tuned_because,
        )

    def _repr_html_(self) -> str:
        return comparison_table({"design": self})

    def __repr__(self) -> str:
        costing, sizes = self.costing, points(self.grid.sizes)
        return (
            f"Design({self.molecule.name!r}, {sizes} points, {costing.t_count:.3g} T, "
            f"{costing.logical_qubits} qubits, {'' if costing.verified else 'not '}verified"
            f"{', tuned' * self.tuned})"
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
        costing, settings, overlaps = self.costing, self.settings, self.state_overlaps
        estimated_at_j = 0 if self.reference.rough is None else settings.j
        with COUNTING:
            implied = implications(self, Machine(t_rate, overlap, physical))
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
            "tuned": self.tuned,
            **self.summary.to_json(),
            "system_qubits": costing.system_qubits,
            "zeta_cm1": costing.zeta,
            "zeta_floor_cm1": costing.floor,
            "shift_cm1": costing.shift,
            "effective_zeta_cm1": costing.effective_zeta,
            "energies_cm1": costing.energies.tolist(),
            "reference": self.reference.to_json(),
            "error_sources_cm1": dict(costing.budget.errors),
            "state_overlaps": None if overlaps is None else overlaps.tolist(),
            "nearby_error_cm1": self.nearby_error,
            "toffoli_per_step": costing.toffoli_per_step,
            "walk_steps": costing.walk_steps,
            "counted": bool(costing.counted),
            "error_estimated_at_j": None if costing.verified else estimated_at_j,
            "scaling_exponent": None if costing.counted else settings.exponent,
            "uses_exponent": costing.uses_exponent,
            "unmet": self.unmet,
            "breakdown": [
                {"term": row.term, "zeta_cm1": row.zeta, "toffoli": row.toffoli}
                for row in costing.breakdown
            ],
            **implied,
        }


def error_model(problem: Problem, reference: Reference, grid: Grid) -> ErrorModel:
    """The best way to find a grid's errors. The one- and two-mode estimate is the last resort."""
    if reference.rough is not None:
        return EmbeddedErrors(problem, reference)
    if reference.can_verify(problem, grid):
        return SolvedErrors(problem, reference, strict=not problem.settings.tuned)
    return FewModes(problem, grid.coordinates)


def design_on(
    problem: Problem,
    reference: Reference,
    grid: Grid,
    ceiling: float | None = None,
    precision: Mapping[str, Any] | None = None,
    recipe: Recipe | None = None,
    tuned_because: str | None = None,
    refit: bool = False,
) -> Design:
    """The cheapest design on this grid, or the one of a known `precision`, checked afresh.

    With `refit`, the precision's bits are kept and its lookups are chosen anew. A `recipe` spares
    the search among those that the method allows. A grid that cannot meet the default rules gets a
    tuned design, as does one that is known not to, for `tuned_because`.
    """
    settings, grid = problem.settings, concrete(grid)
    model = error_model(problem, reference, grid)
    if ceiling is not None and not isinstance(model, SolvedErrors):
        warnings.warn("the ceiling is left out, since no eigensolve can check it", stacklevel=2)
        ceiling = None
    if settings.j and isinstance(model, FewModes):
        message = "the level error is estimated at J = 0, and may be far larger at this J"
        warnings.warn(message, stacklevel=1)
    physics = replace(settings, max_qubits=None, objective="t_count", method="auto")
    key = problem.molecule, physics, problem.tabulated, reference, json.dumps(grid.to_json())
    hamiltonian, errors = _checked(*key, ceiling)
    nearby = errors.nearby if NEARBY in errors.signed else None

    def designed(because: str | None, may_cancel: bool) -> Design:
        may_cancel = may_cancel and errors.verified
        sources, uncertainty = None if may_cancel else errors.sources, model.uncertainty
        if may_cancel:  # the solver's error has no known sign, so it cannot cancel
            uncertainty += errors.sources.get("eigensolver", 0.0)
        if sources is not None and (fit := fit_of(problem.molecule, grid.coordinates)):
            sources, uncertainty = {**sources, "series fit": fit.error}, uncertainty - fit.error
        with COUNTING:
            costing = cost(
                hamiltonian,
                Targets(reference.energies, uncertainty, errors.states, sources, errors.verified),
                method=recipe or settings.method,
                tolerance=settings.tolerance,
                max_qubits=settings.max_qubits,
                objective=settings.objective,
                precision=precision,
                confidence=settings.confidence,
                refit=refit,
            )
        found = errors.states, errors.overlaps, nearby, because
        return Design(
            problem, reference, grid, ceiling, hamiltonian, costing, costing.unmet, *found
        )

    if settings.tuned:
        return designed(None, True)
    because = tuned_because or errors.fragility(settings.tolerance)
    # Without a ceiling only rounding could cancel the grid's error, and that is a last resort.
    may_cancel = because is not None and (ceiling is not None or because.endswith(_CANCELLING))
    design = designed(because, may_cancel)
    if (
        design.unmet
        and errors.verified
        and not may_cancel
        and (because or not (recipe or precision))
    ):
        fallback = designed(f"{because}, and {_CANCELLING}" if because else _CANCELLING, True)
        return design if fallback.unmet else fallback
    return design


@functools.lru_cache(maxsize=2)
def _checked(
    molecule: Molecule | Model,
    settings: Settings,
    tabulated: bool,
    reference: Reference,
    grid_json: str,
    ceiling: float | None,
) -> tuple[Hamiltonian, GridErrors]:
    """A grid's capped Hamiltonian and its errors, which are kept for its other qubit limits."""
    problem = Problem(molecule, settings, tabulated=tabulated)
    grid = Grid.from_json(json.loads(grid_json))
    free = problem.hamiltonian(grid)
    errors = error_model(problem, reference, grid).check(grid, free, ceiling)
    return free if ceiling is None else with_ceiling(free, ceiling), replace(errors, work=None)


def warn_if_tuned(design: Design) -> None:
    """Tell the user of a design that meets the tolerance only under the rules of `tuned`."""
    if design.tuned_because and not design.unmet:
        warnings.warn(
            f"the design is marked as tuned, since {design.tuned_because}. It fits this surface's "
            "energies alone; allow more points or qubits for one that holds on a better surface",
            stacklevel=6,
        )
