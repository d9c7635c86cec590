"""The centred sum and the sum of squares, against dense matrices and their own gates."""

import dataclasses
import functools
import json
import math

import jax
import numpy as np
import pennylane as qml
import pytest

from rovib_pl.circuits.algorithms.phase_estimation import Power
from rovib_pl.circuits.algorithms.walk import Walk
from rovib_pl.encoding.methods import SERIES_RECIPES, build_tree
from rovib_pl.encoding.norm import effective_zeta, slope, zeta
from rovib_pl.encoding.products import minimax_functions
from rovib_pl.encoding.quantise import Precision, Quantiser
from rovib_pl.errors import InputError
from rovib_pl.execution.uncompiled import uncompiled
from rovib_pl.hamiltonian.terms import ProductSum
from rovib_pl.resources.costing import Targets, cost
from rovib_pl.simulation import narrow_walk
from rovib_pl.solvers.states import DenseStates
from tests.circuits.proof import prove
from tests.encoding.fields import field_matrix, force_field, tabulated, toy_field, with_coriolis
from tests.encoding.toy import quantised, toy_hamiltonian
from tests.support.simulate import block, emitted_counts, run_bits, run_sparse

TOP = 6000.0
each_method = pytest.mark.parametrize("method", SERIES_RECIPES)


def general_series():
    """Arbitrary functions, beside kinetic terms that only the direct encoding takes."""
    hamiltonian, rng = toy_hamiltonian((5, 3, 2)), np.random.default_rng(3)
    functions = tuple(np.vstack([np.ones(n), rng.normal(size=(3, n))]) for n in hamiltonian.sizes)
    series = ProductSum((0, 1, 2), functions, rng.integers(4, size=(20, 3)), rng.normal(size=20))
    return dataclasses.replace(hamiltonian, potential=(series,))


CASES = {
    "two modes": lambda: toy_field((5, 6), centre=0.1, scale=0.95),
    "rotating": lambda: with_coriolis(toy_field((5, 6), centre=0.1, scale=0.95), rotor=3),
    "three modes": lambda: toy_field((3, 2, 4), strength=6.0),
    "four modes": lambda: toy_field((2, 3, 2, 2), strength=6.0),
    "sextic": lambda: toy_field((7, 4, 3), degree=6),
    "general": general_series,
}
FIELDS = ["two modes", "rotating", "three modes", "four modes"]


@functools.cache
def case(name):
    return CASES[name]()


@functools.cache
def exact(name, method):
    recipe = SERIES_RECIPES[method]
    if (name, method) == ("rotating", "sum-of-squares"):  # the potential is the same: spare a fit
        recipe = dataclasses.replace(recipe, fit=exact("two modes", method).fit)
    return build_tree(case(name), recipe, TOP)


def physical(encoding):
    """Which states of the registers are points of the grid."""
    grown = [(0, (1 << bits) - n) for n, bits in zip(encoding.sizes, encoding.qubits, strict=True)]
    return np.pad(np.ones(encoding.sizes, bool), grown).ravel()


def on_grid(encoding):
    return encoding.matrix()[physical(encoding)][:, physical(encoding)]


def targets_of(hamiltonian, count=3):
    energies, vectors = np.linalg.eigh(field_matrix(hamiltonian))
    states = DenseStates(energies[:count], 0.0, vectors.T[:count].reshape(-1, *hamiltonian.sizes))
    return Targets(energies[:count], 0.0, states)


def test_powers_become_chebyshev_polynomials():
    x = np.cos(np.linspace(np.pi, 0, 13))  # these points hold the extrema of T_1 to T_4
    (functions,), (matrix,) = minimax_functions([(2 * x + 0.5) ** np.arange(5)[:, None]])
    np.testing.assert_allclose(matrix @ functions, (2 * x + 0.5) ** np.arange(5)[:, None])
    np.testing.assert_allclose(functions, np.cos(np.arange(5)[:, None] * np.arccos(x)), atol=0.06)


@pytest.mark.parametrize("name", CASES)
def test_the_centred_sum_is_the_hamiltonian(name):
    np.testing.assert_allclose(
        on_grid(exact(name, "centred-sum")), field_matrix(case(name)), atol=1e-7
    )


def test_a_table_gives_the_terms_of_the_field_that_it_came_from():
    tree, same = (
        build_tree(tabulated(case("sextic")), "centred-sum", TOP),
        exact("sextic", "centred-sum"),
    )
    np.testing.assert_allclose(on_grid(tree), field_matrix(case("sextic")), atol=1e-6)
    assert tree.zeta == pytest.approx(same.zeta)
    assert len(tree.root.linear.choices) == len(same.root.linear.choices)


@pytest.mark.parametrize("name", FIELDS)
def test_the_squares_are_the_hamiltonian_below_each_modes_top_function(name, monkeypatch):
    hamiltonian, tree = case(name), exact(name, "sum-of-squares")
    assert 100 < np.linalg.norm(on_grid(tree) - field_matrix(hamiltonian), 2) <= tree.root.error
    # The identity is exact only with the remainder's smallest couplings, which are usually dropped.
    monkeypatch.setattr("rovib_pl.encoding.builders.squares._SMALLEST_COUPLING", 0.0)
    recipe = dataclasses.replace(SERIES_RECIPES["sum-of-squares"], fit=tree.fit)
    tree = build_tree(hamiltonian, recipe, TOP)
    kept = [
        t if k == 2 and name == "rotating" else t[:, :-1]
        for k, t in enumerate(hamiltonian.transforms)
    ]
    basis, difference = functools.reduce(np.kron, kept), on_grid(tree) - field_matrix(hamiltonian)
    assert abs(basis.T @ difference @ basis).max() < 1e-6


def test_the_squares_put_the_lowest_level_near_the_edge():
    centred, squares = (build_tree(case("two modes"), m, 1400.0) for m in SERIES_RECIPES)
    gaps = [np.linalg.eigvalsh(e.matrix())[0] - (e.shift - e.zeta) for e in (centred, squares)]
    assert 0 <= gaps[1] < gaps[0] / 3


@each_method
@pytest.mark.parametrize("name", ["two modes", "rotating"])
def test_padded_states_stay_apart_and_above_the_top(name, method):
    top = 9000.0  # more than the lower mode's spectrum spans, so the padding needs a lift
    recipe = dataclasses.replace(SERIES_RECIPES[method], fit=exact(name, method).fit)
    encoding = quantised(build_tree(case(name), recipe, top), recipe, bits=14)
    matrix, added = encoding.matrix(), ~physical(encoding)
    assert abs(matrix[added][:, ~added]).max() < 1e-9
    assert np.linalg.eigvalsh(matrix[added][:, added])[0] > top - 10


@each_method
@pytest.mark.parametrize("bits", [6, 11, 22])
def test_the_error_bounds_the_rounding_and_falls_with_the_bits(method, bits):
    tree = exact("rotating", method)
    rounded = quantised(tree, SERIES_RECIPES[method], bits=bits)
    bound = rounded.root.error - tree.root.error
    assert np.linalg.norm(rounded.matrix() - tree.matrix(), 2) <= bound < 200 * tree.zeta / 2**bits
    assert tree.zeta <= rounded.zeta * (1 + 1e-12)


def coarse(name, method, lookup_qubits=None):
    tree = exact(name, method)
    quantise = Quantiser(tree.root, SERIES_RECIPES[method])
    bits = tuple(7 if site.name == "coefficients" else 4 for site in quantise.sites)
    return dataclasses.replace(tree, root=quantise(Precision(bits, lookup_qubits)))


def block_of(encoding):
    matrix = encoding.matrix()
    return (matrix - encoding.shift * np.eye(len(matrix))) / encoding.zeta


@each_method
@pytest.mark.parametrize(
    "name", ["three modes", "four modes", pytest.param("two modes", marks=pytest.mark.slow)]
)
def test_the_gates_give_the_reported_operator(name, method):
    encoding = coarse(name, method, 30 if name == "four modes" else None)
    circuit, expected = encoding.circuit(), block_of(encoding)
    columns = [1, len(expected) // 2 + 2]
    np.testing.assert_allclose(
        block(circuit, "system", columns=columns), expected[:, columns], atol=1e-10
    )
    assert circuit.counts == emitted_counts(circuit)


@each_method
def test_the_gates_are_their_own_inverse_and_take_a_control(method):
    encoding = coarse("three modes", method)
    circuit = encoding.circuit()
    prove(circuit, ["system"], block_of(encoding), columns=[6])
    start = {"system": 9, "ancilla": 0b1011010 % 2 ** circuit.registers["ancilla"]}
    np.testing.assert_allclose(
        block(Power(circuit, 2), "system", columns=[9], **{"ancilla": start["ancilla"]})[9], 1
    )


@each_method
@pytest.mark.parametrize("name", ["three modes", "rotating"])
def test_the_simulators_form_has_the_same_block(name, method):
    encoding = quantised(exact(name, method), SERIES_RECIPES[method], bits=9)
    walk, expected = narrow_walk(type("Design", (), {"encoding": encoding})), block_of(encoding)
    state = np.random.default_rng(0).normal(size=len(expected))
    state /= np.linalg.norm(state)

    @qml.qnode(qml.device("default.qubit", wires=walk.wires))
    def run():
        qml.StatePrep(state, walk.wires[-sum(encoding.qubits) :])
        walk.step()
        return qml.state()

    np.testing.assert_allclose(run()[: len(state)], expected @ state, atol=1e-9)


@pytest.mark.parametrize("name", ["two modes", "sextic", "general"])
def test_the_smooth_norm_is_the_centred_sums(name):
    tree = build_tree(case(name), "centred-sum")
    assert zeta(case(name)) == pytest.approx(tree.zeta, rel=1e-9)
    energy = tree.shift - tree.zeta / 2
    assert effective_zeta(case(name), energy) == pytest.approx(slope(tree, energy), rel=1e-9)


@pytest.mark.slow
def test_the_smooth_norms_gradient_matches_finite_differences():
    def of_grid(grid):
        field = with_coriolis(toy_field((5, 4), centre=grid[0], scale=grid[1]))
        return effective_zeta(field, 4000.0)

    grid = np.array([0.1, 0.95])
    differences = [
        (of_grid(grid + step) - of_grid(grid - step)) / 2e-6 for step in 1e-6 * np.eye(2)
    ]
    np.testing.assert_allclose(uncompiled(jax.grad(of_grid), grid)(grid), differences, rtol=1e-5)


@each_method
def test_a_design_is_verified_fits_its_qubits_and_rebuilds_from_json(method):
    hamiltonian, targets = case("two modes"), targets_of(case("two modes"), 2)
    costing = cost(hamiltonian, targets, method=method, tolerance=0.1, max_qubits=150)
    assert (costing.method, costing.verified, costing.unmet) == (method, True, None)
    assert costing.logical_qubits <= 150
    spectrum = np.linalg.eigvalsh(costing.encoding.matrix())[:2]
    assert abs(spectrum - targets.reference).max() + costing.qpe_error <= 0.1 + 1e-6
    assert sum(row.toffoli for row in costing.breakdown) == emitted_counts(costing.walk).toffoli
    assert sum(row.zeta for row in costing.breakdown) == pytest.approx(costing.zeta)
    assert min(row.toffoli for row in costing.breakdown) >= 0
    saved = json.loads(json.dumps(costing.precision))
    assert cost(hamiltonian, targets, tolerance=0.1, precision=saved).walk == costing.walk


@pytest.mark.parametrize(
    "fit", [[], [{"features": [99], "values": [1.0]}] * 2, [{}] * 2, "text", 3]
)
def test_damaged_squares_are_refused(fit):
    with pytest.raises(InputError, match="saved squares are damaged"):
        build_tree(
            case("two modes"), dataclasses.replace(SERIES_RECIPES["sum-of-squares"], fit=fit)
        )


def test_squares_without_ladders_are_the_hamiltonian_whatever_its_functions():
    tree = exact("general", "sum-of-squares")
    assert tree.root.terms[0].squares and tree.root.error < 0.01
    assert (
        np.linalg.norm(on_grid(tree) - field_matrix(case("general")), 2) <= tree.root.error + 1e-8
    )


def test_the_squares_refuse_too_many_modes_at_once():
    field = force_field(np.full(33, 1000), np.zeros((0, 33), int), [], (3,) * 33)
    with pytest.raises(InputError, match=r"1 to 32 modes, not 33.*centred-sum"):
        build_tree(field, "sum-of-squares")


def test_the_squares_are_charged_their_own_grid_error():
    hamiltonian = case("two modes")
    reference = targets_of(toy_field((14, 14))).reference
    states = targets_of(hamiltonian).states
    grid_error = abs(states.energies - reference).max()
    recipe = dataclasses.replace(
        SERIES_RECIPES["sum-of-squares"], fit=exact("two modes", "sum-of-squares").fit
    )
    costing = cost(
        hamiltonian, Targets(reference, 0.0, states, {"grid": grid_error}), method=recipe
    )
    true_error = abs(np.linalg.eigvalsh(costing.encoding.matrix())[:3] - reference).max()
    assert true_error <= costing.max_level_error + 1e-3 < grid_error / 2


def test_a_harmonic_field_needs_only_its_ladders():
    field = force_field([900, 1700], np.zeros((0, 2), int), [], (5, 6))
    for method in SERIES_RECIPES:
        tree = build_tree(field, method, 3000.0)
        levels = np.linalg.eigvalsh(quantised(tree, SERIES_RECIPES[method], bits=22).matrix())
        np.testing.assert_allclose(levels[:3], [1300, 2200, 3000], atol=0.02)
        assert tree.shift - tree.zeta == pytest.approx(1300, abs=1)


@pytest.mark.slow
@each_method
def test_acetonitriles_step_has_its_counts_and_selects_its_terms(shared_data, method):
    data = shared_data("ch3cn_qff.json")
    rows, sizes = np.array(data["terms"]), (6, 4, 4, 6, 5, 4, 4, 6, 5, 4, 4, 6)
    field = force_field(data["harmonic_wavenumbers"], rows[:, :-1].astype(int), rows[:, -1], sizes)
    tree = build_tree(field, method, 11300.0)
    quantise = Quantiser(tree.root, SERIES_RECIPES[method])
    bits = tuple({"rows": 9, "coefficients": 19}.get(site.name, 13) for site in quantise.sites)
    node = quantise(Precision(bits, 200))
    walk = Walk(dataclasses.replace(tree, root=node).circuit())
    assert walk.counts == emitted_counts(walk)
    assert walk.width < 285 and walk.counts.toffoli < 2700

    # The first row, by its start and its mask as the gates load them.
    circuit, terms = node.circuit, (*node.squares, node.linear)[0]
    first = circuit.first
    word = int(run_bits(circuit.rows, {"address": 0}).registers["value"][0]) if circuit.rows else 0
    masked = first.registers["mask"]
    start = (word >> masked) % 2**first.start_bits << first.least_bits
    entries = np.arange((word % 2**masked + 1) << first.least_bits)
    words = run_bits(first.alias, {"address": start + entries}).registers["value"]
    bounds, others = np.divmod(words, 2 ** (first.alias.bits - first.threshold_bits))
    hits = bounds + np.bincount(
        others % len(entries), 2**first.threshold_bits - bounds, len(entries)
    )
    share = node.norm * circuit.preparation.amplitudes[0] ** 2
    weights = hits / hits.sum() * (math.sqrt(2 * share) if node.squares else share)
    count = np.count_nonzero(weights)
    np.testing.assert_allclose(weights[:count], abs(terms.coefficients[:count]), rtol=1e-9)

    rng = np.random.default_rng(0)
    sampled = np.append(rng.choice(count - 3, 5, replace=False), count - np.arange(1, 4))
    points = rng.integers(sizes, size=(len(sampled), len(sizes)))
    shape = [1 << bits for bits in tree.qubits]
    inputs = {"address": start + sampled, "system": np.ravel_multi_index(points.T, shape)}
    out, amplitudes = run_sparse(first.select, {**inputs, "label": np.arange(len(sampled))})
    # The gradient register starts at 0 here. It records the turns that its state would kick back.
    amplitudes = amplitudes * np.exp(
        2j * np.pi * out["gradient"] / 2 ** len(first.select.wires["gradient"])
    )
    for label, (term, point) in enumerate(zip(sampled, points, strict=True)):
        vectors = [np.eye(n)[x] for n, x in zip(shape, point, strict=True)]
        for slot, choice in zip(node.slots, terms.choices[term], strict=True):
            for factor in slot.factors[choice - 1 : choice]:
                vectors[factor.mode] = factor.matrix @ vectors[factor.mode]
        own = (out["label"] == label) & (out["ancilla"] == 0)
        images, places = np.unique(out["system"][own], return_inverse=True)
        found = np.bincount(places, amplitudes[own].real, len(images))
        pairs = zip(vectors, np.unravel_index(images, shape), strict=True)
        expected = np.sign(terms.coefficients[term]) * math.prod(v[x] for v, x in pairs)
        np.testing.assert_allclose(found, expected, atol=1e-9)
        assert np.linalg.norm(found) == pytest.approx(
            math.prod(map(np.linalg.norm, vectors)), abs=1e-9
        )
