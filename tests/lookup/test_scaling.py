import itertools
import math

import numpy as np
import pytest

from rovib_pl.circuits.lookup.design import design_lookup
from rovib_pl.circuits.lookup.scaling import (
    extrapolated_lookup,
    fit_toffolis,
    lipschitz_error,
    lipschitz_qubits,
)
from rovib_pl.errors import InputError


@pytest.mark.parametrize("method", ["select_swap", "bilinear"])
@pytest.mark.parametrize("lookup_qubits", [None, 40, 100])
def test_sizes_alone_give_the_cost_of_a_random_table(method, lookup_qubits):
    table = np.random.default_rng(0).integers(2**11, size=2**13)
    built = design_lookup(table, 11, lookup_qubits=lookup_qubits, methods=[method])
    counts, qubits, name = extrapolated_lookup(
        13, 11, exponent=1, lookup_qubits=lookup_qubits, methods=[method]
    )
    assert (counts.toffoli, qubits, name) == (built.round_trip_toffolis, built.qubits, method)
    assert counts.cnot == pytest.approx((built.counts + built.uncompute_counts).cnot, rel=0.2)


def test_the_walsh_estimate_follows_the_papers_fit_for_methane():
    def toffolis(address_bits, exponent):
        options = {"exponent": exponent, "methods": ["walsh_hadamard"]}
        return extrapolated_lookup(address_bits, 20, **options)[0].toffoli

    fitted = 2 ** (0.4905 * 63 - 8.442) * (20 - math.log2(math.pi)) ** 4.1484
    assert toffolis(63, 0.4905) == pytest.approx(2 * fitted, rel=1e-6)
    assert toffolis(204, 0.8) / toffolis(104, 0.8) == pytest.approx(2.0**80)
    assert toffolis(4, 0.3) == 2 * 15 * (4 + 20 - 2)
    with pytest.raises(InputError, match="exponent"):
        toffolis(20, math.nan)


def test_the_fit_recovers_a_power_law():
    sizes, digits = np.array(list(itertools.product([14, 18, 22], [10, 15, 25]))).T
    counts = 2 ** (0.6 * sizes - 3) * digits**2.5
    fit = fit_toffolis(sizes, 0.5**digits, counts)
    assert (fit.exponent, fit.power, fit.offset, fit.r_squared) == pytest.approx((0.6, 2.5, -3, 1))
    assert fit.toffolis(18, 2**-15) == pytest.approx(counts[4])
    assert fit_toffolis(sizes, 0.5**digits, counts * np.resize([1, 4], 9)).r_squared < 0.9
    with pytest.raises(InputError, match="independently"):
        fit_toffolis(sizes, np.full(9, 0.01), counts)
    with pytest.raises(InputError, match="positive"):
        fit_toffolis(sizes, 0.5**digits, 0 * counts)


def test_the_lipschitz_bound_holds_and_is_nearly_reached():
    fine = np.arange(-128, 128) / 128

    def phases(x, y):
        return np.exp(1j * np.pi * (0.3 * x[:, None] + 0.3 * y))

    coarse, constant = np.floor(fine * 4) / 4, math.hypot(0.3, 0.3)
    distance = np.abs(phases(fine, fine) - phases(coarse, coarse)).max()
    assert 0.9 < distance / lipschitz_error(constant, [3, 3]) < 1
    count = lipschitz_qubits(constant, 2, 1e-3)
    assert (
        lipschitz_error(constant, [count] * 2) <= 1e-3 < lipschitz_error(constant, [count - 1] * 2)
    )
    assert lipschitz_qubits(0, 3, 0.1) == 0
    with pytest.raises(InputError):
        lipschitz_qubits(-1, 2, 0.1)
