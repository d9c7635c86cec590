"""The lowest states as a block tensor train whose bonds grow until the energies settle."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rovib_pl.errors import InputError
from rovib_pl.solvers.states import TrainStates
from rovib_pl.solvers.train.mean_field import MeanField, coupled_order, mean_field
from rovib_pl.solvers.train.measure import density_matrices
from rovib_pl.solvers.train.mpo import compressed
from rovib_pl.solvers.train.products import Products
from rovib_pl.solvers.train.sweeps import Compressed, Swept, diagonalised, sweep
from rovib_pl.solvers.train.train import Train, product_train

MAX_LEVELS = 100  # the work grows as the fourth power of the levels, since the bonds grow too
_FIRST_CUTOFF = 1e-6  # a lower one wastes work on states that are still far from their places
_LAST_CUTOFF = 1e-17  # past this, bonds would only gain the noise of single precision
_GROWTH = 3.5  # about how much more work a sweep takes when the cutoff falls tenfold
# The share of the error that a tenfold fall of the cutoff leaves is measured, and held within these
# limits. A lower first one ends a solve sooner, and risks an estimate that is too small.
_LEFT_OVER = (0.4, 0.8)


@dataclass(frozen=True, eq=False)
class _Solve:
    """A Hamiltonian that is compressed with its mean-field energy taken off, and the request."""

    hamiltonian: Compressed
    field: MeanField
    count: int
    tolerance: float
    work: float


def dmrg(
    products: Products,
    count: int,
    guesses: Sequence[np.ndarray],
    start: TrainStates | None,
    tolerance: float,
    work: float,
    keep_bonds: bool,
) -> TrainStates:
    """The lowest `count` states of the well in which the one-mode functions `guesses` lie."""
    if count > MAX_LEVELS:
        raise InputError(
            f"{count} levels are past the tensor-train solver's limit of {MAX_LEVELS}; "
            "ask for fewer"
        )
    field, block = mean_field(products, guesses), count + 3 + count // 4
    order = start.train.order if start else coupled_order(products, field, block)
    densities = field.densities(block)
    sites, sizes = compressed(
        products.shifted(-field.energy).reordered(order),
        [densities[mode] for mode in order],
        min(tolerance / 100, 1e-4),
    )
    spacing = np.mean([ladder[:2].max() for ladder in field.excitations]) / 2
    hamiltonian = Compressed(sites, sizes, max(float(spacing), 1e-6))
    problem = _Solve(hamiltonian, field, count, tolerance, work)
    if start and start.cutoff and len(start.energies) >= count:
        found, spent = _resumed(problem, start, keep_bonds)
        if found:
            return found if keep_bonds else _grown(problem, found, spent)
    train = product_train(field.functions, field.lowest(block), order)
    train, energies = diagonalised(train, sites)
    first = TrainStates(energies[:count] + field.energy, np.inf, train, 10 * _FIRST_CUTOFF)
    return _grown(problem, first, [])


def _resumed(
    problem: _Solve, start: TrainStates, keep_bonds: bool
) -> tuple[TrainStates | None, list[float]]:
    """The states after sweeps at the accuracy of `start`, and each sweep's work.

    There are none if the start proves to be far from the answer.
    """
    count, cuts = problem.count, start.cuts if keep_bonds else ()
    train, energies = diagonalised(start.train, problem.hamiltonian.sites)
    first = train
    spent: list[float] = []
    while len(spent) < 4 and sum(spent) + sum(spent[-1:]) <= problem.work:
        swept = sweep(problem.hamiltonian, train, count, start.cutoff, start.is_metastable, cuts)
        change = float(np.abs(swept.energies - energies)[:count].max())
        train, energies = swept.train, swept.energies
        spent.append(swept.work)
        if change < start.convergence / 2:
            break
    if _likeness(first, train) < 0.5:
        return (start if start.lost_well and keep_bonds else None), spent
    # Each sweep takes away most of what is left of the start's own error.
    error = start.convergence + change / 4
    levels = energies[:count] + problem.field.energy
    return replace(start, energies=levels, convergence=error, train=train, cuts=swept.cuts), spent


def _grown(problem: _Solve, states: TrainStates, spent: list[float]) -> TrainStates:
    """Sweep at ever lower cutoffs, until the tolerance or the limit of work is reached."""
    count = problem.count
    changes: list[float] = []
    well, least = states.train, 0.5 if spent else 0.1  # a mere product is not much like the states
    while states.convergence > problem.tolerance and states.cutoff > _LAST_CUTOFF:
        decades = 1.0
        if len(spent) > 1:
            affordable = max(problem.work - sum(spent), 1) / spent[-1]
            decades = min(np.log(affordable) / np.log(_GROWTH), 1.0)
        if decades < 0.5 or states.lost_well:
            break
        cutoff = states.cutoff / 10**decades
        swept = sweep(problem.hamiltonian, states.train, count, cutoff, states.is_metastable)
        spent = [*spent, swept.work]
        energies = swept.energies[:count] + problem.field.energy
        change = float(np.abs(energies - states.energies).max())
        if _likeness(well, swept.train) < least or _leaks(problem, states, swept, change):
            error = states.convergence if np.isfinite(states.convergence) else change
            lost = states.is_metastable
            states = replace(states, convergence=error, is_metastable=True, lost_well=lost)
            continue
        if least < 0.5:
            well, least = swept.train, 0.5
        changes.append(change)
        error = _error(changes, decades, swept.rise[:count].max())
        train = swept.train if len(spent) < 3 else _without_far_guards(swept, count, error)
        states = replace(
            states,
            energies=energies,
            convergence=error,
            train=train,
            cutoff=cutoff,
            cuts=swept.cuts,
        )
    return states


def _error(changes: Sequence[float], decades: float, rise: float) -> float:
    """The error that is left after sweeps that changed the energies by `changes`.

    It is the rest of their geometric series. Where a sweep has gained little by chance, the `rise`
    of the energies in its truncations still shows the error.
    """
    if len(changes) < 3:  # the first change is from the start, and no part of the series
        return float(max(changes[-1], rise))
    ratio = np.clip(changes[-1] / (changes[-2] + 1e-300), *_LEFT_OVER) ** decades
    return float(max(changes[-1] * ratio / (1 - ratio), rise / 6))


def _without_far_guards(swept: Swept, count: int, error: float) -> Train:
    """Keep one extra state, and all that might yet fall among the wanted ones."""
    # The extra states have less weight, and so more error.
    reach = swept.energies[count - 1] + 10 * error
    return swept.train.only(slice(max(count + 1, np.count_nonzero(swept.energies < reach))))


def _leaks(problem: _Solve, before: TrainStates, after: Swept, change: float) -> bool:
    """Whether a state has begun to spread into a hole, so that its energy fell unexpectedly far.

    What a state gains by mixing within its well, it pays about once over in mean-field energy. A
    hole is far lower than the mean field says, so there it pays many times over.
    """

    def highest(train: Train) -> float:
        densities = density_matrices(train.only(slice(problem.count)))
        return float(problem.field.excitation(densities).max())

    if change <= before.convergence:
        return False
    return highest(after.train) - highest(before.train) > 5 * change


def _likeness(earlier: Train, later: Train) -> float:
    """The weight of the later lowest state in the span of the earlier states."""
    return float((earlier.overlaps(later.only(slice(1))) ** 2).sum())
