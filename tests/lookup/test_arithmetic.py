import itertools

import numpy as np
import pytest

from rovib_pl.circuits.primitives.arithmetic import (
    Adder,
    Comparison,
    ComparisonSign,
    ConstantAdder,
    constant_adder_counts,
    register_adder_counts,
)
from tests.support.simulate import emitted_counts, run_bits

pytestmark = pytest.mark.parametrize(
    ("size", "controlled"), list(itertools.product(range(1, 6), (False, True)))
)


def on_every_input(routine, *names):
    names = ("control", *names)
    grids = np.indices([2 ** len(routine.wires[name]) for name in names]).reshape(len(names), -1)
    inputs = dict(zip(names, grids, strict=True))
    return inputs, inputs["control"] == routine.controlled, *run_bits(routine, inputs)


def test_registers_add_and_subtract(size, controlled):
    for addend_size in range(1, size + 1):
        adder = Adder(size, addend_size, controlled=controlled)
        for routine, sign in ((adder, 1), (adder.adjoint(), -1)):
            given, on, out, _ = on_every_input(routine, "addend", "target")
            assert np.all(
                out["target"] == (given["target"] + sign * on * given["addend"]) % 2**size
            )
            assert np.all(out["addend"] == given["addend"])
        assert adder.counts.toffoli == size - 1 + controlled * addend_size
        assert controlled or emitted_counts(adder) == register_adder_counts(size, addend_size)


def test_constants_add_and_skip_their_low_zeros(size, controlled):
    for constant in range(-3, 2**size + 1):
        adder = ConstantAdder(size, constant, controlled=controlled)
        for routine, sign in ((adder, 1), (adder.adjoint(), -1)):
            given, on, out, _ = on_every_input(routine, "target")
            assert np.all(out["target"] == (given["target"] + sign * on * constant) % 2**size)
        acting_bits = len(f"{constant % 2**size:0{size}b}".rstrip("0"))
        assert adder.counts.toffoli == adder.work == max(acting_bits - 2 + controlled, 0)
        assert emitted_counts(adder) == constant_adder_counts(
            np.array([constant]), size, controlled
        )


def test_a_comparison_sets_its_first_carry_and_uncomputes_for_nothing(size, controlled):
    comparison = Comparison(size, controlled=controlled)
    given, on, out, _ = on_every_input(comparison, "left", "right")
    assert np.all(out["carries"] >> (size - 1) == on & (given["left"] < given["right"]))
    assert np.all(out["left"] == given["left"]) and np.all(out["right"] == given["right"])
    assert not out["carries"][~on].any()
    assert not run_bits(comparison.adjoint(), out).registers["carries"].any()
    assert controlled or (comparison.counts.toffoli, comparison.adjoint().counts.toffoli) == (
        size,
        0,
    )


def test_a_comparison_as_a_sign(size, controlled):
    comparison = ComparisonSign(size, controlled=controlled)
    given, on, out, signs = on_every_input(comparison, "left", "right")
    assert np.all(signs == np.where(on & (given["left"] < given["right"]), -1, 1))
    assert np.all(out["left"] == given["left"]) and np.all(out["right"] == given["right"])
    assert comparison.counts.toffoli == size - 1 + controlled
