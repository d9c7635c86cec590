"""The vibrational data of PennyLane's qml.qchem, read by their attributes alone."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rovib_pl.errors import InputError
from rovib_pl.molecules.force_fields.field import ForceField, Terms, check_wavenumbers
from rovib_pl.molecules.molecule import Fit, Model
from rovib_pl.molecules.units import HARTREE


def is_vibrational_pes(data: object) -> bool:
    return hasattr(data, "pes_onemode") and hasattr(data, "freqs")


def model_from_pes(pes: Any) -> Model:
    """A fit to the one-, two- and three-mode tables of a `VibrationalPES`."""
    wavenumbers, grid = _wavenumbers(pes.freqs), _finite(pes.grid, "the grid")
    if grid.ndim != 1 or len(grid) < 3 or pes.pes_onemode is None:
        raise InputError("the VibrationalPES needs one-mode energies at 3 points or more")
    count, errors = len(wavenumbers), []
    terms: dict[tuple[int, ...], float] = {}
    for size, data in enumerate((pes.pes_onemode, pes.pes_twomode, pes.pes_threemode), 1):
        if data is None:
            continue
        tables = HARTREE * _finite(data, f"the {size}-mode energies")
        if tables.shape != (shape := (count,) * size + (len(grid),) * size):
            raise InputError(f"the {size}-mode energies have shape {tables.shape}, not {shape}")
        for modes in _descending(count, size):
            table = tables[modes] - (wavenumbers[modes[0]] / 2 * grid**2 if size == 1 else 0)
            fitted, error = _fitted(table, grid, modes)
            terms |= fitted
            errors.append((modes, error))
    model = _model(wavenumbers, terms, pes.uloc if pes.localized else None)
    return replace(model, fit=_fit_report(errors, grid, wavenumbers))


def model_from_taylor(
    coefficients: Sequence[ArrayLike], frequencies: ArrayLike, uloc: ArrayLike | None
) -> Model:
    """The Hamiltonian that `taylor_bosonic` builds from the arrays of `taylor_coeffs`."""
    wavenumbers = _wavenumbers(frequencies)
    arrays = [HARTREE * _finite(array, "the Taylor coefficients") for array in coefficients]
    count = len(wavenumbers)
    shapes = [array.shape for array in arrays]
    if not arrays or [s[:-1] for s in shapes] != [(count,) * k for k in (1, 2, 3)][: len(arrays)]:
        raise InputError(
            f"the Taylor coefficients have shapes {shapes}, which do not suit {count} frequencies; "
            "give the list that taylor_coeffs returns"
        )
    degrees = _degrees([shape[-1] for shape in shapes], localised=uloc is not None)
    if uloc is not None and degrees[0] > 2 and _mixes_modes(uloc):
        raise InputError(
            "localised modes are coupled at second order, which these coefficients leave out; "
            "call taylor_coeffs(pes, min_deg=2), or give the VibrationalPES itself"
        )
    terms = {}
    for size, array in enumerate(arrays, 1):
        for modes in _descending(count, size):
            for powers, value in zip(_powers(size, degrees), array[modes], strict=True):
                terms[_monomial(modes, powers)] = value
    return _model(wavenumbers, terms, uloc)


def _model(wavenumbers: np.ndarray, terms: Terms, uloc: ArrayLike | None) -> Model:
    # Terms that symmetry forbids are fitted too, as round-off.
    kept = {modes: value for modes, value in terms.items() if abs(value) > 1e-8}
    model = ForceField(wavenumbers, kept).model("molecule")
    if uloc is None:
        return model
    matrix = _finite(uloc, "uloc")
    if matrix.shape != model.metric.shape or np.linalg.matrix_rank(matrix) < len(matrix):
        raise InputError(f"uloc must be an invertible matrix of shape {model.metric.shape}")
    # The localised modes' overlaps couple their momenta. An orthogonal uloc leaves only round-off.
    overlaps = matrix.T @ matrix
    overlaps[np.abs(overlaps) < 1e-7] = 0
    return replace(model, metric=overlaps * np.sqrt(np.outer(wavenumbers, wavenumbers)))


def _mixes_modes(uloc: ArrayLike) -> bool:
    matrix = _finite(uloc, "uloc")
    return bool(np.count_nonzero(np.abs(matrix) > 1e-6) > len(matrix))


def _degrees(widths: list[int], localised: bool) -> range:
    """The total degrees of the arrays, which they record only through their widths."""
    for lowest in (2, 3, 1, 4) if localised else (3, 2, 1, 4):
        degrees = range(lowest, lowest + widths[0])
        if widths == [len(_powers(size, degrees)) for size in range(1, len(widths) + 1)]:
            return degrees
    raise InputError(
        f"Taylor coefficients with {widths} entries a term fit no range of degrees; "
        "give the list that taylor_coeffs returns"
    )


def _powers(size: int, degrees: Sequence[int]) -> list[tuple[int, ...]]:
    """The powers of `size` modes in PennyLane's order, which is reversed for two modes."""
    every = sorted(itertools.product(range(1, degrees[-1] + 1), repeat=size), reverse=size == 2)
    return [powers for degree in degrees for powers in every if sum(powers) == degree]


def _descending(count: int, size: int) -> list[tuple[int, ...]]:
    """The sets of modes i > j > k, the only ones that PennyLane always fills."""
    return list(itertools.combinations(reversed(range(count)), size))


def _monomial(modes: Sequence[int], powers: Sequence[int]) -> tuple[int, ...]:
    return tuple(sorted(np.repeat(modes, powers).tolist()))


def _fitted(
    table: np.ndarray, grid: np.ndarray, modes: tuple[int, ...]
) -> tuple[Terms, np.ndarray]:
    """A polynomial that vanishes where any of `modes` is 0, and its error on the table's points.

    The degree is at most 8 in one mode and 6 in several: more follows the table more closely, but
    makes more terms and swings more widely outside it.
    """
    highest = min(8 if len(modes) == 1 else 6, np.count_nonzero(np.abs(grid) > 1e-12))
    highest = max(highest, len(modes))
    powers = np.array(_powers(len(modes), range(1, highest + 1)))
    points = np.array(list(itertools.product(grid, repeat=len(modes))))
    design = np.prod(points[:, None] ** powers, axis=2)
    weights = np.exp(-(points**2).sum(axis=1) / 4)  # as wide as the states of a few quanta
    values = np.linalg.lstsq(design * weights[:, None], table.ravel() * weights)[0]
    terms = {_monomial(modes, row): value for row, value in zip(powers, values, strict=True)}
    return terms, (design @ values).reshape(table.shape) - table


def _fit_report(
    errors: list[tuple[tuple[int, ...], np.ndarray]], grid: np.ndarray, wavenumbers: np.ndarray
) -> Fit:
    """The fit's error in the harmonic ground state and fundamentals, by quadrature on the grid."""
    weights = np.exp(-(grid**2)) * np.gradient(grid)
    ground, excited = (w / w.sum() for w in (weights, weights * grid**2))
    shifts, variance = np.zeros(len(wavenumbers) + 1), 0.0
    for modes, error in errors:
        for state in range(len(shifts)):  # the last is the ground state
            shifts[state] += _mean(error, [excited if k == state else ground for k in modes])
        variance += _mean(error**2, [ground] * len(modes))
    edge = wavenumbers.min() / 2 * min(-grid.min(), grid.max()) ** 2
    return Fit(
        form="polynomials through the tables of a VibrationalPES",
        points=sum(error.size for _, error in errors),
        unused_points=0,
        rms_error=float(np.sqrt(variance)),
        level_shift=float(np.abs(shifts).max()),
        highest_level=float(wavenumbers.sum() / 2 + edge),
    )


def _mean(table: np.ndarray, weights: list[np.ndarray]) -> float:
    for weight in weights:
        table = np.tensordot(weight, table, axes=1)
    return float(table)


def _wavenumbers(frequencies: ArrayLike) -> np.ndarray:
    values = np.atleast_1d(np.asarray(frequencies))
    if np.iscomplexobj(values):
        values = values.real - np.abs(values.imag)
    wavenumbers = HARTREE * _finite(values, "the frequencies").ravel()
    check_wavenumbers({str(k): w for k, w in enumerate(wavenumbers)}, "the vibrational data")
    if wavenumbers.max() > 0.1 * HARTREE:
        raise InputError(
            "the frequencies are too high for hartree; give them as pes.freqs has them"
        )
    return wavenumbers


def _finite(data: Any, name: str) -> np.ndarray:
    try:
        values = np.array(data, dtype=float)
    except (TypeError, ValueError):
        values = np.array(np.nan)
    if not np.isfinite(values).all():
        raise InputError(f"{name} must be an array of finite numbers")
    return values
