"""The WH-QROM of a sum of products, against the dense table and against its own gates."""

import dataclasses
import itertools

import jax
import numpy as np
import pytest
from scipy.linalg import hadamard

from experiments._fields import random_field
from rovib_pl import grid_levels, start_grid
from rovib_pl.circuits.lookup import sparse_spectrum
from rovib_pl.circuits.lookup.sparse_spectrum import SparseSpectrum
from rovib_pl.encoding.builders.mixed import mixed_encoding
from rovib_pl.encoding.nodes.walsh_potential import WalshPotential, walsh_potential
from rovib_pl.encoding.quantise import Precision, Quantiser
from rovib_pl.encoding.recipe import Recipe
from rovib_pl.errors import InputError
from rovib_pl.hamiltonian.build import build_hamiltonian
from rovib_pl.hamiltonian.terms import ProductSum
from tests.support.simulate import block, emitted_counts, run_bits

PAPER, OURS = Recipe("fbr-dvr"), Recipe("fbr-dvr", frozenset({"any_lookup", "inequality"}))


def field(sizes, couplings, seed=0):
    """A quartic field on Hermite points: harmonic terms, a constant and random others."""
    random, modes = np.random.default_rng(seed), len(sizes)
    others = random.multinomial(random.integers(3, 5, couplings), np.ones(modes) / modes)
    index = np.vstack([2 * np.eye(modes, dtype=int), np.zeros(modes, int), others])
    coefficients = np.append(random.uniform(200, 1500, modes + 1), random.normal(0, 9, couplings))
    points = [np.polynomial.hermite.hermgauss(size)[0] for size in sizes]
    functions = tuple(q ** np.arange(5)[:, None] for q in points)
    return ProductSum(tuple(range(modes)), functions, index, coefficients)


def values_at(series, points):
    """The series at each row of `points`, term by term."""
    factors = [f[series.index[:, k]][:, points[:, k]] for k, f in enumerate(series.functions)]
    return series.coefficients @ np.prod(factors, axis=0)


def table_of(series):
    ranges = (range(functions.shape[1]) for functions in series.functions)
    return values_at(series, np.array(list(itertools.product(*ranges))))


def quantised(node, bits, recipe=PAPER, truncation=0.0, marginal=None):
    return Quantiser(node, recipe, marginal)(Precision((bits,), truncation=truncation))


@pytest.mark.parametrize("sizes", [(8,), (2, 1, 4), (4, 8, 2, 4)])
def test_the_spectrum_is_that_of_the_dense_table(sizes):
    series = field(sizes, 30)
    spectrum, table = SparseSpectrum.of(series), table_of(series)
    found = np.zeros(len(table))
    found[[0, *spectrum.masks]] = [spectrum.constant, *spectrum.coefficients]
    np.testing.assert_allclose(found, hadamard(len(table)) @ table / len(table), atol=1e-9)
    assert len(set(spectrum.masks)) == len(spectrum.masks) and all(spectrum.masks)


@pytest.mark.parametrize("recipe", [PAPER, OURS])
@pytest.mark.parametrize("bits, truncation", [(3, 0), (6, 0), (9, 300.0)])
def test_the_gates_block_is_the_stated_series_within_its_error(recipe, bits, truncation):
    exact = walsh_potential(field((4, 3), 12), 9000.0)
    node = quantised(exact, bits, recipe, truncation)
    loaded = table_of(node.series)
    got = node.shift * np.eye(16) + node.norm * block(node.circuit, "address")
    np.testing.assert_allclose(got, np.diag(loaded), atol=1e-8)
    assert abs(loaded - table_of(exact.series)).max() <= node.error + 1e-9
    idle = block(node.circuit.with_control(), "address", control=0, columns=[5])
    np.testing.assert_allclose(idle[:, 0], np.eye(16)[5], atol=1e-12)
    assert emitted_counts(node.circuit) == node.circuit.counts


@pytest.mark.parametrize("recipe", [PAPER, OURS])
def test_sampled_points_of_120_address_bits_get_their_own_values(recipe):
    series = field((4,) * 60, 25)
    node = quantised(walsh_potential(series, None), 24, recipe)
    points = np.random.default_rng(0).integers(4, size=(200, 60))
    points[0], points[1] = 0, 3
    addresses = np.array([int("".join(map(str, point)), 4) for point in points], object)
    circuit = node.circuit
    sums = run_bits(circuit.adder, {"address": addresses, "target": circuit.start}).registers
    loaded = node.shift + node.norm * (1 - 2 * sums["target"] / 2**24)
    np.testing.assert_allclose(loaded, values_at(node.series, points), atol=1e-7)
    assert abs(loaded - values_at(series, points)).max() <= node.error < 1e-4 * node.norm
    assert emitted_counts(circuit.adder) == circuit.adder.counts
    assert circuit.width <= 120 + 3 * 24
    other = quantised(walsh_potential(field((4,) * 60, 25, seed=1), None), 24, recipe).circuit
    again = quantised(walsh_potential(series, None), 24, recipe).circuit
    assert again == circuit != other


def test_padded_points_lie_above_the_top_and_real_ones_keep_their_values():
    series = field((3, 5), 0)
    node = walsh_potential(series, 20000.0)
    table = table_of(node.series).reshape(4, 8)
    np.testing.assert_allclose(table[:3, :5].ravel(), table_of(series))
    assert min(table[3].min(), table[:, 5:].min()) == pytest.approx(20000)
    assert (node.shift - node.norm, node.shift + node.norm) == pytest.approx(
        (table.min(), table.max())
    )


def test_truncation_by_levels_drops_more_and_keeps_the_levels():
    series, rules = field((8, 8, 8), 40), np.polynomial.hermite.hermgauss(8)
    ground = rules[1] / np.sqrt(np.pi)
    levels = np.array([ground, 2 * rules[0] ** 2 * ground])
    exact = walsh_potential(series, None)
    by_bound = quantised(exact, 30, truncation=0.5)
    by_levels = quantised(exact, 30, truncation=0.5, marginal=lambda modes: levels)
    assert by_levels.circuit.counts.toffoli < by_bound.circuit.counts.toffoli
    assert by_bound.error <= 0.51 < by_levels.error
    errors = (table_of(by_levels.series) - table_of(series)).reshape(8, 8, 8)
    assert abs(np.einsum("ijk,li,lj,lk->l", errors, levels, levels, levels)).max() <= 0.5


def test_the_norm_can_be_differentiated():
    series = field((3, 4), 6)

    def norm(scale):
        functions = tuple(f * scale ** np.arange(5)[:, None] for f in series.functions)
        return walsh_potential(dataclasses.replace(series, functions=functions), 9000.0).norm

    assert jax.jit(jax.grad(norm))(1.1) == pytest.approx(
        (norm(1.1 + 1e-6) - norm(1.1 - 1e-6)) / 2e-6
    )


def test_a_constant_needs_no_adder_and_too_many_terms_are_refused(monkeypatch):
    series = field((4, 4), 0)
    flat = dataclasses.replace(series, index=series.index[2:], coefficients=np.array([7.0]))
    for recipe in (PAPER, OURS):
        node = quantised(walsh_potential(flat, None), 5, recipe)
        np.testing.assert_allclose(table_of(node.series), 7)
        assert node.circuit.adder.counts.toffoli == 0
    monkeypatch.setattr(sparse_spectrum, "MAX_TERMS", 50)
    with pytest.raises(InputError, match="use fewer points"):
        SparseSpectrum.of(field((8, 8), 30))


def test_the_papers_encoding_of_a_padded_field_has_its_levels_and_no_ghosts(monkeypatch):
    monkeypatch.setattr("rovib_pl.encoding.passes.tables._MOST_ENTRIES", 0)
    model = random_field(3, 12)
    grid = start_grid(model, count=6, sizes=[5, 3, 4], families="hermite")
    levels = np.asarray(grid_levels(model, grid, 6))
    hamiltonian = build_hamiltonian(model, grid, form="series")
    exact = mixed_encoding(hamiltonian, levels[-1], PAPER)
    quantiser = Quantiser(exact.root, PAPER)
    assert any(isinstance(site.node, WalshPotential) for site in quantiser.sites)
    encoding = dataclasses.replace(exact, root=quantiser(Precision((28,) * len(quantiser.sites))))
    np.testing.assert_allclose(np.linalg.eigvalsh(encoding.matrix())[:6], levels, atol=0.02)
