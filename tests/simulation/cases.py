"""Small molecules and toy Hamiltonians as walks, and what a device makes of them."""

import dataclasses
import functools

import numpy as np
import pennylane as qml

from rovib_pl.encoding.methods import RECIPES, Recipe, build_tree
from rovib_pl.encoding.quantise import Precision, Quantiser
from rovib_pl.grids.start import start_grid
from rovib_pl.hamiltonian.build import build_hamiltonian
from rovib_pl.molecules.builtin import builtin
from rovib_pl.simulation import NarrowWalk
from tests.encoding.toy import toy_hamiltonian

EVERY_RECIPE = [*(recipe for recipes in RECIPES.values() for recipe in recipes), Recipe("direct")]
AUTO = RECIPES["auto"][0]


def recipe_name(recipe):
    flags = [name for name in ("shifted", "spectral", "exchange") if name in recipe.passes]
    return "+".join([recipe.form, *flags])


@functools.cache
def on_grid(name, sizes=None, j=0, coordinates=None):
    """A built-in molecule, its starting grid and its Hamiltonian there."""
    molecule = builtin(name)
    grid = start_grid(molecule, count=3, j=j, sizes=sizes, coordinates=coordinates)
    return molecule, grid, build_hamiltonian(molecule, grid, j)


def rounded_walk(hamiltonian, recipe=AUTO, bits=20, top=None):
    exact = build_tree(hamiltonian, recipe, top)
    quantise = Quantiser(exact.root, recipe)
    root = quantise(Precision((bits,) * len(quantise.sites)))
    return NarrowWalk(dataclasses.replace(exact, root=root))


@functools.cache
def toy_walk(sizes=(2, 2), kinds=("local", "coupling", "square"), recipe=AUTO, bits=8):
    return rounded_walk(toy_hamiltonian(sizes, kinds), recipe, bits)


def scaled_matrix(walk):
    """What the block should be, from the tree's operator."""
    matrix = walk.encoding.matrix()
    return (matrix - walk.shift * np.eye(len(matrix))) / walk.zeta


def random_states(count, wires, seed=0):
    rng = np.random.default_rng(seed)
    states = rng.normal(size=(count, 2**wires, 2)) @ [1, 1j]
    return states / np.linalg.norm(states, axis=1, keepdims=True)


def after(operations, states, wires, device="default.qubit"):
    """Each row of `states` after the operations. Short rows have their leading wires in |0>."""
    wires = list(wires)
    states = np.pad(states, ((0, 0), (0, 2 ** len(wires) - states.shape[1])))
    tape = qml.tape.QuantumScript([qml.StatePrep(states, wires), *operations], [qml.state()])
    return np.reshape(qml.execute([tape], qml.device(device, wires=wires))[0], states.shape)


def block_of(operations, walk, device="default.qubit"):
    """The matrix that the operations leave on ancilla |0>."""
    size = 2 ** len(walk.system_wires)
    return after(operations, np.eye(size), walk.wires, device)[:, :size].T
