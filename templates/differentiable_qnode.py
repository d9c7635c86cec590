"""Tune a grid through a QNode. Copy this file, and put in your own molecule and trial circuit.

Run it with `python differentiable_qnode.py`. It lowers the energy of the product of the first basis
functions, by moving R0, omega, the bend's centre and theta_max.
"""

import jax
import jax.numpy as jnp
import optax
import pennylane as qml

import rovib_pl
from rovib_pl.simulation import exact_walk

jax.config.update("jax_enable_x64", True)

# 1. A grid is a pytree whose leaves are its bases' parameters.
water = rovib_pl.builtin("water")
start = rovib_pl.start_grid(water, count=1, sizes=4, families=("hermite", "hermite", "legendre"))


def scaled(logs):
    """Angstroms and wavenumbers differ in size, so the optimiser works on their logarithms."""
    return jax.tree.map(lambda value, log: value * jnp.exp(log), start, logs)


def energy(logs):
    # 2. In this method the registers hold basis functions, so |0...0> is the trial state. For a
    # vector v on the grid, begin with qml.StatePrep(walk.register_state(v), walk.system_wires).
    walk = exact_walk(water, scaled(logs), method="fbr-dvr")

    # 3. A Hadamard test gives the expectation value of the block.
    @qml.qnode(qml.device("default.qubit"), diff_method="backprop")
    def block():
        qml.Hadamard("test")
        qml.ctrl(walk.block_encoding(), "test")
        return qml.expval(qml.X("test"))

    return walk.shift + walk.zeta * block()


# 4. Compile once; without jax.jit each step is far slower.
value_and_gradient = jax.jit(jax.value_and_grad(energy))
optimiser, logs = optax.adam(0.01), jax.tree.map(lambda value: jnp.zeros((), float), start)
state = optimiser.init(logs)
for step in range(41):
    value, gradient = value_and_gradient(logs)
    if step % 10 == 0:
        print(f"step {step}: {value:.1f} cm^-1")
    updates, state = optimiser.update(gradient, state)
    logs = optax.apply_updates(logs, updates)

print(f"classical ground level, a lower bound: {rovib_pl.levels(water, 1).energies[0]:.1f} cm^-1")
for label, basis in zip(start.labels, scaled(logs).bases, strict=True):
    print(label, {name: round(float(value), 3) for name, value in basis.parameters.items()})
