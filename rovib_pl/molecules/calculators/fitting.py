"""Sample a calculator once, fit a surface to it, and test the fit on further points."""

import dataclasses
import io
import warnings
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from scipy.special import eval_hermite

from rovib_pl.errors import InputError
from rovib_pl.molecules.calculators.normal_modes import NormalModes, normal_modes
from rovib_pl.molecules.calculators.samples import Samples
from rovib_pl.molecules.calculators.taylor import taylor_terms
from rovib_pl.molecules.calculators.valence import (
    DEGREE_AND_REACH,
    ValenceSurface,
    curved_geometries,
    fit_valence,
)
from rovib_pl.molecules.files.arrays import read_arrays
from rovib_pl.molecules.files.text import File
from rovib_pl.molecules.force_fields.field import ForceField
from rovib_pl.molecules.molecule import Fit, Model, Molecule, Surface
from rovib_pl.molecules.surfaces.chunks import chunked

MAX_ATOMS = 24  # 66 modes, whose fit has 190,000 unknowns
_UNUSED_POINTS = 200  # they give the effect on a level to a tenth of the fit's rms error
_FORMS = (
    "a polynomial in bond lengths and angles",
    "a quartic force field without terms in four different modes",
    "a full quartic force field",
)


def fit_calculator(samples: Samples, masses: Sequence[float], start: np.ndarray) -> File:
    """The fit and its errors as a .npz, which saved results keep in the calculator's place."""
    if len(masses) > MAX_ATOMS:
        raise InputError(f"a calculator is fitted for up to {MAX_ATOMS} atoms, not {len(masses)}")
    modes = normal_modes(samples, np.array(masses), start)
    zero = samples.at(modes.geometry[None], "finding the minimum").energies[0]
    if np.isnan(zero):
        raise samples.failure("the minimum")
    if len(masses) in DEGREE_AND_REACH:
        surface, zero, edge = fit_valence(samples, modes, zero)
        form, arrays = 0, surface.to_arrays()
        errors = _valence_errors(samples, modes, zero, surface)
        excitation = edge / 2  # a state's tails reach about twice as high as its energy
    else:
        # Terms in four modes take modes^3 / 3 more points, which is few only for small molecules.
        coupling = 4 if samples.has_forces and len(modes.wavenumbers) <= 18 else 3
        field = quartic_field(samples, modes, coupling, step=0.5)
        form, arrays = coupling - 2, field.to_arrays()
        errors = quartic_errors(samples, modes, zero, field)
        excitation = modes.wavenumbers.max()  # the errors were measured up to the fundamentals
    samples.finish()
    if errors[2] > 1:  # the default tolerance, which a user would take to hold
        warnings.warn(
            f"the fit, {_FORMS[form]}, moves the calculator's low levels by about "
            f"{errors[2]:.2g} cm^-1; tolerances hold for the fitted surface only",
            stacklevel=2,
        )
    highest = modes.wavenumbers.sum() / 2 + excitation
    report = [form, len(samples.used), *errors, highest, len(samples.failed)]
    content = io.BytesIO()
    np.savez(content, report=report, **arrays)  # type: ignore[arg-type]
    return File("the fit", content.getvalue())


def fitted_molecule(
    file: File, name: str, symbols: tuple[str, ...], masses: tuple[float, ...], coriolis: bool
) -> Molecule | Model:
    """The molecule of the file that `fit_calculator` gave."""
    arrays = read_arrays(file)
    form, points, unused, rms, shift, highest, failed = arrays["report"].tolist()
    fit = Fit(_FORMS[int(form)], int(points), int(unused), rms, shift, highest, int(failed))
    if form:
        return dataclasses.replace(ForceField.from_arrays(arrays).model(name, coriolis), fit=fit)
    if not coriolis:
        raise InputError(
            "up to four atoms have the exact kinetic operator, so coriolis has no meaning; "
            "remove it"
        )
    surface = ValenceSurface.from_arrays(arrays)
    return Molecule(name, symbols, masses, surface.minimum, chunked(surface), fit=fit)


def quartic_field(samples: Samples, modes: NormalModes, coupling: int, step: float) -> ForceField:
    """The quartic field with up to `coupling` modes in a term.

    A shorter `step`, in dimensionless coordinates, comes nearer to the Taylor series but magnifies
    the calculator's noise.
    """
    steps = step * modes.displacements
    scaled = taylor_terms(samples, modes.geometry, steps, 4, coupling, "sampling the force field")
    terms = {key: value / step ** len(key) for key, value in scaled.items()}
    for mode, wavenumber in enumerate(modes.wavenumbers):
        terms[mode, mode] -= wavenumber / 2
    kept = {key: value for key, value in terms.items() if abs(value) > 0.01}  # the rest is noise
    return ForceField(modes.wavenumbers, kept, modes.rotor)


def quartic_errors(
    samples: Samples, modes: NormalModes, zero: float, field: ForceField
) -> tuple[int, float, float]:
    """The errors of a force field in the ground state and the fundamentals."""
    surface = field.model("fit", coriolis=False).surface
    centre = _mean_displacement(field.terms, modes.wavenumbers)

    def geometries(coordinates: np.ndarray) -> np.ndarray:
        return modes.geometry + np.tensordot(centre + coordinates, modes.displacements, 1)

    return _errors(samples, zero, len(centre), geometries, lambda q: surface(centre + q), 1)


def _mean_displacement(
    terms: Mapping[tuple[int, ...], float], wavenumbers: np.ndarray
) -> np.ndarray:
    """Where the cubic terms move the centre of the ground state, to first order."""
    force = np.zeros(len(wavenumbers))
    for key, value in terms.items():
        for place in range(3) if len(key) == 3 else ():
            first, second = key[:place] + key[place + 1 :]
            force[key[place]] -= value / 2 * (first == second)
    return force / wavenumbers


def _valence_errors(
    samples: Samples, modes: NormalModes, zero: float, surface: Surface
) -> tuple[int, float, float]:
    def geometries(coordinates: np.ndarray) -> np.ndarray:
        return curved_geometries(modes, coordinates)

    count = len(modes.wavenumbers)
    return _errors(samples, zero, count, geometries, lambda q: surface(geometries(q)), 2)


def _errors(
    samples: Samples,
    zero: float,
    count: int,
    geometries: Callable[[np.ndarray], np.ndarray],
    fitted: Surface,
    quanta: int,
) -> tuple[int, float, float]:
    """The number of unused points, the rms error on them, and the largest shift of a level.

    A shift is the mean error in a harmonic state with up to `quanta` in one of the `count` modes.
    The points are drawn from a Gaussian that covers those states, and weighted by their densities.
    """
    variance = quanta / 2
    half = np.random.default_rng(1).normal(0, np.sqrt(variance), (_UNUSED_POINTS // 2, count))
    points = np.concatenate([half, -half])  # errors that are odd then cancel, as they should
    points = points[np.isfinite(geometries(points)).all(axis=(1, 2))]
    errors = fitted(points) + zero - samples.at(geometries(points), "testing the fit").energies
    good = np.isfinite(errors)
    if good.mean() < 0.7:
        raise samples.failure(f"{np.count_nonzero(~good)} of {len(good)} test points")
    points, errors = points[good], errors[good]
    ground = np.exp((0.5 / variance - 1) * (points**2).sum(axis=1))
    weights = np.concatenate([ground * eval_hermite(v, points.T) ** 2 for v in range(quanta + 1)])
    shifts = weights @ errors / weights.sum(axis=1)
    return len(errors), float(np.sqrt(np.mean(errors**2))), float(np.abs(shifts).max())
