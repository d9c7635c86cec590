"""PennyLane's vibrational data, against the Hamiltonian that PennyLane builds from it."""

import itertools

import numpy as np
import pytest
from pennylane import qchem

import rovib_pl
from rovib_pl.errors import InputError

HARTREE = 219474.6313632
FREQUENCIES = np.array([0.007, 0.011, 0.016])
GRID, WEIGHTS = np.polynomial.hermite.hermgauss(9)
TURN = np.array([[1, 0, 0], [0, 0.8, -0.6], [0, 0.6, 0.8]])


def pennylane_potential(coefficients, uloc, points):
    """The operator's normal-ordered symbol at p = 0, less that of the same modes' harmonic part."""
    zero = [0 * array for array in coefficients]
    local = uloc is not None
    sentences = [qchem.taylor_bosonic(c, FREQUENCIES, local, uloc) for c in (coefficients, zero)]
    amplitudes = points / np.sqrt(2)
    return [
        sum(c.real * np.prod(amplitudes[:, [m for _, m in word]], axis=1) for word, c in s.items())
        for s in sentences
    ]


@pytest.mark.parametrize(("uloc", "widths"), [(None, (2, 5, 4)), (TURN, (3, 6, 4))])
def test_taylor_coefficients_mean_what_they_do_in_pennylane(uloc, widths):
    random = np.random.default_rng(0)
    coefficients = [1e-4 * random.normal(size=(3,) * k + (n,)) for k, n in enumerate(widths, 1)]
    model = rovib_pl.molecule_from(coefficients, frequencies=FREQUENCIES, uloc=uloc)
    pes = qchem.VibrationalPES(FREQUENCIES, uloc=uloc, pes_data=[None], localized=uloc is not None)
    same = rovib_pl.molecule_from(pes, coefficients)
    assert same.surface.coefficients.tolist() == model.surface.coefficients.tolist()
    centres = random.normal(size=(5, 3))
    whole, harmonic = pennylane_potential(coefficients, uloc, centres)
    # That symbol is the potential's mean in a coherent state, which this quadrature gives exactly.
    offsets = np.array(list(itertools.product(GRID, repeat=3)))
    weights = np.prod(list(itertools.product(WEIGHTS, repeat=3)), axis=1) / np.pi**1.5
    means = np.array([weights @ model.surface(centre + offsets) for centre in centres]) / HARTREE
    assert means - (centres**2 + 0.5) @ FREQUENCIES / 2 == pytest.approx(whole - harmonic)
    assert model.metric == pytest.approx(HARTREE * np.diag(FREQUENCIES))


def tables_of(potential, frequencies, **keywords):
    """A VibrationalPES with the increments of one to three modes, filled for i > j > k."""
    data = []
    for size in (1, 2, 3):
        tables = np.zeros((3,) * size + (9,) * size)
        for modes in itertools.combinations((2, 1, 0), size):
            for kept in itertools.product((0, 1), repeat=size):
                points = np.zeros((9,) * size + (3,))
                points[..., modes] = np.stack(np.meshgrid(*[GRID] * size, indexing="ij"), -1) * kept
                tables[modes] += (-1) ** (size - sum(kept)) * potential(points)
        data.append(tables)
    return qchem.VibrationalPES(frequencies, GRID, WEIGHTS, pes_data=data, **keywords)


def test_localised_modes_give_the_levels_of_the_normal_ones():
    local = np.sqrt(np.diag(TURN.T @ np.diag(FREQUENCIES**2) @ TURN))

    def normal(q):
        x, y, z = np.moveaxis(q, -1, 0)
        return q**2 @ FREQUENCIES / 2 + 1e-4 * (x * y * z + x * y**2 - y**3) + 2e-5 * (y**4 + z**4)

    def localised(q):
        return normal(q / np.sqrt(local) @ TURN.T * np.sqrt(FREQUENCIES))

    first = rovib_pl.molecule_from(tables_of(normal, FREQUENCIES, localized=False))
    second = rovib_pl.molecule_from(tables_of(localised, local, uloc=TURN))
    points = np.random.default_rng(0).normal(size=(5, 3))
    assert second.surface(points) == pytest.approx(HARTREE * localised(points))
    assert second.fit.level_shift < 1e-6
    expected = rovib_pl.levels(first, 4).energies
    assert rovib_pl.levels(second, 4).energies == pytest.approx(expected, abs=0.02)


def test_the_fit_to_tables_reports_its_error():
    def morse(q):
        return (np.expm1(-0.3 * q) ** 2) @ FREQUENCIES / 0.18

    model = rovib_pl.molecule_from(tables_of(morse, FREQUENCIES, localized=False))
    points = np.random.default_rng(0).normal(0, 0.5**0.5, (2000, 3))
    assert np.std(model.surface(points) - HARTREE * morse(points)) < 0.05
    noisy = tables_of(morse, FREQUENCIES, localized=False)
    noisy.pes_twomode[1, 0, 4, 4] += 100 / HARTREE  # no term of two modes is felt at their origin
    assert rovib_pl.molecule_from(noisy).fit.level_shift == pytest.approx(16.5, abs=0.2)


@pytest.mark.parametrize(
    ("widths", "keywords", "message"),
    [
        ((2, 5), {}, "frequencies=pes.freqs"),
        ((2, 5), {"frequencies": FREQUENCIES, "uloc": TURN}, "min_deg=2"),
        ((2, 6), {"frequencies": FREQUENCIES}, "no range of degrees"),
        ((2, 5), {"frequencies": FREQUENCIES[:2]}, "do not suit 2 frequencies"),
        ((2, 5), {"frequencies": FREQUENCIES * HARTREE}, "too high for hartree"),
        ((2, 5), {"frequencies": FREQUENCIES * [1j, 1, 1]}, "imaginary"),
    ],
)
def test_faulty_data_gets_its_cause(widths, keywords, message):
    coefficients = [np.ones((3,) * k + (n,)) for k, n in enumerate(widths, 1)]
    with pytest.raises(InputError, match=message):
        rovib_pl.molecule_from(coefficients, **keywords)
