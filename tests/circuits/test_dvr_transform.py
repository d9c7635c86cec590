import numpy as np
import pytest
from scipy import special

from rovib_pl.circuits.blocks.dvr_oracle import design_dvr_oracle
from rovib_pl.circuits.blocks.reflections import design_reflections
from rovib_pl.circuits.primitives.multiplication import MultiplyAdd, signed
from rovib_pl.errors import InputError
from tests.circuits.proof import prove
from tests.support.simulate import emitted_counts, run_bits


def gauss(family, size):
    nodes, weights = getattr(special, f"roots_{family}")(size)
    functions = getattr(special, f"eval_{family}")(np.arange(size), nodes[:, None])
    functions *= np.sqrt(weights)[:, None]
    return functions / np.linalg.norm(functions, axis=0), nodes


@pytest.mark.parametrize("size", [2, 3, 4])
def test_product_of_reflections(size):
    transform = gauss("laguerre", size)[0]
    coarse = design_reflections(transform, 5)
    prove(coarse, ["flag", "system"], coarse.matrix)
    matrix = design_reflections(transform, 30).matrix
    lower = matrix[len(matrix) // 2 :, : len(matrix) // 2]
    np.testing.assert_allclose(lower[:size, :size], transform, atol=1e-7)
    np.testing.assert_allclose(
        matrix, np.block([[0 * lower, lower.T], [lower, 0 * lower]]), atol=1e-7
    )


@pytest.mark.parametrize("fraction", [0, 2, 3])
def test_multiplication_on_every_input(fraction):
    routine = MultiplyAdd(4, fraction)
    control, left, right, target = np.indices((2, 16, 16, 16)).reshape(4, -1)
    inputs = {"control": control, "left": left, "right": right, "target": target}
    registers, _ = run_bits(routine.with_control(), inputs)
    a, b, t = (signed(values, 4) for values in (left, right, target))
    assert np.array_equal(signed(registers["target"], 4), routine.apply(control * a, b, t))
    error = signed(routine.apply(a, b, t) - t - (a * b >> fraction), 4)
    assert np.abs(error).max() <= fraction


@pytest.mark.parametrize(
    ("family", "size", "segment"),
    [
        ("hermite", 2, 2),
        ("hermite", 64, 8),
        ("legendre", 16, 16),
        ("legendre", 3, 4),
        ("laguerre", 8, 2),
        ("laguerre", 9, 4),
        ("hermite", 10, 8),
        ("legendre", 11, 8),
        ("legendre", 14, 8),
    ],
)
def test_the_oracle_on_every_address(family, size, segment):
    transform, nodes = gauss(family, size)
    oracle = design_dvr_oracle(transform, nodes, 8, segment)
    expected = np.pad(transform, (0, len(oracle.elements) - size))
    assert np.abs(oracle.elements - expected).max() <= 2**-7
    address = np.arange(len(oracle.values))
    control = np.arange(len(address)) % 3 > 0
    for form, extra in [(oracle, {}), (oracle.with_control(), {"control": control.astype(int)})]:
        loaded, phases = run_bits(form, {"address": address, **extra})
        assert np.array_equal(loaded["value"], oracle.values * extra.get("control", 1))
        assert not loaded["garbage"][~control].any() or not extra
        cleared, repairs = run_bits(form.adjoint(), loaded, seed=size)
        assert not cleared["value"].any() and not cleared["garbage"].any()
        assert np.array_equal(cleared["address"], address) and np.all(phases * repairs == 1)
    assert form.counts == emitted_counts(form)
    assert form.adjoint().counts == emitted_counts(form.adjoint())


def test_long_hermite_segments_are_unstable():
    transform, nodes = gauss("hermite", 128)
    short, long = (
        np.abs(
            design_dvr_oracle(transform, nodes, 17, segment, guard_bits=0).elements - transform
        ).max()
        for segment in (4, 32)
    )
    assert short < 1e-3 and long > 0.1
    with pytest.raises(InputError, match="shorter segment"):
        design_dvr_oracle(transform, nodes, 17, 128)


def test_bad_input():
    transform, nodes = gauss("hermite", 8)
    for arguments in [
        (transform, nodes**3, 8),
        (transform, nodes[1:], 8),
        (2 * transform, nodes, 8),
        (transform, nodes, 8, 3),
        (transform, nodes, 8, 16),
        (transform, nodes, 60),
    ]:
        with pytest.raises(InputError):
            design_dvr_oracle(*arguments)
