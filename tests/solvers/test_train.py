"""The tensor-train solver against dense eigensolves, closed forms and published levels."""

from dataclasses import replace

import numpy as np
import pytest

from rovib_pl.errors import InputError
from rovib_pl.grids.start import start_grid
from rovib_pl.hamiltonian.build import build_hamiltonian
from rovib_pl.hamiltonian.product import Exchange, Operator, operator_of, transposed
from rovib_pl.hamiltonian.terms import Local, Matrix, Momentum, ProductSum, Square, Table
from rovib_pl.molecules.builtin import builtin
from rovib_pl.solvers.solve import guesses_for, solve, uses_train
from rovib_pl.solvers.states import DenseStates, TrainStates
from rovib_pl.solvers.train.dmrg import dmrg
from rovib_pl.solvers.train.products import products_of
from rovib_pl.solvers.train.train import train_of
from tests.solvers.fields import coupled_oscillators, field, oscillator, random_field


def by_train(hamiltonian, count, tolerance=1e-3, work=1e11):
    """The train's solve, even of a grid that is small enough for whole vectors."""
    products = products_of(hamiltonian, hamiltonian.sizes)
    return dmrg(products, count, guesses_for(hamiltonian, None), None, tolerance, work, False)


def with_rotation(hamiltonian):
    """Watson's three squares at J = 1, with made-up Coriolis constants."""
    random, modes = np.random.default_rng(1), len(hamiltonian.sizes)
    grids, squares = [oscillator(size) for size in hamiltonian.sizes], []
    for axis, constant in enumerate((5.0, 2.0, 1.5)):
        zeta = random.uniform(-0.5, 0.5, (modes, modes))
        parts = [
            Momentum(
                (Table((k,), (zeta[k, m] - zeta[m, k]) * grids[k][0]),), Matrix((m,), grids[m][3])
            )
            for k in range(modes)
            for m in range(modes)
            if k != m
        ]
        turn = Momentum((), Matrix((modes,), np.cross(np.eye(3), np.eye(3)[axis])))
        squares.append(Square((*parts, turn), (Table((), np.array(constant)),)))
    return replace(
        hamiltonian,
        sizes=(*hamiltonian.sizes, 3),
        kinetic=(*hamiltonian.kinetic, *squares),
        transforms=(*hamiltonian.transforms, np.eye(3)),
    )


def molecule(name, sizes, j=0):
    return build_hamiltonian(builtin(name), start_grid(builtin(name), j=j, sizes=sizes), j)


SMALL = {
    "quartic": lambda: random_field(6, [4, 5, 3, 6, 4, 5]),
    "sextic": lambda: random_field(5, 5, terms=120, degree=6),
    "watson": lambda: with_rotation(random_field(5, 4)),
    "water": lambda: molecule("water", [6, 6, 8], j=1),
    "two modes": lambda: random_field(2, 9, terms=5),
}


@pytest.mark.parametrize("name", SMALL)
def test_it_agrees_with_whole_vectors(name):
    hamiltonian = SMALL[name]()
    found, exact = by_train(hamiltonian, 7), solve(hamiltonian, 7, tolerance=1e-8)
    assert isinstance(exact, DenseStates)
    assert np.abs(found.energies - exact.energies).max() <= found.convergence + 1e-6 < 2e-3
    own = found.energies - found.correction
    assert found.expectation(hamiltonian) == pytest.approx(np.diag(own), abs=1e-3)
    assert np.abs(np.diag(found.overlaps(exact))) == pytest.approx(1, abs=1e-3)


def test_every_kind_of_factor_is_multiplied_out():
    random, sizes = np.random.default_rng(0), (3, 4, 3, 2, 3)
    series = random_field(5, sizes, terms=6).potential[0]
    row = Operator(((Matrix((1,), random.normal(size=(4, 4))),), (series,), ()))
    chains = (
        (row, Table((0, 2, 3), random.normal(size=(3, 3, 2))), *transposed([row])),
        (Matrix((0, 3), random.normal(size=(6, 6))), Exchange((2, 4)), Table((), np.array(2.0))),
        (Table((1,), np.zeros(4)),),
    )
    vectors = random.normal(size=(3, *sizes))
    whole = DenseStates(np.zeros(3), 0.0, vectors)
    train = TrainStates(np.zeros(3), 0.0, train_of(vectors))
    for operator in (Operator(chains), *(Operator((chain,)) for chain in chains)):
        assert train.expectation(operator) == pytest.approx(whole.expectation(operator), rel=1e-8)


@pytest.fixture(scope="module")
def oscillators():
    random = np.random.default_rng(2)
    wavenumbers, couplings = random.uniform(400, 2500, 14), 25 * random.standard_normal((14, 14))
    hamiltonian, exact = coupled_oscillators(wavenumbers, couplings, 7, 6)
    return hamiltonian, exact, solve(hamiltonian, 6, tolerance=0.02)


def test_coupled_oscillators_have_their_exact_levels(oscillators):
    hamiltonian, exact, found = oscillators
    assert uses_train(hamiltonian, 6)
    assert np.abs(found.energies - exact).max() <= found.convergence <= 0.02
    assert not found.is_metastable


def test_too_little_work_is_reported_and_repeats_exactly(oscillators):
    hamiltonian, exact, _ = oscillators
    found = solve(hamiltonian, 6, work=1)
    assert 0.02 < np.abs(found.energies - exact).max() <= found.convergence
    assert np.array_equal(solve(hamiltonian, 6, work=1).energies, found.energies)


def test_degenerate_levels_are_all_found():
    ring = 60 * (np.eye(10, k=1) + np.eye(10, k=9))
    hamiltonian, exact = coupled_oscillators(np.full(10, 1000.0), ring, 6, 6)
    assert solve(hamiltonian, 6, tolerance=0.02).energies == pytest.approx(exact, abs=0.02)


def test_a_difference_is_far_better_than_either_level():
    random = np.random.default_rng(3)
    wavenumbers, couplings = random.uniform(400, 2500, 12), 40 * random.standard_normal((12, 12))
    one, exact = coupled_oscillators(wavenumbers, couplings, 6, 3)
    two, moved = coupled_oscillators(wavenumbers + random.normal(size=12), couplings, 6, 3)
    start = solve(one, 3, work=1)
    found = [solve(operator_of(h), 3, start=start, follow=True) for h in (one, two)]
    assert found[1].train.bonds == start.train.bonds
    error = np.abs(found[0].energies - exact).max()
    assert error <= found[0].convergence
    assert found[1].energies - found[0].energies == pytest.approx(moved - exact, abs=error / 30)


def test_following_the_same_operator_leaves_the_levels_where_they_are(oscillators):
    hamiltonian, _, start = oscillators
    found = solve(hamiltonian, 6, start=start, follow=True)
    assert found.energies == pytest.approx(start.energies, abs=start.convergence / 10)


@pytest.mark.parametrize("count", [4, 8])
def test_a_start_may_hold_more_levels_or_fewer(oscillators, count):
    hamiltonian, exact, start = oscillators
    found = solve(hamiltonian, count, start=start, tolerance=0.1)
    assert found.energies[:6] == pytest.approx(exact[:count], abs=0.1)
    assert len(found.energies) == count


def test_a_surface_far_from_zero_keeps_its_digits(oscillators):
    hamiltonian, exact, _ = oscillators
    low = replace(hamiltonian, potential=(*hamiltonian.potential, Table((), np.array(-1e8))))
    assert solve(low, 2, tolerance=0.05).energies + 1e8 == pytest.approx(exact[:2], abs=0.05)


@pytest.mark.parametrize("modes", [(0,), (1, 3)])
def test_the_levels_of_a_well_are_followed_past_a_hole(modes):
    well = random_field(4, [10, 8, 2, 8], terms=10)
    pit = np.zeros([well.sizes[mode] for mode in modes])
    pit.flat[-1] = -60000
    hamiltonian = replace(well, potential=(*well.potential, Table(modes, pit)))
    whole = solve(hamiltonian, 140)
    in_well = (whole.overlaps(solve(well, 4)) ** 2).argmax(axis=0)
    assert in_well.min() > 0
    found = by_train(hamiltonian, 4, tolerance=0.02)
    assert found.energies == pytest.approx(whole.energies[in_well], abs=0.05)
    assert not found.lost_well


def published(shared_data, name, points):
    data = shared_data(f"{name}_qff.json")
    terms = np.array(data["terms"])
    hamiltonian = field(
        data["harmonic_wavenumbers"], terms[:, :-1].astype(int), terms[:, -1], points
    )
    levels = np.array((data["published_levels"] or {}).get("heat_bath_ci_with_pt2", [0.0]))
    return hamiltonian, np.concatenate([levels[:1], levels[0] + levels[1:]])


@pytest.mark.parametrize(
    ("name", "count", "tolerance"),
    [("ch3cn", 6, 0.1), pytest.param("ethylene", 3, 0.3, marks=pytest.mark.slow)],
)
def test_published_levels(shared_data, name, count, tolerance):
    hamiltonian, levels = published(shared_data, name, 7)
    found = solve(hamiltonian, count, tolerance=tolerance)
    assert np.abs(found.energies - levels[:count]).max() <= found.convergence <= tolerance


def test_a_well_that_cannot_hold_its_states_is_reported(shared_data):
    found = solve(published(shared_data, "uracil", 5)[0], 1, tolerance=1.0)
    assert found.is_metastable
    assert found.lost_well
    assert found.convergence > 10
    assert 18000 < found.energies[0] < 19000  # its holes lie thousands of cm^-1 lower


def test_requests_past_the_limits_are_refused():
    hamiltonian = random_field(30, 4)
    with pytest.raises(InputError, match="limit of 100"):
        solve(hamiltonian, 101)
    tangled = random_field(30, 4, terms=8000, degree=16, strength=0.01)
    with pytest.raises(InputError, match="independent ways"):
        solve(tangled, 1)
    with pytest.raises(InputError, match="multiplies out"):
        products_of(Operator((tangled.potential * 2,)), hamiltonian.sizes)
    joint = Local(Matrix(tuple(range(6)), np.broadcast_to(1.0, (4096, 4096))))
    with pytest.raises(InputError, match="one term"):
        solve(replace(hamiltonian, kinetic=(joint,)), 1)
    broken = ProductSum((0,), (np.array([[1.0] * 4, [np.nan] * 4]),), np.array([[1]]), np.ones(1))
    with pytest.raises(InputError, match="not finite"):
        solve(replace(hamiltonian, potential=(broken,)), 1)
