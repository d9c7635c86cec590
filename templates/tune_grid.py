"""Tune water's grid with your own optax loop, and then count the circuit exactly."""

import jax
import jax.numpy as jnp
import optax

import rovib_pl

jax.config.update("jax_enable_x64", True)

STEPS = 40

start = rovib_pl.start_grid("water")


def loss(parameters):
    grid, ceiling = parameters
    return jnp.log(rovib_pl.qpe_cost("water", grid, levels=10, tolerance=1.0, ceiling=ceiling))


# R0 and omega differ a thousandfold, so each step is taken in proportion to its parameter.
optimiser = optax.chain(
    optax.adam(optax.cosine_decay_schedule(0.02, STEPS), b1=0.7, b2=0.9),
    optax.scale_by_param_block_norm(),
)
parameters = (start, 4e4)  # the grid, and a ceiling on the potential in cm^-1
state = optimiser.init(parameters)
gradient = jax.jit(jax.grad(loss))
for _ in range(STEPS):
    updates, state = optimiser.update(gradient(parameters), state, parameters)
    parameters = optax.apply_updates(parameters, updates)

grid, ceiling = parameters
before = rovib_pl.estimate("water", grid=start)
after = rovib_pl.estimate("water", grid=grid, ceiling=ceiling)
print(f"before: {before.costing.t_count:.3g} T")
print(f"after: {after.costing.t_count:.3g} T")
