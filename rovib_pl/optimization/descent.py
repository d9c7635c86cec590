"""The optax loop that finishes a candidate, on exact gradients from JAX.

JAX differentiates the Hamiltonian, its zeta and, by the Hellmann-Feynman theorem, its levels. The
states come from a warm-started eigensolve outside the compiled function.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from rovib_pl._arrays import Array, in_64_bits
from rovib_pl.design.accuracy import GridErrors, SolvedErrors
from rovib_pl.errors import InputError
from rovib_pl.hamiltonian.grid import clearance
from rovib_pl.optimization.candidates import Candidate
from rovib_pl.optimization.objective import Parameters, loss, room_for_error
from rovib_pl.optimization.screening import slopes_at

_MOST_STEPS, _FEWEST_STEPS = 50, 6
_WORK = 5e6  # states times levels times steps
_LEARNING_RATE = 0.5
_FREE_STEP, _ERROR_STEP = 0.02, 0.05  # in knobs, and in shares of the room for error
_SHARPNESS = 12  # the norm that stands in for the worst error
_BARRIER, _BARRIER_WIDTH = 0.01, 0.02  # angstrom or radian
_MOST_SETBACKS = 5
# Compiling takes far longer than the steps do, so the code is left unoptimised.
_QUICK_COMPILE = {
    "xla_backend_optimization_level": 0,
    "xla_llvm_disable_expensive_passes": True,
    "xla_cpu_use_fusion_emitters": False,
}


@in_64_bits
def descend(solver: SolvedErrors, candidate: Candidate) -> dict[str, Any]:
    """The candidate, as JSON, at the best point that Adam finds near it."""
    import optax

    problem, settings = solver.problem, solver.problem.settings
    knobs = Parameters(candidate.grid, candidate.ceiling, float(solver.reference.energies[-1]))
    room = room_for_error(settings.tolerance, solver.uncertainty)
    reading = solver.read(candidate.grid, candidate.ceiling)
    axes = _valley_axes(solver, knobs, reading, room)
    count = int(np.clip(_WORK / reading.states.dense().size, _FEWEST_STEPS, _MOST_STEPS))  # type: ignore[union-attr]
    optimiser = optax.adam(optax.cosine_decay_schedule(_LEARNING_RATE, count), b1=0.7, b2=0.9)

    def smooth_loss(position: Array, states: Array) -> Array:
        grid, ceiling = knobs.at(axes @ position)
        hamiltonian = problem.hamiltonian(grid, ceiling)
        shares = solver.errors(hamiltonian, states) / room
        used = (jnp.sum(shares**_SHARPNESS) + 1e-200) ** (1 / _SHARPNESS)
        margins = jnp.clip(clearance(problem.molecule, grid) / _BARRIER_WIDTH, 1e-9, 1)
        return loss(solver.effective_zeta(hamiltonian), used) - _BARRIER * jnp.log(margins).sum()

    def advance(position: Array, state: Any, states: Array) -> tuple[Array, Any]:
        updates, state = optimiser.update(jax.grad(smooth_loss)(position, states), state)
        return optax.apply_updates(position, updates), state

    def true_loss(reading: GridErrors) -> float:
        return loss(reading.effective_zeta, reading.error / room)

    step = jax.jit(advance, compiler_options=_QUICK_COMPILE)
    position = np.zeros(knobs.size)
    state, best, setbacks = optimiser.init(position), (position, reading), 0
    steps = list(candidate.steps)
    for _ in range(count):
        proposal, next_state = step(position, state, reading.states.dense())  # type: ignore[union-attr]
        if not np.isfinite(proposal).all():
            # XLA may round a value and its maximum differently, and then finds no slope for it.
            position = position + 1e-9
            continue
        try:
            reading = solver.read(*knobs.at(axes @ np.asarray(proposal)), reading)
        except InputError:  # a hole, which tracing cannot see
            (position, reading), setbacks = best, setbacks + 1
            if setbacks == _MOST_SETBACKS:
                break
            continue
        position, state = np.asarray(proposal), next_state
        steps.append((reading.effective_zeta, reading.error))
        if true_loss(reading) < true_loss(best[1]):
            best = position, reading
    position, reading = best
    grid, ceiling = knobs.at(axes @ position)
    steps.append((reading.effective_zeta, reading.error))
    used = reading.error / room
    return Candidate(grid, ceiling, steps, used, reading.by_mode, candidate.toffolis).to_json()


def _valley_axes(
    solver: SolvedErrors, knobs: Parameters, reading: GridErrors, room: float
) -> np.ndarray:
    """Directions in the knobs, each scaled so that a unit step moves no level far.

    The loss is a narrow valley that lies askew, which Adam's own scaling could not follow.
    """
    rates = slopes_at(solver.problem, solver, knobs, np.zeros(knobs.size), reading).errors
    rates = rates / (_ERROR_STEP * max(room, reading.error))
    stiffness, directions = np.linalg.eigh(rates.T @ rates)
    return directions / np.sqrt(np.maximum(stiffness, 0) + _FREE_STEP**-2)
