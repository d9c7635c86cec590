"""Surfaces fitted to ASE calculators: their accuracy, their kept samples and their failures."""

import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from ase import Atoms
from ase.calculators.calculator import CalculationFailed
from tblite.ase import TBLite

import rovib_pl
from experiments._calculators import Wrapped
from rovib_pl.errors import InputError
from rovib_pl.molecules.calculators.samples import Samples, calculation_of
from rovib_pl.molecules.calculators.taylor import taylor_terms
from rovib_pl.molecules.equilibrium import equilibrium
from rovib_pl.molecules.job import job_from_json, job_to_json

EV = 8065.543937349


def atoms_of(name, **keywords):
    molecule = rovib_pl.builtin(name)
    calculator = Wrapped(molecule.surface, **keywords)
    return Atoms(molecule.symbols, 1.03 * molecule.geometry, calculator=calculator)


def gaps(molecule, count):
    energies = rovib_pl.levels(molecule, count).energies
    return energies[1:] - energies[0]


@pytest.mark.parametrize("name", ["h2s", pytest.param("water", marks=pytest.mark.slow)])
def test_a_triatomic_from_energies_alone(name):
    atoms = atoms_of(name)
    molecule = rovib_pl.molecule_from(atoms)
    assert molecule.fit.points == atoms.calc.calls < 2000
    assert gaps(molecule, 6) == pytest.approx(gaps(rovib_pl.builtin(name), 6), abs=0.1)
    far = molecule.geometry + np.random.default_rng(0).normal(0, 0.6, (5000, 3, 3))
    assert molecule.surface(far).min() > -1e-3  # the polynomial's holes are not reached


@pytest.mark.parametrize(("forces", "coupling"), [(False, 3), (True, 3), (True, 4)])
def test_the_stencil_determines_every_term_of_a_quartic(forces, coupling):
    random = np.random.default_rng(0)
    keys = {tuple(sorted(random.integers(5, size=n).tolist())) for n in [1, 2, 3, 4, 4] * 40}
    terms = {key: random.normal() for key in sorted(keys) if len(set(key)) <= coupling}

    def surface(x):
        flat = x.reshape(len(x), -1)
        return sum(value * flat[:, key].prod(axis=1) for key, value in terms.items())

    samples = Samples(calculation_of(["H", "H"], Wrapped(surface, forces)))
    found = taylor_terms(samples, np.zeros((2, 3)), np.eye(6)[:5].reshape(5, 2, 3), 4, coupling, "")
    assert found == pytest.approx({key: terms.get(key, 0) for key in found}, abs=1e-5)


def test_five_atoms_give_a_force_field_with_watsons_terms():
    with pytest.warns(UserWarning, match="a full quartic force field, moves the calculator's low"):
        model = rovib_pl.molecule_from(atoms_of("methane", forces=True))
    harmonic = [1346.0894] * 3 + [1572.0631] * 2 + [3040.5964] + [3163.4641] * 3
    assert equilibrium(model).wavenumbers == pytest.approx(harmonic, abs=0.5)
    assert model.rotor.constants == pytest.approx(
        [16.857629 / (8 / 3 * 1.007825 * 1.086012**2)] * 3, rel=1e-4
    )
    # The zetas of a tetrahedral XY4's two triply degenerate modes add up to 1/2.
    blocks = (model.rotor.coriolis[0, k : k + 3, k : k + 3] for k in (0, 6))
    assert sum(np.linalg.norm(block) / 2**0.5 for block in blocks) == pytest.approx(0.5, abs=2e-3)
    assert 1 < model.fit.level_shift < model.fit.rms_error  # a quartic field is far from exact


def test_an_interrupt_and_a_second_call_repeat_no_point(tmp_path):
    def interrupt(_positions, calls):
        if calls == 60:
            raise KeyboardInterrupt
        return 0

    path, heard = tmp_path / "co.samples", []
    with pytest.raises(KeyboardInterrupt):
        rovib_pl.molecule_from(atoms_of("co", trouble=interrupt), samples=path)
    with path.open("a") as file:
        file.write('\n{"positions": [[0.0, 0.')
    second, third = atoms_of("co"), atoms_of("co")
    resumed = rovib_pl.molecule_from(second, samples=path, progress=lambda *a: heard.append(a))
    assert second.calc.calls == len(heard) == resumed.fit.points - 59
    assert rovib_pl.molecule_from(third, samples=path).fit == resumed.fit
    assert third.calc.calls == 0
    third.calc.set(basis="larger")
    with pytest.raises(
        InputError, match="does not hold samples of these atoms and this calculator"
    ):
        rovib_pl.molecule_from(third, samples=path)


def test_failed_points_are_named_and_wrong_states_do_not_spoil_the_fit(tmp_path):
    def trouble(_positions, calls):
        if calls in (3, 30):
            raise CalculationFailed("no SCF convergence")
        return {35: np.nan, 40: 3000}.get(calls, 0)

    with pytest.warns(UserWarning, match="(no SCF convergence|not finite).* at the geometry"):
        molecule = rovib_pl.molecule_from(atoms_of("co", trouble=trouble))
    assert molecule.fit.failed_points == 3
    assert gaps(molecule, 4) == pytest.approx(gaps(rovib_pl.builtin("co"), 4), abs=0.02)


def test_a_calculator_that_breaks_down_keeps_its_points_and_is_tried_again(tmp_path):
    broken, path = atoms_of("co", trouble=lambda _, calls: 1 / (calls < 30) - 1), tmp_path / "kept"
    with pytest.raises(InputError, match=r"20 points in a row.*ZeroDivisionError.*are kept"):
        rovib_pl.molecule_from(broken, samples=path)
    mended = atoms_of("co")
    fit = rovib_pl.molecule_from(mended, samples=path).fit
    assert (fit.failed_points, mended.calc.calls) == (0, fit.points - 29)


def test_an_executor_gives_the_same_fit_and_the_atoms_are_left_alone():
    atoms = atoms_of("co")
    atoms.set_masses([13.0, 18.0])
    before = atoms.copy()
    with ThreadPoolExecutor(2) as executor:
        molecule = rovib_pl.molecule_from(atoms, executor=executor)
    assert molecule.fit == rovib_pl.molecule_from(atoms).fit
    assert atoms == before and molecule.masses == (13, 18)


@pytest.mark.parametrize(
    ("atoms", "message"),
    [
        (Atoms("CO", [[0, 0, 0], [0, 0, 1.1]]), "set atoms.calc"),
        (Atoms("CO", [[0, 0, 0], [0, 0, 1.1]], pbc=True, calculator=Wrapped(None)), "periodic"),
        (Atoms("CO", [[0, 0, 0], [0, 0, 1.1]], calculator=Wrapped(None)), "failed at the central"),
        (Atoms("C25", np.arange(75).reshape(25, 3), calculator=Wrapped(None)), "up to 24 atoms"),
        (
            Atoms("CO", np.eye(2, 3), calculator=Wrapped(lambda x: 1e4 / np.ptp(x, axis=(1, 2)))),
            "no minimum",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_fitted_gets_its_cause(atoms, message):
    with pytest.raises(InputError, match=message):
        rovib_pl.molecule_from(atoms)


def test_a_job_runs_a_real_calculator_once_and_its_result_needs_no_code(write_job, tmp_path):
    path = write_job(
        '[molecule]\nxyz = "hf.xyz"\n[potential]\npython = "xtb.py:calculator"',
        hf_xyz="H 0 0 0\nF 0 0 0.95",
        xtb_py="from tblite.ase import TBLite\ncalculator = TBLite(verbosity=0, accuracy=0.01)",
    )
    job = rovib_pl.read_job(path)
    rovib_pl.read_job(path, progress=lambda stage, _: pytest.fail(f"repeated {stage}"))
    saved = json.dumps(job_to_json(job, tmp_path))
    for file in tmp_path.iterdir():
        file.unlink()
    molecule = job_from_json(json.loads(saved)).molecule
    geometries = np.array([0.8, 0.93, 1.1])[:, None, None] * np.array([[0, 0, 0], [0, 0.6, 0.8]])
    calculator = TBLite(verbosity=0, accuracy=0.01)
    direct = [EV * Atoms("HF", x, calculator=calculator).get_potential_energy() for x in geometries]
    assert np.diff(molecule.surface(geometries)) == pytest.approx(np.diff(direct), abs=0.2)
    with pytest.warns(UserWarning, match="rests on a fit whose points cover levels up to"):
        molecule.fit.warn_if_beyond(40000)
