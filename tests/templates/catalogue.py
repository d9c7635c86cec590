"""For every template, a way to make it from a vector of numbers, and the action to expect."""

import importlib
import pkgutil
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
import pennylane as qml
import pytest
from scipy.linalg import block_diag, expm
from scipy.sparse import diags_array

from rovib_pl import templates as t
from rovib_pl.hamiltonian.terms import Hamiltonian, Local, Matrix, Table
from rovib_pl.resources.costing import Targets, cost
from rovib_pl.templates._template import Template
from tests.support.simulate import block, run_bits, run_sparse
from tests.templates.recorded import record

TOLERANCE = 0.25  # coarse, so that superpositions of the ancillas stay small
DATA = {
    "1 entry": np.array([-0.7]),
    "2 entries": np.array([0.9, -0.4]),
    "3 entries": np.array([0.3, -1.0, 0.6]),
    "5 entries": np.array([0.8, 0.1, -0.5, -0.9, 0.4]),
    "constant": np.full(4, 0.5),
    "zeros": np.zeros(4),
}


class Case(NamedTuple):
    make: Callable  # values -> design
    check: Callable  # (design, values) -> None
    large: int = 2048  # values that make a table too long for NumPy to print whole


def wires_for(design):
    """Shuffled labels, some of them strings and some numbers."""
    count = sum(design.sizes.values())
    labels = iter(
        f"w{k}" if k % 3 else -int(k) for k in np.random.default_rng(1).permutation(count)
    )
    return {name: [next(labels) for _ in range(size)] for name, size in design.sizes.items()}


def recorded(design, compose=lambda op: [op], *empty):
    """The gates of `compose(op)`, with a register "switch" for controls and any `empty` ones."""
    wires = wires_for(design)
    registers = {"switch": ["c0", "c1"], **dict.fromkeys(empty, ()), **wires}
    return record(registers, *compose(design.template(design, **wires)))


def padded(matrix, size, diagonal=0):
    return block_diag(matrix, diagonal * np.eye(size - len(matrix)))


def behind(op):
    """`op` where the switch register holds 2."""
    return qml.ctrl(op, ["c0", "c1"], [1, 0])


def check_lookup(design, values, read=lambda design, words: design.offset + design.step * words):
    addresses = np.arange(2 ** design.sizes.get("address_wires", 0))
    rng, inputs = np.random.default_rng(0), {"address": addresses}
    if "borrowed_wires" in design.sizes:
        inputs["borrowed"] = rng.integers(
            2 ** min(design.sizes["borrowed_wires"], 62), size=len(addresses)
        )
    out, phases = run_bits(recorded(design, lambda op: [op], "address"), inputs)
    np.testing.assert_allclose(phases, 1)
    assert all(np.array_equal(out[name], given) for name, given in inputs.items())
    loaded = read(design, out["value"])[: values.size]
    np.testing.assert_allclose(loaded, design.loaded.ravel(), atol=1e-12)
    assert abs(loaded - values.ravel()).max() <= design.error + 1e-12 <= TOLERANCE + 1e-12

    for switch in (2, 3):
        got, _ = run_bits(
            recorded(design, lambda op: [behind(op)], "address"), inputs | {"switch": switch}
        )
        np.testing.assert_array_equal(got["value"], out["value"] * (switch == 2))
    for wrap, switch in [(lambda op: op, 0), (behind, 2), (behind, 0)]:
        there_and_back = recorded(design, lambda op, w=wrap: [w(op), w(qml.adjoint(op))], "address")
        back, phases = run_bits(there_and_back, inputs | {"switch": switch}, seed=3)
        np.testing.assert_allclose(phases, 1)
        assert not back["value"].any() and not np.any(back.get("garbage", 0))


def check_block(design, expected, *names):
    """The block on `names` is `expected`, under adjoint and controls too, phase included."""
    identity = np.eye(len(expected))
    for compose, switch, wanted in [
        (lambda op: [op], 0, expected),
        (lambda op: [qml.ctrl(qml.adjoint(op), "c1", [0])], 0, expected.conj().T),
        (lambda op: [behind(op)], 0, identity),
        *[(lambda op: [op, op], 0, identity)] * getattr(design, "self_inverse", False),
    ]:
        got = block(recorded(design, compose, *names), *names, switch=switch)
        np.testing.assert_allclose(got, wanted, atol=1e-10)


def encodes(operator, padding=0, tolerance=TOLERANCE):
    def check(design, values):
        matrix = design.matrix()
        check_block(design, (matrix - design.shift * np.eye(len(matrix))) / design.zeta, "system")
        difference = np.linalg.norm(matrix - padded(operator(values), len(matrix), padding), 2)
        assert difference <= design.error + 1e-12 <= tolerance + 1e-12

    return check


def turns(gate, *names):
    def check(design, values):
        assert abs(design.angles[: len(values)] - values).max() <= design.error + 1e-12 <= TOLERANCE
        check_block(design, block_diag(*map(gate, design.angles)), *names)

    return check


def banded(values):
    return np.diag(values) + np.diag(values[1:], 1) / 2


def symmetric(values):
    return banded(values) + banded(values).T


def orthogonal(values):
    return expm(np.diag(values[1:], 1) - np.diag(values[1:], -1))


def gauss(values):
    """The nodes and transform of the polynomials whose recursion has `values` on its diagonal."""
    diagonal = np.append(values, [0.0] * (len(values) == 1))
    nodes, vectors = np.linalg.eigh(np.diag(diagonal) + np.eye(len(diagonal), k=-1) * 3)
    return nodes, (vectors * np.sign(vectors[0])).T


def diagonal(values):
    return t.DiagonalEncoding.design(values, bits=3)


def sparse(values):
    return t.SparseEncoding.design(
        diags_array([values, values[1:] / 2], offsets=[0, 1]) if len(values) > 1 else [values],
        tolerance=TOLERANCE,
    )


def both_halves(values):
    one, identity = sparse(values).matrix(), np.eye(len(sparse(values).matrix()))
    return np.kron(one, identity) + np.kron(identity, one)


def exchanged(values):
    size = sparse(values).system_qubits
    half = sparse(values).embed(2 * size, range(size))
    return t.ExchangeEncoding.design(half, range(size), range(size, 2 * size))


def chain(values):
    """A particle on a chain of sites, with `values` as its potential."""
    potential = np.append(values, [0.0] * (len(values) == 1))
    size = len(potential)
    return potential, (2 * np.eye(size) - np.eye(size, k=1) - np.eye(size, k=-1)) / 8


def field_powers(values):
    return np.array([(1 + k % 4, 1 + k // 4) for k in range(len(values))])


def two_point_field(values):
    """Two oscillators of two points each, at q = -+sqrt(1/2)."""
    q, oscillator = np.array([-1, 1]) / 2**0.5, np.array([[1, -0.5], [-0.5, 1]])
    products = [np.kron(q**a, q**b) for a, b in field_powers(values)]
    harmonic = np.kron(oscillator, np.eye(2)) + 1.5 * np.kron(np.eye(2), oscillator)
    return harmonic + np.diag(values / 4 @ products)


def chain_encoding(values):
    potential, kinetic = chain(values)
    terms = (Table((0,), potential),), (Local(Matrix((0,), kinetic)),)
    hamiltonian = Hamiltonian((len(potential),), *terms, (np.eye(len(potential)),))
    lowest = np.linalg.eigvalsh(np.diag(potential) + kinetic)[:1]
    tolerance = 2.0 if len(values) < 10 else 0.1
    costing = cost(hamiltonian, Targets(lowest, 0.0), method="full-dvr", tolerance=tolerance)
    return t.HamiltonianEncoding.design(costing)


def check_chain(design, values):
    potential, kinetic = chain(values)
    matrix, size = design.matrix(), len(potential)
    check_block(design, (matrix - design.shift * np.eye(len(matrix))) / design.zeta, "system")
    difference = matrix[:size, :size] - np.diag(potential) - kinetic
    assert np.linalg.norm(difference, 2) <= design.error + 1e-12


def check_walk(design, values):
    encodes(np.diag)(design, values)
    scaled = design.matrix() / design.zeta
    twice = block(recorded(design, lambda op: [qml.pow(op, 2)], "system"), "system")
    np.testing.assert_allclose(twice, 2 * scaled @ scaled - np.eye(len(scaled)), atol=1e-10)


def check_amplitudes(design, values):
    check_block(design, np.diag(design.amplitudes.ravel()), "address")
    encoding = sparse(values)
    targets, matrix = t.PositionOracle.design(encoding).targets, np.zeros_like(encoding.matrix())
    np.add.at(matrix, (targets, np.arange(len(matrix))), design.amplitudes)
    matrix *= encoding.zeta / len(targets)
    np.testing.assert_allclose(matrix, padded(banded(values), len(matrix)), atol=TOLERANCE)


def check_positions(design, values):
    identity = np.eye(design.targets.shape[1])
    check_block(design, block_diag(*(identity[:, row] for row in design.targets)), "slot", "system")
    assert all(row in design.targets[:, column] for row, column in np.argwhere(banded(values)))


def check_elements(design, values):
    bits = design.sizes["value_wires"]

    def signed(_, words):
        return ((words + 2 ** (bits - 1)) % 2**bits) / 2 ** (bits - 1) - 1

    check_lookup(design, padded(gauss(values)[1], len(design.loaded)), signed)


def check_gradient(design, values):
    size = 2 ** (len(values) + 1)
    for compose, switch in [(lambda op: [op], 0), (lambda op: [behind(op)], 2)]:
        out, amplitudes = run_sparse(recorded(design, compose), {"switch": switch})
        assert len(amplitudes) == size
        np.testing.assert_allclose(
            amplitudes, np.exp(-2j * np.pi * out["gradient"] / size) / size**0.5
        )


def check_estimation(design, values):
    """Seven steps give a sine window's Fourier transform at plus or minus twice the phase."""
    angle = np.arccos(diagonal(values).matrix()[0, 0] / design.zeta)
    out, amplitudes = run_sparse(recorded(design, lambda op: [op], "system"), {"system": 0})
    window = np.sin(np.pi * np.arange(1, 9) / 9)
    peaks = abs(np.fft.fft(window * np.exp(2j * np.outer([angle, -angle], np.arange(8))))) ** 2
    got = np.bincount(out["phase"], abs(amplitudes) ** 2, minlength=8)
    np.testing.assert_allclose(got, peaks.sum(axis=0) / peaks.sum(), atol=1e-10)
    assert design.energies(got.argmax()) == pytest.approx(
        -abs(design.zeta * np.cos(angle)), abs=0.2
    )


def within_tolerance(template, data=lambda values: values, **options):
    return lambda values: template.design(data(values), tolerance=TOLERANCE, **options)


CASES = {
    t.WalshQROM: Case(within_tolerance(t.WalshQROM), check_lookup),
    t.SelectSwapQROM: Case(within_tolerance(t.SelectSwapQROM), check_lookup),
    t.DirtyQROM: Case(within_tolerance(t.DirtyQROM), check_lookup),
    t.TableLookup: Case(within_tolerance(t.TableLookup), check_lookup),
    t.PhaseGradient: Case(lambda v: t.PhaseGradient.design(len(v) + 1), check_gradient, large=0),
    t.DiagonalEncoding: Case(within_tolerance(t.DiagonalEncoding), encodes(np.diag)),
    t.DiagonalUnitary: Case(
        within_tolerance(t.DiagonalUnitary), turns(lambda angle: np.exp(1j * angle), "address")
    ),
    t.MultiplexedRY: Case(
        within_tolerance(t.MultiplexedRY), turns(qml.RY.compute_matrix, "address", "target")
    ),
    t.SparseEncoding: Case(sparse, encodes(banded)),
    t.AmplitudeOracle: Case(lambda v: t.AmplitudeOracle.design(sparse(v)), check_amplitudes),
    t.PositionOracle: Case(lambda v: t.PositionOracle.design(sparse(v)), check_positions, large=0),
    t.SpectralEncoding: Case(within_tolerance(t.SpectralEncoding, banded), encodes(banded), 32),
    t.PauliEncoding: Case(within_tolerance(t.PauliEncoding, symmetric), encodes(symmetric), 32),
    t.SumEncoding: Case(
        lambda v: t.SumEncoding.design([diagonal(v), diagonal(v[::-1])], [1, -0.3], tolerance=0.5),
        encodes(lambda v: np.diag(v - 0.3 * v[::-1]), tolerance=0.5),
    ),
    t.ProductEncoding: Case(
        lambda v: t.ProductEncoding.design(
            [sparse(v), diagonal(np.append(v, [0] * (len(v) == 1)))]
        ),
        encodes(lambda v: banded(v) @ np.diag(v), tolerance=1),
    ),
    t.HermitianPart: Case(
        lambda v: t.HermitianPart.design(sparse(v)), encodes(lambda v: symmetric(v) / 2)
    ),
    t.ExchangeEncoding: Case(exchanged, encodes(both_halves, tolerance=2 * TOLERANCE)),
    t.SumOfProductsEncoding: Case(
        lambda v: t.SumOfProductsEncoding.design([[v, [1, -0.5]], [0.2, [0, 1]]], tolerance=0.6),
        encodes(
            lambda v: np.diag(
                np.kron(np.diag(padded(np.diag(v), 1 << (len(v) - 1).bit_length())), [1, -0.5])
                + np.tile([0, 0.2], 1 << (len(v) - 1).bit_length())
            ),
            tolerance=0.6,
        ),
    ),
    t.DVRTransform: Case(within_tolerance(t.DVRTransform, orthogonal), encodes(orthogonal, 1), 32),
    t.DVROracle: Case(
        lambda v: t.DVROracle.design(
            gauss(v)[1], nodes=gauss(v)[0], tolerance=TOLERANCE, segment=2
        ),
        check_elements,
        large=32,
    ),
    t.ForceFieldEncoding: Case(
        lambda v: t.ForceFieldEncoding.design(
            [1, 1.5], field_powers(v), v / 4, 2, tolerance=1.0 if len(v) < 10 else 1e-4
        ),
        encodes(two_point_field, tolerance=1.0),
        large=32,
    ),
    t.HamiltonianEncoding: Case(chain_encoding, check_chain, large=32),
    t.QubitizationWalk: Case(lambda v: t.QubitizationWalk.design(diagonal(v)), check_walk),
    t.WalkPhaseEstimation: Case(
        lambda v: t.WalkPhaseEstimation.design(diagonal(v), 7), check_estimation
    ),
}


def discovered():
    """Every template that a module of the package defines, exported or not."""
    for module in pkgutil.iter_modules(t.__path__):
        importlib.import_module(f"{t.__name__}.{module.name}")
    kinds = [Template]
    for kind in kinds:
        kinds += kind.__subclasses__()
    return sorted((k for k in kinds[1:] if k.__name__[0] != "_"), key=lambda kind: kind.__name__)


@cache
def design_of(template, data):
    return CASES[template].make(DATA[data])
