"""The lowest states as a block tensor train whose bonds grow until the energies settle."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rovib_pl.errors import InputError
from rovib_pl.solvers.states import Progress, TrainStates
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
# The share of the error that a tenfold fall of the cutoff usually leaves, and the bounds within
# which the measured share is used. Lower bounds end a solve sooner, and risk too small an estimate.
_LEFT_OVER, _LEFT_OVER_BOUNDS = 0.3, (0.5, 0.6)
_MOST_RESUMING_SWEEPS = 4  # a start that needs more is hardly better than none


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
    if start and start.progress and len(start.energies) >= count:
        found, spent = _resumed(problem, start, start.progress, keep_bonds)
        if found:
            return found if keep_bonds else _grown(problem, found, spent)
    train = product_train(field.functions, field.lowest(block), order)
    train, energies = diagonalised(train, sites)
    first = TrainStates(
        energies[:count] + field.energy, np.inf, train, is_metastable=field.has_hole
    )
    return _grown(problem, first, 0.0)


def _resumed(
    problem: _Solve, start: TrainStates, progress: Progress, keep_bonds: bool
) -> tuple[TrainStates | None, float]:
    """The states after sweeps at the accuracy of `start`, and the work that they took.

    There are none if the start proves to be far from the answer.
    """
    count, cuts, spent = problem.count, progress.cuts if keep_bonds else (), 0.0
    first, energies = diagonalised(start.train, problem.hamiltonian.sites)
    train = first
    for _ in range(_MOST_RESUMING_SWEEPS):
        swept = sweep(problem.hamiltonian, train, count, progress.cutoff, start.is_metastable, cuts)
        change = float(np.abs(swept.energies - energies)[:count].max())
        train, energies, spent = swept.train, swept.energies, spent + swept.work
        if change < start.convergence or spent + swept.work > problem.work:
            break
    if _likeness(first, train) < 0.5:
        return (start if start.lost_well and keep_bonds else None), spent
    correction = np.broadcast_to(start.correction, len(start.energies))[:count]
    falls = None if progress.falls is None else progress.falls[:count]
    found = replace(
        _corrected(start, energies[:count] + problem.field.energy, correction),
        convergence=start.convergence + change / 4,  # a sweep takes most of what there is to gain
        train=train,
        progress=Progress(progress.cutoff, swept.cuts, swept.work, falls),
    )
    return found, spent


def _grown(problem: _Solve, states: TrainStates, spent: float) -> TrainStates:
    """Sweep at ever lower cutoffs, until the tolerance or the limit of work is reached."""
    count, well = problem.count, states
    while not states.lost_well and (cutoff := _next_cutoff(problem, states, spent)):
        swept = sweep(problem.hamiltonian, states.train, count, cutoff, states.is_metastable)
        falls = states.energies - states.correction - swept.energies[:count] - problem.field.energy
        spent, change = spent + swept.work, float(np.abs(falls).max())
        least = 0.5 if well.progress else 0.1  # a mere product is not much like the states
        if _likeness(well.train, swept.train) < least or _leaks(problem, states, swept, change):
            error = states.convergence if states.progress else change
            lost = states.is_metastable
            states = replace(states, convergence=error, is_metastable=True, lost_well=lost)
        else:
            states = _extrapolated(problem, states, swept, cutoff, np.abs(falls))
            well = well if well.progress else states
    return states


def _next_cutoff(problem: _Solve, states: TrainStates, spent: float) -> float | None:
    """A tenth of the last cutoff, or as near to it as can be afforded, or None to stop."""
    progress, decades = states.progress, 1.0
    if progress is None:
        return _FIRST_CUTOFF
    if states.convergence <= problem.tolerance or progress.cutoff <= _LAST_CUTOFF:
        return None
    if progress.falls is not None:  # two sweeps are always made, so as to measure an error
        affordable = max(problem.work - spent, 1) / progress.work
        decades = min(np.log(affordable) / np.log(_GROWTH), 1.0)
    return progress.cutoff / 10**decades if decades >= 0.5 else None


def _extrapolated(
    problem: _Solve, before: TrainStates, swept: Swept, cutoff: float, falls: np.ndarray
) -> TrainStates:
    """The states after a sweep in which their energies fell by `falls`.

    A train's energy is too high, by at most the rest of the geometric series of its falls. So the
    middle of that range is given, and a little over half of the range is the error. Where a sweep
    has gained little by chance, the fall before it or the energy lost in its cuts still shows it.
    """
    count, last, train = problem.count, before.progress, swept.train
    rise, correction = float(swept.rise[:count].max()), np.zeros(count)
    decades = np.log10(last.cutoff / cutoff) if last else 1.0
    falls = falls * (1 / _LEFT_OVER - 1) / (_LEFT_OVER**-decades - 1)  # as over a whole decade
    # Each bond may have just missed a Schmidt vector, worth its weight times a few quanta.
    missed = 2 * problem.hamiltonian.spacing * cutoff * np.square(swept.cuts).sum()
    error = max(falls.max(), rise, missed)
    if last and last.falls is not None:
        slowest = (falls.max() / (last.falls.max() + 1e-300)) ** (1 / decades)
        ratio = np.clip(slowest, *_LEFT_OVER_BOUNDS)
        rest = np.maximum(falls * ratio / (1 - ratio), last.falls * _LEFT_OVER**decades)
        correction, error = -rest / 2, max(0.6 * rest.max(), rise / 10, missed)
        # Keep one extra state, and all that might yet fall among the wanted ones. They have less
        # weight in the bonds, and so more error.
        near = np.count_nonzero(swept.energies < swept.energies[count - 1] + 20 * error)
        train = train.only(slice(max(count + 1, int(near))))
    return replace(
        _corrected(before, swept.energies[:count] + problem.field.energy, correction),
        convergence=float(error),
        train=train,
        progress=Progress(cutoff, swept.cuts, swept.work, falls if last else None),
    )


def _corrected(states: TrainStates, own: np.ndarray, correction: np.ndarray) -> TrainStates:
    """The states with their `own` energies corrected, which must not change the levels' order."""
    energies = np.sort(own + correction)
    return replace(states, energies=energies, correction=energies - own)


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
