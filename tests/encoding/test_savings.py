"""The zero-point wells and the joint lookup: the same operator, for less."""

import dataclasses

import jax
import numpy as np
import pytest

from rovib_pl import builtin, start_grid, zeta
from rovib_pl.circuits.algorithms.walk import Walk
from rovib_pl.circuits.blocks.basis_choice import BasisChoice
from rovib_pl.circuits.blocks.lcu import LcuChoice
from rovib_pl.encoding.compiler import Compiler
from rovib_pl.encoding.methods import RECIPES, build_tree
from rovib_pl.encoding.nodes import joint as joint_module
from rovib_pl.encoding.nodes import sums
from rovib_pl.encoding.norm import effective_zeta
from rovib_pl.encoding.passes.zero_point import with_wells
from rovib_pl.hamiltonian.build import build_hamiltonian
from rovib_pl.hamiltonian.terms import Hamiltonian, Local, Matrix, Momentum, Square, Table
from rovib_pl.solvers.solve import solve
from tests.encoding.toy import dense, quantised, toy_hamiltonian
from tests.proofs.bit_sliced import block_columns
from tests.support.simulate import block, emitted_counts

DEFAULT, JOINT = RECIPES["auto"][0], RECIPES["auto"][2]


def bottom(hamiltonian, recipe):
    """The energy at the block's -1."""
    encoding = build_tree(hamiltonian, recipe)
    return encoding.shift - encoding.zeta


@pytest.mark.parametrize(("coordinates", "j"), [("radau", 0), ("jacobi", 1), ("valence", 0)])
def test_wells_keep_the_operator_and_raise_the_blocks_edge(coordinates, j):
    water = builtin("water")
    grid = start_grid(water, j=j, coordinates=coordinates, sizes=(5, 6, 6), families="hermite")
    hamiltonian = build_hamiltonian(water, grid, j)
    regrouped = with_wells(hamiltonian)
    np.testing.assert_allclose(dense(regrouped), dense(hamiltonian), atol=1e-8)
    without = bottom(hamiltonian, DEFAULT.without("wells"))
    assert without + 500 < bottom(hamiltonian, DEFAULT) < np.linalg.eigvalsh(dense(hamiltonian))[0]


@pytest.mark.parametrize(("name", "sizes"), [("co", 12), ("h2s", (8, 8, 12))])
def test_steep_wells_give_a_lower_effective_zeta_than_flat_ones(name, sizes):
    molecule = builtin(name)
    grid = start_grid(molecule, sizes=sizes, families="hermite")
    hamiltonian = build_hamiltonian(molecule, grid)
    top = solve(hamiltonian, 5).energies[-1]
    flat = effective_zeta(hamiltonian, top, DEFAULT.without("steep_wells"))
    assert effective_zeta(hamiltonian, top, DEFAULT) < 0.98 * flat


def test_wells_take_in_most_of_an_oscillators_zero_point_energy():
    size = 9
    lowering = np.diag(np.sqrt(np.arange(1, size)), 1)
    points, transform = np.linalg.eigh((lowering + lowering.T) / np.sqrt(2))
    kinetic = transform.T @ np.diag(np.arange(size) + 0.5) @ transform - np.diag(points**2 / 2)
    terms = (Table((0,), points**2 / 2),), (Local(Matrix((0,), kinetic)),)
    oscillator = Hamiltonian((size,), *terms, (transform.T,))
    assert bottom(oscillator, DEFAULT.without("wells")) < 0.1
    assert 0.35 < bottom(oscillator, DEFAULT) <= 0.5


def test_a_periodic_mode_keeps_its_fourier_transform_traced_or_not():
    model = builtin("psb3")
    grid = start_grid(model, sizes=8, families=[None, "fourier", None])
    hamiltonian = build_hamiltonian(model, grid)
    pairs = zip(hamiltonian.kinetic, with_wells(hamiltonian).kinetic, strict=True)
    kept = [old.matrix.modes for old, new in pairs if old is new and isinstance(old, Local)]
    assert kept == [(1,)]
    assert jax.jit(lambda g: zeta(model, g))(grid) == pytest.approx(zeta(model, grid), rel=1e-12)


@pytest.mark.parametrize("sizes", [(4,), (3, 2), (2, 4, 2)])
def test_joint_gates_give_the_quantised_operator(sizes):
    encoding = quantised(build_tree(toy_hamiltonian(sizes, ("local",)), JOINT), JOINT, bits=(4, 3))
    assert encoding.root.joint
    matrix = encoding.matrix()
    wanted = (matrix - encoding.shift * np.eye(len(matrix))) / encoding.zeta
    gates, columns = encoding.circuit(), [0, 3]
    for form in (gates, gates.with_control()):
        got = block(form, "system", columns=columns)
        np.testing.assert_allclose(got, wanted[:, columns], atol=1e-10)
    idle = block(gates.with_control(), "system", columns=[1], control=0)
    np.testing.assert_allclose(idle, np.eye(len(wanted))[:, [1]], atol=1e-10)


@pytest.mark.parametrize("sizes", [(5, 2), (6, 3)])
def test_skipped_padding_lies_at_the_top_and_leaves_the_real_states_alone(sizes, monkeypatch):
    # On a grid that a simulation can hold skipping does not pay, so have it chosen anyway.
    monkeypatch.setattr(joint_module, "_toffolis", lambda one: -len(one.bounds))
    hamiltonian = toy_hamiltonian(sizes, ("local",))
    skipping = quantised(build_tree(hamiltonian, JOINT), JOINT, bits=(4, 3))
    plain = dataclasses.replace(skipping, root=dataclasses.replace(skipping.root, joint=None))
    assert skipping.root.joint.bounds
    real = np.pad(np.ones(sizes), [(0, 2**n - k) for n, k in zip(plain.qubits, sizes, strict=True)])
    real, top = real.ravel(), skipping.shift + skipping.zeta
    wanted = plain.matrix() * np.outer(real, real) + top * np.diag(1 - real)
    np.testing.assert_allclose(skipping.matrix(), wanted, atol=1e-10)
    wanted, columns = (wanted - plain.shift * np.eye(len(real))) / plain.zeta, [1, 9, len(real) - 1]
    for form in (skipping.circuit(), skipping.circuit().with_control()):
        got = block(form, "system", columns=columns)
        np.testing.assert_allclose(got, wanted[:, columns], atol=1e-10)
        assert dict(form.counts) == dict(emitted_counts(form))


def test_waters_gates_with_shared_adders_and_skipped_padding_give_its_operator():
    water, recipe = builtin("water"), JOINT.adding("exchange")
    grid = start_grid(water, sizes=(5, 5, 12), families=["morse", "morse", "hermite"])
    encoding = quantised(build_tree(build_hamiltonian(water, grid), recipe), recipe, bits=12)
    half = Compiler(encoding.qubits).routine(encoding.root.terms[0].core)
    assert half.joint.bounds and isinstance(half.outer[-1].routine, BasisChoice)
    points = [(2, 3, 6), (4, 0, 11), (1, 6, 4), (3, 2, 13)]  # the last two are padded
    columns = np.ravel_multi_index(np.transpose(points), (8, 8, 16))
    wanted = (encoding.matrix() - encoding.shift * np.eye(1024))[:, columns] / encoding.zeta
    np.testing.assert_allclose(block_columns(Walk(encoding.circuit()), columns), wanted, atol=1e-10)


def test_one_lookup_makes_waters_step_cheaper():
    water = builtin("water")
    hamiltonian = build_hamiltonian(water, start_grid(water, sizes=8, families="hermite"))
    apart, joint = (
        Walk(quantised(build_tree(hamiltonian, recipe), recipe, bits=15).circuit())
        for recipe in RECIPES["auto"][1::2]
    )
    assert joint.counts.toffoli < 0.9 * apart.counts.toffoli
    assert dict(joint.counts) == dict(emitted_counts(joint))


def squares(part_counts):
    """Squares on two small modes, whose parts have two matrices between them."""
    base, rng = toy_hamiltonian((2, 2), ()), np.random.default_rng(1)
    slopes = [Matrix((mode,), rng.normal(size=(2, 2))) for mode in (0, 1)]

    def part(k):
        return Momentum((Table((1 - k % 2,), rng.uniform(-1, 1, 2)),), slopes[k % 2])

    terms = tuple(Square(tuple(map(part, range(count)))) for count in part_counts)
    return dataclasses.replace(base, kinetic=terms)


@pytest.mark.parametrize("part_counts", [(2, 2), (3, 2), (2, 1, 2)])
def test_squares_share_their_momenta_and_keep_their_block(part_counts, monkeypatch):
    # At three bits, which a simulation can hold, sharing does not pay; so have it chosen anyway.
    with monkeypatch.context() as patch:
        patch.setattr(sums, "_toffolis", lambda part: not isinstance(part.routine, LcuChoice))
        encoding = quantised(build_tree(squares(part_counts)), DEFAULT, bits=3)
        gates = encoding.circuit()
    assert isinstance(gates.parts[0].routine.squared[0].routine, LcuChoice)
    wanted = (encoding.matrix() - encoding.shift * np.eye(4)) / encoding.zeta
    for form, column in ((gates, 1), (gates.with_control(), 2)):
        got = block(form, "system", columns=[column])
        np.testing.assert_allclose(got, wanted[:, [column]], atol=1e-10)
        assert dict(form.counts) == dict(emitted_counts(form))


def test_a_second_square_on_the_same_momenta_costs_less_than_the_first():
    def toffolis(count):
        hamiltonian = toy_hamiltonian((8, 8), ("square",))
        repeated = dataclasses.replace(hamiltonian, kinetic=hamiltonian.kinetic * count)
        return quantised(build_tree(repeated), DEFAULT, bits=14).circuit().counts.toffoli

    assert toffolis(2) - toffolis(1) < (toffolis(1) - toffolis(0)) / 3
