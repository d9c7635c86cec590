"""Tables to load, and checks of a lookup against the gates that it emits."""

import numpy as np

from rovib_pl.circuits.primitives.gates import Gate
from rovib_pl.circuits.primitives.routine import lower
from tests.support.simulate import emitted_counts, run_bits


def smooth(address_bits, bits):
    """A coupled anharmonic well on two coordinates, filling the whole range of the bits."""
    first = address_bits // 2
    x = np.linspace(-1, 1.3, 2**first)[:, None]
    y = np.linspace(-0.9, 1, 2 ** (address_bits - first))
    well = (np.expm1(-0.7 * x) ** 2 + y**2 + 0.4 * x * y).ravel()
    return np.rint((well - well.min()) / (np.ptp(well) or 1) * (2**bits - 1)).astype(np.int64)


def awkward_tables(address_bits, bits):
    """Random, zero, constant, sparse, repeating, padded and smooth tables."""
    rng, size = np.random.default_rng([address_bits, bits]), 2**address_bits
    values = rng.integers(2**bits, size=size)
    return [
        values,
        values * 0,
        values * 0 + 2**bits - 1,
        values * (rng.random(size) < 0.2),
        np.resize(values[:2], size),
        values * (np.arange(size) >= 0.6 * size),
        smooth(address_bits, bits),
    ]


def check_gates(lookup, forms=(False, True)):
    """Every address, plain and controlled: the values, the uncomputation's signs, the counts."""
    size = len(lookup.values)
    for form in (lookup.with_control() if controlled else lookup for controlled in forms):
        control, address = np.divmod(np.arange(size << form.controlled), size)
        inputs = {"address": address, "control": control}
        if borrowed := len(form.wires.get("borrowed", ())):
            junk = np.random.default_rng(0).integers(2 ** min(borrowed, 62), size=len(address))
            inputs["borrowed"] = junk
        on = control == form.controlled
        loaded, signs = run_bits(form, inputs)
        assert np.array_equal(loaded["value"], lookup.values[address] * on)
        assert not np.any(loaded["garbage"][~on])
        cleared, repaired = run_bits(form.adjoint(), loaded, seed=size)
        for name in form.wires:
            assert np.all(cleared[name] == inputs.get(name, 0)), name
            assert name not in inputs or np.all(loaded[name] == inputs[name]), name
        assert np.all(signs == 1) and np.all(repaired == 1)
        assert form.registers == lookup.registers and form.adjoint().adjoint() == form
        assert form.round_trip_toffolis == form.counts.toffoli + form.adjoint().counts.toffoli
        assert emitted_counts(form) == form.counts
        assert emitted_counts(form.adjoint()) == form.adjoint().counts


def scheduled_depth(routine):
    """Layers of Toffolis when every gate goes as early as it can; controls may be shared."""
    written, read = [0] * routine.width, [0] * routine.width
    for op, (*controls, target), _, _ in lower(routine):
        end = max([written[target], read[target], *(written[wire] for wire in controls)])
        written[target] = end = end + (op in (Gate.AND, Gate.TOFFOLI))
        for wire in controls:
            read[wire] = max(read[wire], end)
    return max(written)
