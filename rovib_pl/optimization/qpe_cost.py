"""The T count as a differentiable function of a grid, for a user's own optax loop."""

import dataclasses
import functools
import math
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp

from rovib_pl._arrays import Array, in_64_bits, is_traced, namespace
from rovib_pl.design.accuracy import GridErrors, Signed
from rovib_pl.design.design import design_on, error_model
from rovib_pl.design.problem import Problem, Settings
from rovib_pl.design.reference import Reference
from rovib_pl.design.solved import SolvedErrors
from rovib_pl.design.start import attainable
from rovib_pl.encoding.passes.exchange import exchange_half
from rovib_pl.errors import InputError
from rovib_pl.execution.host import on_host
from rovib_pl.execution.runner import Runner
from rovib_pl.execution.threads import on_one_thread
from rovib_pl.grids.choices import level_count
from rovib_pl.hamiltonian.build import concrete
from rovib_pl.hamiltonian.grid import Grid
from rovib_pl.hamiltonian.terms import Hamiltonian
from rovib_pl.molecules.builtin import as_molecule
from rovib_pl.molecules.molecule import Model, Molecule
from rovib_pl.optimization.candidates import Layout
from rovib_pl.optimization.descent import Loss
from rovib_pl.optimization.loss import fragility_penalty, log_inflation

# The logarithm of the most that fragility adds. More keeps a user's descent on robust grids more
# surely, but takes the result further from the T count that a fragile grid really has.
_MOST_PENALTY = 0.18


@in_64_bits
def qpe_cost(
    molecule: Molecule | Model | str,
    grid: Grid,
    *,
    levels: int | None = None,
    j: int = 0,
    tolerance: float = 1.0,
    ceiling: Array | None = None,
    method: str = "auto",
    confidence: float | None = None,
    tuned: bool = False,
    count: int | None = None,
) -> Array:
    """The T count of one phase estimation on a grid, as a smooth function of its parameters.

    It is the T gates of a walk step times the number of steps, which grows with the effective zeta
    and with the share of the tolerance that the grid's level errors take. A grid that misses the
    tolerance gets a large finite cost, whose slope leads back. A grid that would fail on a nearby
    surface costs up to a fifth more. `optimize` minimises the same function, but does not cap that
    penalty.

    JAX can compile it and take its first derivatives in the grid and the ceiling. The first call
    for each choice of sizes and families converges the levels and counts one circuit.

    Args:
        molecule: A molecule, or a built-in's name.
        grid: The grid.
        levels: How many of the lowest levels must be right. The default is 10.
        j: The total angular momentum.
        tolerance: The whole error allowed in each level, in cm^-1.
        ceiling: The energy in cm^-1 at which the potential is capped.
        method: "auto" for the default encoding, or the name of another.
        confidence: The probability that one run lands within the tolerance, as for `estimate`.
        tuned: If True, errors may cancel and nearby surfaces are ignored, as for `estimate`.
        count: Another name for `levels`.

    Returns:
        The T count, as a JAX scalar. `estimate` gives the exact one.

    Example:
        >>> import rovib_pl
        >>> design = rovib_pl.estimate("co", levels=2)
        >>> smooth = rovib_pl.qpe_cost("co", design.grid, levels=2)
        >>> bool(0.8 < smooth / design.costing.t_count < 1.25)
        True
    """
    if not isinstance(grid, Grid):
        raise InputError(f"grid must be a Grid, as start_grid gives; got {type(grid).__name__}")
    settings = Settings(
        level_count(count, levels), j, tolerance, None, method, confidence=confidence, tuned=tuned
    )
    with jax.core.eval_context():  # none of this depends on what the caller is tracing
        cost = _layout_cost(as_molecule(molecule), settings, Layout.of(grid), ceiling is not None)
    if is_traced(grid, ceiling):
        return _compiled(cost, grid, ceiling)
    return jnp.asarray(cost(concrete(grid), None if ceiling is None else float(ceiling)))


@dataclass(frozen=True, eq=False)
class _LayoutCost:
    """The cost of one layout's grids. `scale` is the T count for a unit zeta and no level error.

    `signed` and `adjoint` are examples that show JAX the shapes. `pair` are the two modes whose
    exchange is a symmetry of the Hamiltonian, if there are such.
    """

    loss: Loss
    scale: float
    signed: Signed
    adjoint: Any
    pair: tuple[int, int] | None

    def __call__(self, grid: Grid, ceiling: Array | None) -> Array:
        if is_traced(grid) and self.pair:
            grid = _kept_equal(grid, self.pair)
        hamiltonian = self.loss.problem.hamiltonian(grid)
        if is_traced(grid, ceiling):
            inflation = _traced_inflation(self, grid, hamiltonian, ceiling)
        else:
            inflation = self.inflation(self.measure(grid, hamiltonian, ceiling).signed)
        zeta = self.loss.effective_zeta(hamiltonian, ceiling)
        return self.scale * zeta * namespace(inflation).exp(inflation)

    def measure(self, grid: Grid, hamiltonian: Hamiltonian, ceiling: Array | None) -> GridErrors:
        return self.loss.model.measure(concrete(grid), hamiltonian, ceiling)

    def inflation(self, signed: Signed) -> Array:
        room, allowed = self.loss.limits
        if allowed is None:
            return log_inflation(signed, room)
        penalty = namespace(signed).tanh(fragility_penalty(signed, allowed) / _MOST_PENALTY)
        return log_inflation(signed, room) + _MOST_PENALTY * penalty

    def traced_errors(self, *point: Any) -> Signed:
        return on_host(lambda *at: dict(self.measure(*at).signed), self.signed, *point)


_compiled = jax.jit(_LayoutCost.__call__, static_argnums=0)


@functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
def _traced_inflation(cost: _LayoutCost, *point: Any) -> Array:
    """The logarithm of the factor that the level errors cost, at (grid, Hamiltonian, ceiling)."""
    return cost.inflation(cost.traced_errors(*point))


@_traced_inflation.defjvp
def _inflation_slope(cost: _LayoutCost, point: tuple, change: tuple) -> tuple[Array, Array]:
    model = cost.loss.model
    value, weights = jax.value_and_grad(cost.inflation)(cost.traced_errors(*point))
    adjoint = on_host(
        lambda own, *at: model.adjoint(cost.measure(*at), own), cost.adjoint, weights, *point
    )
    return value, jax.jvp(functools.partial(model.lagrangian, adjoint=adjoint), point, change)[1]


def _kept_equal(grid: Grid, pair: tuple[int, int]) -> Grid:
    """The same grid, on which two equivalent modes that are equal get exactly equal slopes.

    Their slopes are equal in theory. Left to rounding, a descent would part the modes, and the
    circuit could no longer use their symmetry.
    """
    first, second = (grid.bases[mode].parameters for mode in pair)
    are_equal = jnp.array([first[name] == second[name] for name in first], bool).all()
    means = {name: (first[name] + second[name]) / 2 for name in first}
    bases = list(grid.bases)
    for mode, own in zip(pair, (first, second), strict=True):
        values = {name: jnp.where(are_equal, means[name], own[name]) for name in own}
        bases[mode] = dataclasses.replace(bases[mode], parameters=values)
    return dataclasses.replace(grid, bases=tuple(bases))


@functools.lru_cache(maxsize=8)
@on_one_thread
def _layout_cost(
    molecule: Molecule | Model, settings: Settings, layout: Layout, has_ceiling: bool
) -> _LayoutCost:
    """A step's gates are counted once, on the surface's own grid of this layout."""
    grid = Problem(molecule, settings).start_grid(**layout._asdict())
    attained = attainable(Problem(molecule, settings), grid, Runner())
    if attained.cause:
        raise InputError(attained.cause.partition(" (the design")[0])
    problem, reference = attained.problem, attained.reference
    model, hamiltonian = error_model(problem, reference, grid), problem.hamiltonian(grid)
    if isinstance(model, SolvedErrors):
        model = dataclasses.replace(model, precision=1e-4)
    elif has_ceiling:
        raise InputError("no eigensolve can check a ceiling on so large a grid; leave it out")
    errors = model.measure(grid, hamiltonian, math.inf if has_ceiling else None)
    if isinstance(model, SolvedErrors) and errors.states:
        # Against its own levels the grid has no error, so that it gets the usual number of bits.
        reference = Reference(errors.states.energies, model.uncertainty)
    costing = design_on(problem.with_settings(tuned=True), reference, grid).costing
    loss = Loss(problem, model, float(attained.reference.energies[-1]))
    scale = costing.t_count * costing.qpe_error / costing.effective_zeta / loss.limits[0]
    signed, split = dict(errors.signed), exchange_half(hamiltonian)
    return _LayoutCost(loss, scale, signed, model.adjoint(errors, signed), split and split[1])
