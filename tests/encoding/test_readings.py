"""The four readings of a tree, held against each other and against Kronecker products."""

import dataclasses
import functools

import jax
import numpy as np
import pytest

from rovib_pl.circuits.algorithms.walk import Walk
from rovib_pl.circuits.primitives.routine import Routine
from rovib_pl.encoding.builders.terms import relabel
from rovib_pl.encoding.methods import PAPER_METHODS, RECIPES, Recipe, build_tree
from rovib_pl.encoding.nodes.sums import Sum
from rovib_pl.encoding.norm import effective_zeta, zeta
from rovib_pl.errors import InputError
from rovib_pl.hamiltonian.rotation import generators
from rovib_pl.hamiltonian.terms import Coupling, Hamiltonian, Local, Matrix, Momentum, Square, Table
from tests.encoding.toy import dense, quantised, toy_hamiltonian
from tests.support.marks import slow_except
from tests.support.simulate import block, emitted_counts

ALL_RECIPES = [
    recipe for recipes in RECIPES.values() for recipe in recipes if "exchange" not in recipe.passes
]
ALL_RECIPES.append(Recipe("direct"))
each_recipe = pytest.mark.parametrize("recipe", ALL_RECIPES, ids=lambda recipe: recipe.form)


def on_grid(encoding):
    """The encoded matrix in the grid basis, without its padded states."""
    index = np.arange(2 ** sum(encoding.qubits)).reshape([2**n for n in encoding.qubits])
    kept = index[tuple(map(slice, encoding.sizes))].ravel()
    matrix = encoding.matrix()[np.ix_(kept, kept)]
    if encoding.transforms is None:
        return matrix
    transform = functools.reduce(np.kron, encoding.transforms)
    return transform @ matrix @ transform.T


def symmetric_hamiltonian(size=4):
    base = toy_hamiltonian((size, size, 2), ("local",))
    first, _, bend = base.kinetic
    values = base.potential[0].values
    weight = Table((0, 1), np.add.outer(*[bend.tables[0].values] * 2))
    coupling = Coupling(first.matrix, (Table((1,), np.arange(size) / 9),), bend.matrix)
    second = Matrix((1,), first.matrix.values)
    mirrored = Coupling(second, (relabel(coupling.tables[0], (0, 1)),), bend.matrix)
    return dataclasses.replace(
        base,
        potential=(Table((0, 1, 2), values + values.swapaxes(0, 1)),),
        kinetic=(first, Local(second), Local(bend.matrix, (weight,)), coupling, mirrored),
    )


@each_recipe
@pytest.mark.parametrize("sizes", [(4, 4, 2), (3, 5, 3), (6,)])
def test_exact_tree_is_the_hamiltonian_and_zeta_covers_it(recipe, sizes):
    kinds = ("local", "coupling", "square") if len(sizes) > 1 else ("local",)
    hamiltonian = toy_hamiltonian(sizes, kinds)
    encoding = build_tree(hamiltonian, recipe)
    np.testing.assert_allclose(on_grid(encoding), dense(hamiltonian), atol=1e-10)
    spectrum = np.linalg.eigvalsh(encoding.matrix())
    assert np.max(abs(spectrum - encoding.shift)) <= encoding.zeta * (1 + 1e-12)


@each_recipe
@pytest.mark.parametrize("resolution", [1e-1, 1e-5])
def test_error_bound_holds_and_is_not_idle(recipe, resolution):
    exact = build_tree(toy_hamiltonian((4, 3, 2)), recipe)
    rounded = quantised(exact, recipe, resolution=resolution)
    change = np.linalg.norm(on_grid(rounded) - on_grid(exact), 2)
    assert 0 < change <= rounded.root.error <= 300 * resolution
    assert exact.zeta * 0.999 <= rounded.zeta <= 1.2 * exact.zeta


@each_recipe
@pytest.mark.parametrize("kinds", [("local",), ("coupling",), ("square",)], ids=lambda k: k[0])
def test_gates_give_the_quantised_operator(recipe, kinds):
    sizes = (2, 2) if kinds != ("local",) else (4, 2)
    if recipe.form != "direct" and kinds == ("square",):
        sizes = (2,)
    encoding = quantised(build_tree(toy_hamiltonian(sizes, kinds), recipe), recipe, bits=3)
    circuit = encoding.circuit()
    wanted = (encoding.matrix() - encoding.shift * np.eye(np.prod(sizes))) / encoding.zeta
    np.testing.assert_allclose(block(circuit, "system"), wanted, atol=1e-10)
    controlled = circuit.with_control()
    np.testing.assert_allclose(block(controlled, "system", columns=[1]), wanted[:, [1]], atol=1e-10)
    idle = block(controlled, "system", columns=[1], control=0)
    np.testing.assert_allclose(idle, np.eye(len(wanted))[:, [1]], atol=1e-10)


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Twice(Routine):
    once: Routine

    @property
    def registers(self):
        return self.once.registers

    @property
    def work(self):
        return self.once.work

    def steps(self):
        return iter([self.once.on(**self.wires)] * 2)


@pytest.mark.parametrize("kind", ["local", "coupling", "square"])
def test_two_walk_steps_give_the_second_chebyshev_polynomial(kind):
    recipe = RECIPES["auto"][0]
    encoding = quantised(build_tree(toy_hamiltonian((2, 2), (kind,))), recipe, bits=3)
    scaled = (encoding.matrix() - encoding.shift * np.eye(4)) / encoding.zeta
    got = block(Twice(Walk(encoding.circuit())), "system", columns=[2])
    np.testing.assert_allclose(got, (2 * scaled @ scaled - np.eye(4))[:, [2]], atol=1e-10)


@each_recipe
def test_counts_are_those_of_the_emitted_gates(recipe):
    encoding = quantised(build_tree(toy_hamiltonian(), recipe), recipe, bits=7)
    walk = Walk(encoding.circuit())
    for routine in (walk, walk.adjoint(), walk.with_control()):
        assert dict(routine.counts) == dict(emitted_counts(routine))


@pytest.mark.parametrize("method", ["auto", "fbr-dvr", "separate-dvr"])
def test_exchange_form_halves_the_terms_and_keeps_the_operator(method):
    hamiltonian = symmetric_hamiltonian()
    plain, halved = RECIPES[method][:2]
    encodings = [build_tree(hamiltonian, recipe) for recipe in (plain, halved)]
    np.testing.assert_allclose(on_grid(encodings[1]), dense(hamiltonian), atol=1e-9)
    assert encodings[1].zeta == pytest.approx(encodings[0].zeta)
    costs = [
        quantised(encoding, recipe, bits=12).circuit().counts.toffoli
        for encoding, recipe in zip(encodings, (plain, halved), strict=True)
    ]
    assert costs[1] < costs[0]


@pytest.mark.parametrize("recipe", RECIPES["auto"][1::2], ids=["apart", "joint"])
def test_exchange_gates_give_the_operator(recipe):
    hamiltonian = symmetric_hamiltonian(2)
    hamiltonian = dataclasses.replace(hamiltonian, kinetic=hamiltonian.kinetic[:3])
    encoding = quantised(build_tree(hamiltonian, recipe), recipe, bits=3)
    half = encoding.root.terms[0].core
    assert isinstance(half, Sum) and bool(getattr(half, "joint", None)) == (
        "joint" in recipe.passes
    )
    wanted = (encoding.matrix() - encoding.shift * np.eye(8)) / encoding.zeta
    np.testing.assert_allclose(block(encoding.circuit(), "system"), wanted, atol=1e-10)


def test_exchange_form_is_not_used_without_the_symmetry():
    hamiltonian = toy_hamiltonian()
    encoding = build_tree(hamiltonian, RECIPES["auto"][1])
    np.testing.assert_allclose(on_grid(encoding), dense(hamiltonian), atol=1e-10)


@pytest.mark.parametrize("method", slow_except(("auto", *PAPER_METHODS), "auto"))
def test_traced_zeta_and_its_gradient(method):
    hamiltonian = toy_hamiltonian((4, 2))
    leaves, structure = jax.tree.flatten(hamiltonian)

    def of_scale(scale):
        fixed = len(hamiltonian.transforms)
        scaled = [leaf * scale ** (1 + k % 2) for k, leaf in enumerate(leaves[:-fixed])]
        return effective_zeta(structure.unflatten(scaled + leaves[-fixed:]), 6.0, method)

    assert jax.jit(lambda h: zeta(h, method))(hamiltonian) == pytest.approx(
        zeta(hamiltonian, method), rel=1e-12
    )
    difference = (of_scale(1.1 + 1e-6) - of_scale(1.1 - 1e-6)) / 2e-6
    assert jax.jit(jax.grad(of_scale))(1.1) == pytest.approx(difference, rel=1e-6)


@each_recipe
def test_padded_states_of_an_uncovered_mode_lie_above_the_targets(recipe):
    vibration = toy_hamiltonian((4,), ("local",))
    rotor = Local(Matrix((1,), np.diag([0.0, 0.01, 0.02])))
    hamiltonian = dataclasses.replace(
        vibration,
        sizes=(4, 3),
        kinetic=(*vibration.kinetic, rotor),
        transforms=(*vibration.transforms, np.eye(3)),
    )
    wanted = np.linalg.eigvalsh(dense(hamiltonian))[:9]
    encoding = build_tree(hamiltonian, recipe, top=wanted[-1])
    np.testing.assert_allclose(np.linalg.eigvalsh(encoding.matrix())[:9], wanted, atol=1e-9)


@each_recipe
def test_padded_states_lie_above_targets_that_are_higher_than_the_whole_potential(recipe):
    hamiltonian = toy_hamiltonian((2, 3, 2), ("local", "square"), seed=717)
    wanted = np.linalg.eigvalsh(dense(hamiltonian))[:6]
    assert wanted[-1] > hamiltonian.potential[0].values.max()
    encoding = build_tree(hamiltonian, recipe, top=wanted[-1])
    np.testing.assert_allclose(np.linalg.eigvalsh(encoding.matrix())[:6], wanted, atol=1e-9)


def test_the_lift_of_padded_states_is_differentiable_in_the_target_energy():
    hamiltonian = toy_hamiltonian((3,), ("local",))
    assert jax.grad(lambda top: zeta(hamiltonian, "auto", top))(50.0) == pytest.approx(0.5)


def test_unknown_method_lists_the_choices():
    with pytest.raises(InputError, match="fbr-dvr"):
        build_tree(toy_hamiltonian(), "fbr")


def test_large_angular_momenta_are_sparse_and_their_gates_are_right():
    j = 9
    turns = [Matrix((0,), generator) for generator in generators(j)]
    kinetic = tuple(Square((Momentum((), turn),)) for turn in turns)
    size = 2 * j + 1
    rotor = Hamiltonian((size,), (Table((0,), np.zeros(size)),), kinetic, (np.eye(size),))
    exact = build_tree(rotor)
    np.testing.assert_allclose(on_grid(exact), j * (j + 1) * np.eye(size), atol=1e-10)
    assert not any(site.kind == "angles" for site, _ in exact.root.sites(1.0))
    assert 2 * exact.zeta <= (2 + 2 + 1) * j * (j + 1)

    one = dataclasses.replace(rotor, potential=(), kinetic=kinetic[:1])
    encoding = quantised(build_tree(one), RECIPES["auto"][0], bits=3)
    wanted = (encoding.matrix() - encoding.shift * np.eye(32)) / encoding.zeta
    got = block(encoding.circuit(), "system", columns=[0, 17, 18])
    np.testing.assert_allclose(got, wanted[:, [0, 17, 18]], atol=1e-10)
