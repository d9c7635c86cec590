"""Second wells, metastable wells and tables that end too soon."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import eigvalsh_tridiagonal

from rovib_pl import InputError, levels, read_job, start_grid
from rovib_pl.molecules.surfaces.series import force_field_model
from rovib_pl.molecules.units import HBAR_SQUARED
from tests.hamiltonian import models

CASES = Path(__file__).parent / "cases"


def case(name):
    return read_job(CASES / name / "job.toml").molecule


def finite_difference_levels(curve, low, high, metric, count):
    """Richardson's extrapolation from two even grids."""

    def on(points):
        q, step = np.linspace(low, high, points, retstep=True)
        hop = metric / (2 * step**2)
        bands = curve(q) + 2 * hop, np.full(points - 1, -hop)
        return eigvalsh_tridiagonal(*bands, select="i", select_range=(0, count - 1))

    return (4 * on(16001) - on(8001)) / 3


def test_a_tabulated_curves_inner_well_is_found():
    # From a 900-point sine DVR on the analytic curve that was tabulated.
    expected = [-25.937, 19.5458, 39.1345, 64.7592, 109.7028, 129.6595]
    assert levels(case("inner_well"), 6).energies == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("start", [2.0, 4.0], ids=["from inside", "from outside"])
@pytest.mark.parametrize(
    ("mass", "barrier", "tilt"),
    [(1.0, 8e3, 100.0), (127.0, 2e4, 0.0), (127.0, 2e5, 30.0), (23.0, 3e3, -1200.0)],
)
def test_both_wells_of_a_diatomic_are_found_from_either(start, mass, barrier, tilt):
    def curve(r):
        return barrier * ((r - 3) ** 2 - 1) ** 2 + tilt * (r - 3)

    expected = finite_difference_levels(curve, 1, 5, 2 * HBAR_SQUARED / mass, 6)
    found = levels(models.diatomic(curve, start, (mass, mass)), 6)
    assert found.energies == pytest.approx(expected, abs=0.01)


def test_a_quartic_field_gives_the_levels_of_its_well():
    with pytest.warns(UserWarning, match="metastable.*reach moves them by"):
        found = levels(case("quartic_field"), 2)
    # From an independent VCI, in which 12, 14 and 16 quanta agree to 1e-4.
    assert found.energies == pytest.approx([4596.2893, 6123.5132], abs=0.003)


def test_levels_above_the_barrier_of_a_metastable_well_are_refused():
    with pytest.raises(InputError, match=r"only.*are bound.*hole"):
        levels(case("quartic_field"), 40)


def test_a_cubic_wells_level_is_that_of_perturbation_theory():
    quantum, cubic = 1000.0, -70.0
    with pytest.warns(UserWarning, match="metastable"):
        found = levels(force_field_model("cubic", [quantum], [[3]], [cubic]), 1)
    # Bender and Wu's series for the ground state of p^2 / 2 + q^2 / 2 + g q^3.
    g = cubic / quantum
    series = 1 / 2 - 11 / 8 * g**2 - 465 / 32 * g**4 - 39709 / 128 * g**6 - 19459827 / 2048 * g**8
    assert abs(found.energies[0] - quantum * series) < found.convergence + 0.002 < 1


def test_a_short_table_gives_its_level_with_the_uncertainty_that_its_ends_cause():
    with pytest.warns(UserWarning, match=r"extend it from q = 3.1\d+ to about \d"):
        found = levels(case("hermite_grid"), 1)
    assert abs(found.energies[0] - 1975.0) < found.convergence < 10  # Morse's formula


def test_a_scan_as_long_as_was_advised_meets_the_tolerance(tmp_path):
    def scanned_to(end):
        q = np.linspace(-4, end, 60)
        np.savetxt(tmp_path / "curve.dat", np.c_[q, 4e4 * np.expm1(-q * 0.05**0.5) ** 2])
        (tmp_path / "job.toml").write_text((CASES / "hermite_grid" / "job.toml").read_text())
        return levels(read_job(tmp_path / "job.toml").molecule, 2, tolerance=0.1)

    with pytest.warns(UserWarning, match="ends too near") as caught:
        scanned_to(4.0)
    advised = float(re.search(r"to about ([\d.]+)", str(caught[0].message))[1])
    assert advised < 7
    assert scanned_to(advised).energies == pytest.approx([1975.0, 5775.0], abs=0.1)


def test_a_name_and_either_word_for_the_count_will_do():
    assert levels("co", levels=2).energies.tolist() == levels("co", count=2).energies.tolist()
    assert start_grid("co", levels=2).to_json() == start_grid("co", count=2).to_json()
    with pytest.raises(InputError, match="give only one"):
        levels("co", 2, levels=3)


def test_levels_show_briefly():
    found = levels("co", 20)
    assert len(repr(found)) < 200 and "1081.776" in repr(found)
    assert found._repr_html_().count("<tr>") == 21
