"""The cheapest encoding of a Hamiltonian that meets a tolerance, and its checked cost."""

import contextlib
import dataclasses
import functools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rovib_pl.circuits.algorithms.walk import Walk
from rovib_pl.encoding.builders.series_terms import has_series
from rovib_pl.encoding.methods import BUILDERS, PAPER_METHODS, build_tree, recipes_for
from rovib_pl.encoding.nodes.base import Row
from rovib_pl.encoding.nodes.joint import may_join
from rovib_pl.encoding.padding import well_bottom
from rovib_pl.encoding.passes.exchange import exchange_half
from rovib_pl.encoding.quantise import Precision
from rovib_pl.encoding.recipe import Recipe
from rovib_pl.encoding.tree import Encoding
from rovib_pl.errors import InputError
from rovib_pl.hamiltonian.terms import Hamiltonian
from rovib_pl.resources.budget import ErrorBudget, Objective
from rovib_pl.resources.search import PrecisionSearch, Requirements, Trial
from rovib_pl.resources.targets import EncodedLevels, Targets, zeta_floor
from rovib_pl.solvers.states import DenseStates

__all__ = ["Costing", "Targets", "cost", "rough_toffolis"]

# Each of these trades the time of costing against the chance of missing the cheapest recipe.
_WORTH_SEARCHING = 1.25  # a recipe is searched if its first guess is within this of the best guess
_WORTH_REFINING = 1.05  # its single sites and truncation, if it is then within this of the best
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
    energies: np.ndarray
    budget: ErrorBudget
    qpe_error: float
    walk_steps: int
    t_count: int
    logical_qubits: int
    counted: bool
    verified: bool
    breakdown: tuple[Row, ...]
    unmet: str | None
    has_whole_states: bool

    @functools.cached_property
    def floor(self) -> float | None:
        """The least zeta of any encoding of this operator, by an eigensolve if that is possible."""
        is_known = self.verified and self.has_whole_states
        return zeta_floor(self.encoding, self.energies[0]) if is_known else None

    @property
    def max_level_error(self) -> float:
        return self.budget.level_error

    @property
    def zeta(self) -> float:
        return float(self.encoding.zeta)

    @property
    def shift(self) -> float:
        """The Hamiltonian is `shift + zeta * block`."""
        return float(self.encoding.shift)

    @property
    def uses_exponent(self) -> bool:
        """Whether the cost depends on the assumed growth of a table's Walsh terms."""
        sites = self.encoding.root.sites(1.0)
        return any(getattr(site.node, "uses_exponent", False) for site, _ in sites)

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
    confidence: float | None = None,
    refit: bool = False,
) -> Costing:
    """Choose a recipe and a precision, or rebuild a saved `precision`, and check it.

    To `refit` a saved precision is to keep its bits, and choose its lookups for these limits.
    """
    wanted = Requirements(tolerance, max_qubits, objective, confidence)
    if precision is not None:
        recipe, chosen = _from_json(precision)
        search = _search(hamiltonian, recipe, targets, wanted)
        if refit:
            return _costing(
                search, *_settled(search, search.truncated(search.with_bits(chosen.bits)))
            )
        return _costing(search, *_checked(search, search.trial(chosen)))
    searches = list(_searches(hamiltonian, method, targets, wanted))
    if (
        method == "auto"
        and not has_series(hamiltonian)
        and _has_rivals(hamiltonian, searches[0].first_guess())
    ):
        for rival in PAPER_METHODS:
            with contextlib.suppress(InputError):  # too large for this method
                searches += _searches(hamiltonian, rival, targets, wanted)
    guessed = _leading({search: search.first_guess() for search in searches}, _WORTH_SEARCHING)
    grouped = _leading({search: search.by_groups() for search in guessed}, _WORTH_REFINING)
    settled = [(s, *_settled(s, s.by_sites(trial))) for s, trial in grouped.items()]
    return _costing(*min(settled, key=lambda result: result[1].rank))


def _leading(trials: dict[PrecisionSearch, Trial], factor: float) -> dict[PrecisionSearch, Trial]:
    """Those that nearly fit the qubit limit, and cost at most `factor` times the least."""
    excess, least = min(trial.rank[1:] for trial in trials.values())
    return {
        search: trial
        for search, trial in trials.items()
        if trial.rank.excess_qubits < excess + _NEARLY_FITS
        and (excess or trial.rank.cost <= factor * least)
    }


def rough_toffolis(
    hamiltonian: Hamiltonian,
    method: str = "auto",
    tolerance: float = 1.0,
    max_qubits: int | None = None,
) -> int:
    """The Toffolis of a step at a first guess of the precision, for ranking register sizes."""
    recipe = recipes_for(hamiltonian, method)[0]
    exact = build_tree(hamiltonian, recipe)
    targets = Targets(np.array([exact.shift]), 0.0)
    search = PrecisionSearch(exact, recipe, targets, Requirements(tolerance, max_qubits))
    return Walk(search.first_guess().circuit).counts.toffoli


def _search(
    hamiltonian: Hamiltonian, recipe: Recipe, targets: Targets, wanted: Requirements
) -> PrecisionSearch:
    bottom = float(sum(map(well_bottom, hamiltonian.potential)))
    highest = float(np.max(targets.reference))
    top = highest + 0.05 * abs(highest - bottom)
    exact = build_tree(hamiltonian, recipe, top)
    levels = EncodedLevels(exact, hamiltonian, targets.states) if targets.states else None
    if levels and targets.verify and exact.root.error:
        targets = levels.own_targets(targets, ErrorBudget(wanted.tolerance).share("search solver"))
    return PrecisionSearch(exact, recipe, targets, wanted, levels)


def _searches(
    hamiltonian: Hamiltonian, method: str | Recipe, targets: Targets, wanted: Requirements
) -> Iterator[PrecisionSearch]:
    recipes = recipes_for(hamiltonian, method)
    symmetric = any("exchange" in r.passes for r in recipes) and exchange_half(hamiltonian)
    ruled_out = {"exchange": not symmetric, "joint": not may_join(hamiltonian)}
    for recipe in recipes:
        applies = not any(map(ruled_out.get, recipe.passes))
        if recipe.form == "sum-of-squares" and len(recipes) > 1:
            if targets.states is not None:  # only states can show how little its levels differ
                with contextlib.suppress(InputError):  # not a force field on Hermite grids
                    yield _search(hamiltonian, recipe, targets, wanted)
        elif applies or len(recipes) == 1:
            yield _search(hamiltonian, recipe, targets, wanted)


def _has_rivals(hamiltonian: Hamiltonian, guess: Trial) -> bool:
    """Whether one of the paper's methods may win: on a tiny grid, or with hardly any qubits."""
    points, width = math.prod(hamiltonian.sizes), guess.precision.lookup_qubits
    cramped = width is not None and width < 24
    return points <= (2**10 if cramped else 2**7)


def _settled(search: PrecisionSearch, predicted: Trial) -> tuple[Trial, np.ndarray | None]:
    """A searched precision, made finer for as long as the eigensolve finds that this pays."""
    trial, energies = _checked(search, predicted)
    while trial.rank.excess_error or trial.budget.qpe_error < 0.9 * predicted.budget.qpe_error:
        finer = predicted.precision.finer(range(len(predicted.precision.bits)), 1)
        predicted = search.trial(dataclasses.replace(finer, truncation=finer.truncation / 4))
        again = _checked(search, predicted)
        if again[0].rank >= trial.rank:
            break
        trial, energies = again
    return trial, energies


def _checked(search: PrecisionSearch, trial: Trial) -> tuple[Trial, np.ndarray | None]:
    """The trial priced with the error that an eigensolve finds, if there are states to start it."""
    if search.levels is None:
        return trial, None
    tolerance = trial.budget.share("search solver")
    energies = search.levels.solved(trial.encoding, tolerance, search.targets.verify)
    return search.priced(trial.precision, trial.encoding, energies), energies


def _costing(search: PrecisionSearch, trial: Trial, energies: np.ndarray | None) -> Costing:
    walk, recipe = Walk(trial.circuit), dataclasses.replace(search.recipe, fit=search.exact.fit)
    energies = energies if search.targets.verify else None
    return Costing(
        method=search.recipe.form,
        recipe=recipe,
        encoding=trial.encoding,
        walk=walk,
        precision={**recipe.to_json(), **dataclasses.asdict(trial.precision)}
        | {"bits": list(trial.precision.bits)},
        effective_zeta=trial.effective_zeta,
        energies=np.asarray(search.targets.reference) if energies is None else energies,
        budget=dataclasses.replace(trial.budget, tolerance=search.wanted.tolerance),
        qpe_error=trial.budget.qpe_error,
        walk_steps=trial.steps,
        t_count=trial.t_count,
        logical_qubits=trial.qubits,
        counted=trial.encoding.root.counted,
        verified=energies is not None,
        breakdown=trial.encoding.breakdown(walk),
        unmet=_unmet(trial, search.wanted),
        has_whole_states=isinstance(search.targets.states, DenseStates),
    )


def _unmet(trial: Trial, wanted: Requirements) -> str | None:
    if trial.budget.level_error + trial.budget.qpe_error > wanted.tolerance:
        return (
            f"the levels are off by up to {trial.budget.level_error:.3g} cm^-1, which leaves no "
            f"room in a tolerance of {wanted.tolerance:g} cm^-1; raise the tolerance or use a "
            "larger grid"
        )
    if trial.rank[1]:
        return (
            f"the narrowest design found needs {trial.qubits} qubits, more than the limit of "
            f"{wanted.max_qubits}; raise the limit or the tolerance"
        )
    return None


def _from_json(saved: Mapping[str, Any]) -> tuple[Recipe, Precision]:
    try:
        recipe, bits = Recipe.from_json(saved), tuple(map(int, saved["bits"]))
        precision = Precision(bits, saved["lookup_qubits"], saved["truncation"])
        if recipe.form not in BUILDERS:
            raise ValueError(f"no form is called {recipe.form!r}")
        if unknown := saved.keys() - recipe.to_json().keys() - vars(precision).keys():
            raise ValueError(f"{min(unknown)!r} is not known")
        return recipe, precision
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"the saved precision is damaged ({error}); estimate afresh") from error
