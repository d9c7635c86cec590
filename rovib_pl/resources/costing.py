"""The cheapest encoding of a Hamiltonian that meets a tolerance, and its checked cost."""

import contextlib
import dataclasses
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rovib_pl.circuits.algorithms.walk import Walk
from rovib_pl.encoding.exchange import exchange_half
from rovib_pl.encoding.joint import may_join
from rovib_pl.encoding.methods import PAPER_METHODS, Recipe, build_tree, recipes_of
from rovib_pl.encoding.quantise import Precision
from rovib_pl.encoding.sites import FEWEST_BITS, MOST_BITS
from rovib_pl.encoding.tree import Encoding
from rovib_pl.errors import InputError
from rovib_pl.hamiltonian.terms import Hamiltonian, Table
from rovib_pl.resources.breakdown import Row, breakdown
from rovib_pl.resources.budget import Objective
from rovib_pl.resources.search import Budget, Goal, Trial, shifted
from rovib_pl.resources.targets import Targets, encoded_levels, zeta_floor

__all__ = ["Costing", "Targets", "cost", "rough_toffolis"]

_WORTH_SEARCHING = 1.5  # a recipe is searched if its first guess is within this of the best guess
_TINY_GRID, _SMALL_GRID = 2**7, 2**10  # points
_CRAMPED_LOOKUP = 24  # qubits
_NEARLY_FITS = 12  # qubits that a search of the bits may still save


@dataclass(frozen=True, eq=False)
class Costing:
    """A quantised encoding with the cost of estimating one level. Energies are in cm^-1."""

    method: str
    recipe: Recipe
    encoding: Encoding
    walk: Walk
    precision: dict[str, Any]
    effective_zeta: float
    floor: float | None
    energies: np.ndarray
    max_level_error: float
    qpe_error: float
    walk_steps: int
    t_count: int
    logical_qubits: int
    counted: bool
    verified: bool
    breakdown: tuple[Row, ...]
    unmet: str | None

    @property
    def zeta(self) -> float:
        return float(self.encoding.zeta)

    @property
    def shift(self) -> float:
        """The Hamiltonian is `shift + zeta * block`."""
        return float(self.encoding.shift)

    @property
    def toffoli_per_step(self) -> int:
        return self.walk.counts.toffoli

    @property
    def system_qubits(self) -> int:
        return sum(self.encoding.qubits)


def cost(
    hamiltonian: Hamiltonian,
    targets: Targets,
    *,
    method: str | Recipe = "auto",
    tolerance: float = 1.0,
    max_qubits: int | None = None,
    objective: Objective = "t_count",
    precision: Mapping[str, Any] | None = None,
) -> Costing:
    """Choose a recipe and a precision, or rebuild a saved `precision`, and check it."""
    goal = Goal(tolerance, max_qubits, objective)
    if precision is not None:
        recipe, chosen = _from_json(precision)
        budget = _budget(hamiltonian, recipe, targets, goal)
        return _costing(budget, *_checked(hamiltonian, budget, budget.trial(chosen)))
    budgets = list(_budgets(hamiltonian, method, targets, goal))
    if method == "auto" and _has_rivals(hamiltonian, budgets[0].first_guess()):
        for rival in PAPER_METHODS:
            with contextlib.suppress(InputError):  # too large for this method
                budgets += _budgets(hamiltonian, rival, targets, goal)
    guesses = [(budget.first_guess().rank, budget) for budget in budgets]
    best = min((rank for rank, _ in guesses), key=lambda rank: rank[1:])
    searched = [
        (budget, *_settled(hamiltonian, budget))
        for rank, budget in guesses
        if rank[1] < best[1] + _NEARLY_FITS and (best[1] or rank[2] <= _WORTH_SEARCHING * best[2])
    ]
    return _costing(*min(searched, key=lambda result: result[1].rank))


def rough_toffolis(
    hamiltonian: Hamiltonian,
    method: str = "auto",
    tolerance: float = 1.0,
    max_qubits: int | None = None,
) -> int:
    """The Toffolis of a step at a first guess of the precision, for ranking register sizes."""
    recipe = recipes_of(method)[0]
    exact = build_tree(hamiltonian, recipe)
    targets = Targets(np.array([exact.shift]), 0.0)
    budget = Budget(exact, recipe, targets, Goal(tolerance, max_qubits, "t_count"))
    return Walk(budget.first_guess().circuit).counts.toffoli


def _budget(hamiltonian: Hamiltonian, recipe: Recipe, targets: Targets, goal: Goal) -> Budget:
    bottom = sum(
        np.min(part.values) if isinstance(part, Table) else part.low
        for part in hamiltonian.potential
    )
    highest = float(np.max(targets.reference))
    top = highest + 0.05 * (highest - bottom)
    return Budget(build_tree(hamiltonian, recipe, top), recipe, targets, goal)


def _budgets(
    hamiltonian: Hamiltonian, method: str | Recipe, targets: Targets, goal: Goal
) -> Iterator[Budget]:
    recipes = recipes_of(method)
    symmetric = any(recipe.exchange for recipe in recipes) and exchange_half(hamiltonian)
    for recipe in recipes:
        applies = (symmetric or not recipe.exchange) and (may_join(hamiltonian) or not recipe.joint)
        if applies or len(recipes) == 1:
            yield _budget(hamiltonian, recipe, targets, goal)


def _has_rivals(hamiltonian: Hamiltonian, guess: Trial) -> bool:
    """Whether one of the paper's methods may win: on a tiny grid, or with hardly any qubits."""
    points, width = math.prod(hamiltonian.sizes), guess.precision.lookup_qubits
    cramped = width is not None and width < _CRAMPED_LOOKUP
    return points <= (_SMALL_GRID if cramped else _TINY_GRID)


def _settled(hamiltonian: Hamiltonian, budget: Budget) -> tuple[Trial, np.ndarray | None]:
    """The searched precision, made finer for as long as the eigensolve finds that this pays."""
    predicted = budget.search()
    trial, energies = _checked(hamiltonian, budget, predicted)
    while trial.qpe_error < 0.9 * predicted.qpe_error:
        finer = shifted(predicted.precision, range(len(predicted.precision.bits)), 1)
        predicted = budget.trial(dataclasses.replace(finer, truncation=finer.truncation / 4))
        again = _checked(hamiltonian, budget, predicted)
        if again[0].rank >= trial.rank:
            break
        trial, energies = again
    return trial, energies


def _checked(
    hamiltonian: Hamiltonian, budget: Budget, trial: Trial
) -> tuple[Trial, np.ndarray | None]:
    """The trial priced with the error that an eigensolve finds, if there are states to start it."""
    if budget.targets.states is None:
        return trial, None
    energies = encoded_levels(trial.encoding, hamiltonian, budget.targets.states)
    error = budget.targets.error_of(energies)
    return budget.priced(trial.precision, trial.encoding, error), energies


def _costing(budget: Budget, trial: Trial, energies: np.ndarray | None) -> Costing:
    walk = Walk(trial.circuit)
    return Costing(
        method=budget.recipe.form,
        recipe=budget.recipe,
        encoding=trial.encoding,
        walk=walk,
        precision={**dataclasses.asdict(budget.recipe), **dataclasses.asdict(trial.precision)}
        | {"bits": list(trial.precision.bits)},
        effective_zeta=trial.effective_zeta,
        floor=None if energies is None else zeta_floor(trial.encoding, energies[0]),
        energies=np.asarray(budget.targets.reference) if energies is None else energies,
        max_level_error=trial.level_error,
        qpe_error=trial.qpe_error,
        walk_steps=trial.steps,
        t_count=trial.t_count,
        logical_qubits=trial.qubits,
        counted=budget.counted,
        verified=energies is not None,
        breakdown=breakdown(trial.encoding, walk),
        unmet=_unmet(trial, budget.goal),
    )


def _unmet(trial: Trial, goal: Goal) -> str | None:
    if trial.level_error + trial.qpe_error > goal.tolerance:
        return (
            f"the levels are off by up to {trial.level_error:.3g} cm^-1, which leaves no room in a "
            f"tolerance of {goal.tolerance:g} cm^-1; raise the tolerance or use a larger grid"
        )
    if trial.rank[1]:
        return (
            f"the narrowest design found needs {trial.qubits} qubits, more than the limit of "
            f"{goal.max_qubits}; raise the limit or the tolerance"
        )
    return None


def _from_json(saved: Mapping[str, Any]) -> tuple[Recipe, Precision]:
    try:
        names = {field.name for field in dataclasses.fields(Precision)}
        chosen: dict[str, Any] = {name: saved[name] for name in names} | {
            "bits": tuple(map(int, saved["bits"]))
        }
        recipe = Recipe(**{key: value for key, value in saved.items() if key not in names})
        if recipe.form not in ("direct", *PAPER_METHODS):
            raise ValueError(f"no form is called {recipe.form!r}")
        if not all(FEWEST_BITS <= bits <= MOST_BITS for bits in chosen["bits"]):
            raise ValueError(f"bits must be from {FEWEST_BITS} to {MOST_BITS}")
        if not isinstance(chosen["lookup_qubits"], int | None):
            raise ValueError("lookup_qubits must be a whole number")
        if not 0 <= chosen["truncation"] < math.inf:
            raise ValueError("truncation must be a finite number, not negative")
        return recipe, Precision(**chosen)
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"the saved precision is damaged ({error}); estimate afresh") from error
