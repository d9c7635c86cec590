"""The narrow form against the tree's operator, the gate-level circuit and PennyLane's own gates."""

import dataclasses
import pickle
import tracemalloc

import numpy as np
import pennylane as qml
import pytest

from rovib_pl.circuits.algorithms.phase_estimation import Power
from rovib_pl.encoding.methods import RECIPES, build_tree
from rovib_pl.errors import InputError
from rovib_pl.simulation import NarrowWalk, exact_walk, narrow_walk
from rovib_pl.simulation._operation import NarrowOperation
from tests.encoding.toy import toy_hamiltonian
from tests.simulation.cases import (
    AUTO,
    EVERY_RECIPE,
    after,
    block_of,
    on_grid,
    random_states,
    recipe_name,
    rounded_walk,
    scaled_matrix,
    toy_walk,
)
from tests.support.simulate import block

each_recipe = pytest.mark.parametrize("recipe", EVERY_RECIPE, ids=recipe_name)
each_method = pytest.mark.parametrize("method", RECIPES)


@each_recipe
@pytest.mark.parametrize(("name", "sizes"), [("co", 16), ("co", 10), ("water", (4, 4, 2))])
def test_zeta_times_the_block_is_the_trees_operator(name, sizes, recipe):
    walk = rounded_walk(on_grid(name, sizes)[2], recipe, bits=14)
    found = walk.zeta * block_of([walk.block_encoding()], walk)
    wanted = walk.encoding.matrix() - walk.shift * np.eye(len(found))
    assert np.max(abs(found - wanted)) < 1e-10  # cm^-1


@pytest.mark.parametrize(
    ("recipe", "j", "coordinates"),
    [(AUTO, 1, "radau"), (AUTO, 0, "valence"), (RECIPES["fbr-dvr"][0], 0, "valence")],
)
def test_rotation_and_valence_couplings_give_chebyshev_polynomials(recipe, j, coordinates):
    walk = rounded_walk(on_grid("water", (2, 2, 3), j, coordinates)[2], recipe, 12, top=9e3)
    matrix, (state,) = scaled_matrix(walk), random_states(1, len(walk.system_wires))
    found = after([walk.step()] * 3, state[None], walk.wires)[0, : len(state)]
    np.testing.assert_allclose(
        found, (4 * matrix @ matrix @ matrix - 3 * matrix) @ state, atol=1e-12
    )


@pytest.mark.parametrize(
    ("method", "kinds"),
    [
        *(("auto", (kind,)) for kind in ("local", "coupling", "square")),
        *((method, ("local",)) for method in RECIPES if method != "auto"),
    ],
)
def test_narrow_steps_are_the_gate_level_steps(method, kinds):
    walk = toy_walk((2, 2), kinds, RECIPES[method][0], 3)
    assert len(walk.wires) < walk.circuit.width
    for steps in (1, 2):
        gates = block(Power(walk.circuit, steps), "system", columns=[1, 2])
        narrow = block_of([walk.step()] * steps, walk)[:, [1, 2]]
        np.testing.assert_allclose(narrow, gates, atol=1e-10)


@each_method
def test_the_block_encoding_is_its_own_inverse(method):
    walk = toy_walk((3, 2), ("local", "coupling"), RECIPES[method][0])
    states = random_states(1, len(walk.system_wires))
    twice = after([walk.block_encoding()] * 2, states, walk.wires)
    np.testing.assert_allclose(twice[:, : states.shape[1]], states, atol=1e-12)


@each_method
@pytest.mark.parametrize("device", ["default.qubit", "lightning.qubit"])
def test_kernels_and_built_in_gates_agree_on_every_amplitude(method, device):
    kinds = ("local", "coupling", "square") if method == "auto" else ("local", "coupling")
    walk = toy_walk((2, 2), kinds, RECIPES[method][0])
    states = random_states(1, len(walk.wires))
    for op in (walk.step(), qml.adjoint(walk.step(), lazy=False)):
        slow = after(
            op.decomposition() if device == "default.qubit" else [op], states, walk.wires, device
        )
        np.testing.assert_allclose(after([op], states, walk.wires), slow, atol=1e-11)


@pytest.mark.filterwarnings("ignore:The graph-based decomposition system is unable")
@pytest.mark.parametrize("graph", [False, True])
@pytest.mark.parametrize("value", [0, 1])
def test_adjoints_powers_and_controls_stay_on_the_kernel(graph, value):
    walk = toy_walk((4,), ("local",))
    labels = ["c", 7, "a", ("b", 1), 0][: len(walk.wires) + 1]
    step, size = walk.step(labels[1:]), 2 ** len(walk.wires)
    matrix = qml.matrix(qml.tape.QuantumScript(step.decomposition()), wire_order=labels[1:])
    wrapped = {
        -1: qml.adjoint(step),
        2: qml.pow(step, 2),
        37: qml.pow(step, 37),
        -5: qml.adjoint(qml.pow(step, 5)),
    }
    shuffled, states = labels[::-1], random_states(2, len(labels))
    for power, op in wrapped.items():
        controlled = qml.ctrl(op, "c", control_values=[value])
        blocks = [np.eye(size), np.linalg.matrix_power(matrix, power)][:: 1 if value else -1]
        whole = np.kron(np.diag([1, 0]), blocks[0]) + np.kron(np.diag([0, 1]), blocks[1])
        whole = qml.math.expand_matrix(whole, labels, shuffled)
        with qml.decomposition.toggle_graph_ctx(graph):
            found = after([controlled], states, shuffled)
            program, _ = qml.device("default.qubit").preprocess()
            [tape], _ = program([qml.tape.QuantumScript([controlled], [qml.state()])])
        np.testing.assert_allclose(found, states @ whole.T, atol=1e-11)
        assert {type(op) for op in tape.operations} <= {NarrowOperation, qml.PauliX}


def test_the_decomposition_is_queued_as_it_is_returned():
    step = toy_walk().step()
    queued = qml.tape.make_qscript(step.decomposition)().operations
    assert list(map(repr, queued)) == list(map(repr, step.decomposition()))


def test_built_in_gates_need_no_wide_matrix():
    walk = rounded_walk(on_grid("water", 8)[2])
    tape = qml.tape.QuantumScript(walk.step().decomposition(), [qml.state()])
    [ready], _ = qml.device("default.qubit").preprocess()[0]([tape])
    assert max(len(op.wires) for op in ready.operations) <= 6 < len(walk.wires)


def test_two_controls_are_right_too():
    walk = toy_walk((2,), ("local",))
    wires, states = ["a", "b", *walk.wires], random_states(1, len(walk.wires) + 2)
    quarters = states.reshape(4, -1).copy()
    quarters[2] = 0.5 * after([walk.step()], quarters[2:3] / 0.5, walk.wires)
    found = after([qml.ctrl(walk.step(), ["a", "b"], [1, 0])], states, wires)
    np.testing.assert_allclose(found.ravel(), quarters.ravel(), atol=1e-12)


def test_a_wide_controlled_step_takes_a_few_states_of_memory():
    walk = rounded_walk(on_grid("water", 8)[2])
    wires, states = ["c", *walk.wires], random_states(1, len(walk.wires) + 1)
    operations = [qml.ctrl(qml.adjoint(walk.step()), "c"), qml.ctrl(walk.step(), "c")]
    tracemalloc.start()
    found = after(operations, states, wires)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_allclose(found, states, atol=1e-12)
    assert peak < 12 * states.nbytes


def test_operations_are_told_apart_and_survive_copying():
    first, second = toy_walk((4,), ("local",)), toy_walk((4,), ("local",), bits=9)
    step = first.step()
    assert step.hash == first.step().hash
    assert (
        len({op.hash for op in (step, second.step(), step.adjoint(), first.block_encoding())}) == 4
    )
    assert not qml.equal(step, second.step())
    assert qml.equal(step, pickle.loads(pickle.dumps(step)))
    assert qml.equal(step, qml.pytrees.unflatten(*qml.pytrees.flatten(step)))


def test_states_go_to_the_registers_and_back():
    hamiltonian = toy_hamiltonian((3, 2))
    walk = NarrowWalk(build_tree(hamiltonian, "fbr-dvr"))
    vector = np.arange(6.0).reshape(3, 2) * 1e200
    amplitudes = walk.register_state(vector)
    among_functions = np.kron(*hamiltonian.transforms).T @ np.arange(6) / np.sqrt(55)
    np.testing.assert_allclose(amplitudes, [*among_functions, 0, 0], atol=1e-14)
    np.testing.assert_allclose(
        walk.grid_state(amplitudes).ravel(), np.arange(6) / np.sqrt(55), atol=1e-14
    )


def test_a_walk_too_large_for_memory_is_refused_before_it_allocates():
    encoding = build_tree(toy_hamiltonian((2, 2), ("local",)))
    walk = NarrowWalk(dataclasses.replace(encoding, sizes=(2, 2, 2**45)))
    with pytest.raises(InputError, match=r"needs 50 wires and 1\.3e\+17 bytes"):
        walk.step()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda walk: walk.step([0, 1]), "needs 4 different wires"),
        (lambda walk: walk.step([0, 1, 2, 2]), "needs 4 different wires"),
        (lambda walk: walk.register_state(np.ones(5)), "a number for each"),
        (lambda walk: walk.register_state(np.zeros(4)), "not all zero"),
        (lambda walk: walk.register_state([1, 2, np.nan, 0]), "finite"),
        (lambda walk: narrow_walk("water"), "takes a design"),
        (lambda walk: exact_walk(*on_grid("co")[:2]).circuit, "no gates to count"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call(toy_walk((4,), ("local",)))
