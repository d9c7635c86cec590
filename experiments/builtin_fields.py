"""Compute the built-in quartic force fields with GFN2-xTB.

The .npz files that this writes are those of rovib_pl/molecules/catalogue.
"""

import dataclasses
import itertools
from concurrent.futures import Executor
from pathlib import Path

import numpy as np
from scipy.optimize import root
from scipy.spatial.transform import Rotation

from experiments._calculators import LEVEL, xtb
from experiments._shared import table, write_report
from rovib_pl.molecules.calculators.fitting import quartic_errors, quartic_field
from rovib_pl.molecules.calculators.normal_modes import NormalModes, slope_and_curvature, vibrations
from rovib_pl.molecules.calculators.samples import Samples, calculation_of
from rovib_pl.molecules.force_fields.field import ForceField, from_derivatives
from rovib_pl.molecules.isotopes import atomic_masses
from rovib_pl.molecules.units import HBAR_SQUARED

STEP = 0.08  # in dimensionless coordinates: longer adds higher orders, and shorter the SCF's noise
SMALLEST_TERM = 0.01  # cm^-1
MIRRORS = [np.diag(1.0 - 2 * axis) for axis in np.eye(3)]


def ring(count, radius, height=0.0):
    angles = 2 * np.pi * np.arange(count) / count
    return [[radius * np.cos(a), radius * np.sin(a), height] for a in angles]


def acetonitrile(x):
    return np.array([[0, 0, 0], [0, 0, x[0]], [0, 0, x[1]], *ring(3, x[2], x[3])])


def benzene(x):
    return np.array(ring(6, x[0]) + ring(6, x[1]))


def ammonia(x):
    return np.array([[0, 0, 0], *ring(3, x[0], x[1])])


# Symbols, the geometry as a linear function of a few lengths, their first values, the order of the
# rotation about z, and the mirror planes among those normal to x, y and z.
MOLECULES = {
    "acetonitrile-xtb": ("CCNHHH", acetonitrile, [1.44, 2.58, 1.02, -0.37], 3, MIRRORS[1:2]),
    "benzene-xtb": ("C" * 6 + "H" * 6, benzene, [1.385, 2.465], 6, MIRRORS),
}
QUICK = {"ammonia-xtb": ("NHHH", ammonia, [0.94, -0.36], 3, MIRRORS[1:2])}


def run(quick: bool, output: Path, executor: Executor | None = None) -> None:
    rows = []
    for name, (symbols, shape, start, order, mirrors) in (QUICK if quick else MOLECULES).items():
        samples = Samples(calculation_of(list(symbols), xtb()), None, executor)
        geometry = _minimum(samples, shape, start)
        turns = [Rotation.from_rotvec([0, 0, 2 * np.pi * k / order]) for k in range(order)]
        flips = [np.diag(np.prod([np.diag(m) for m in chosen] + [np.ones(3)], axis=0))
                 for size in range(len(mirrors) + 1)
                 for chosen in itertools.combinations(mirrors, size)]  # fmt: skip
        group = [_action(geometry, turn.as_matrix() @ flip) for turn in turns for flip in flips]
        masses = np.array(atomic_masses(list(symbols)))
        modes = _modes(samples, masses, geometry, group, [_action(geometry, m) for m in mirrors])
        raw = quartic_field(samples, modes, coupling=4, step=STEP)
        full = _symmetrised(raw, modes, group)
        field = _two_mode_quartics(full)
        np.savez_compressed(output / f"{name}.npz", **field.to_arrays())
        noise = max(abs(c - full.terms.get(k, 0)) for k, c in raw.terms.items() if len(k) > 2)
        zero = samples.at(geometry[None], "the minimum").energies[0]
        (_, rms, shift), (*_, of_full) = (
            quartic_errors(samples, modes, zero, f) for f in (field, full)
        )
        sizes = len(modes.wavenumbers), len(field.terms), len(samples.used)
        extremes = (f"{w:.1f}" for w in modes.wavenumbers[[0, -1]])
        rows.append([name, *sizes, *extremes, noise, rms, shift, of_full])
    write_report(
        output,
        "builtin_fields",
        "The built-in force fields",
        f"Quartic fields in rectilinear normal coordinates, from the energies and forces of "
        f"{LEVEL} at steps of {STEP} in the dimensionless coordinates. The constants are averaged "
        f"over the point group, and those under {SMALLEST_TERM} cm^-1 are dropped. All energies "
        "are in cm^-1.",
        "The fields have every cubic term, and the quartic terms in one or two modes, where a "
        "degenerate pair counts as one mode. Those are all that the fundamentals need at second "
        "order. With the other quartic terms, the holes of the polynomial come so near to the "
        "minimum that the levels leak into them on five points a mode.",
        table(
            [
                *("field", "modes", "anharmonic terms", "calls", "lowest mode", "highest mode"),
                *(
                    "largest change by symmetry",
                    "rms error",
                    "first-order level shift",
                    "with all terms",
                ),
            ],
            rows,
        ),
        "The last three columns compare the field with the calculator itself, on 200 unused "
        "points of the ground state's distribution. They measure what a quartic field leaves out. "
        "The method's own error against experiment comes on top.",
    )


def _two_mode_quartics(field):
    """The field without quartic terms in over two degenerate sets, which keeps its symmetry."""
    sets = np.cumsum(np.diff(field.wavenumbers, prepend=0) > 1e-6)
    terms = {k: c for k, c in field.terms.items() if len(k) == 3 or len(set(sets[list(k)])) <= 2}
    return dataclasses.replace(field, terms=terms)


def _minimum(samples, shape, start):
    directions = np.array([shape(unit) for unit in np.eye(len(start))], dtype=float)

    def slopes(x):
        return np.tensordot(directions, samples.at(shape(x)[None], "the minimum").gradients[0], 2)

    found = root(slopes, start, options={"eps": 1e-8})
    assert np.abs(found.fun).max() < 0.1, found
    return shape(found.x)


def _action(geometry, matrix):
    """A symmetry operation as a matrix on flattened displacements."""
    distances = np.linalg.norm(geometry[:, None] - geometry @ matrix.T, axis=2)
    return np.kron(distances < 1e-6, matrix)


def _modes(samples, masses, geometry, group, mirrors):
    """Normal modes that are even or odd in each mirror plane, so that most constants vanish."""
    basis = vibrations(masses, geometry).reshape(-1, geometry.size)
    cartesian = np.eye(geometry.size).reshape(-1, *geometry.shape)
    hessian = slope_and_curvature(samples, geometry, cartesian / 5)[1] * 25
    roots = np.repeat(np.sqrt(masses), 3)
    weighted = HBAR_SQUARED * hessian / np.outer(roots, roots)
    symmetric = np.mean([g @ weighted @ g.T for g in group], axis=0)
    splitting = sum(2**k * mirror for k, mirror in enumerate(mirrors))  # commutes with the Hessian
    vectors = np.linalg.eigh(basis @ (symmetric + splitting) @ basis.T)[1].T @ basis
    wavenumbers = np.sqrt(np.einsum("ki,ij,kj->k", vectors, symmetric, vectors))
    return NormalModes(masses, geometry, wavenumbers, vectors.reshape(-1, *geometry.shape))


def _symmetrised(field: ForceField, modes: NormalModes, group) -> ForceField:
    """The cubic and quartic terms, averaged over the group as tensors of derivatives."""
    vectors = modes.vectors.reshape(len(modes.vectors), -1)
    count, terms = len(vectors), {}
    for order in (3, 4):
        keys = list(itertools.combinations_with_replacement(range(count), order))
        factors = np.array(list(from_derivatives(dict.fromkeys(keys, 1.0)).values()))
        derivatives = np.array([field.terms.get(key, 0.0) for key in keys]) / factors
        tensor, index = np.zeros((count,) * order), np.array(keys).T
        for permutation in itertools.permutations(index):
            tensor[permutation] = derivatives
        mean = np.zeros_like(tensor)
        for operation in group:
            turned = tensor
            for _ in range(order):
                turned = np.tensordot(turned, vectors @ operation @ vectors.T, axes=(0, 1))
            mean += turned / len(group)
        terms |= dict(zip(keys, (mean[tuple(index)] * factors).round(5).tolist(), strict=True))
    kept = {key: value for key, value in terms.items() if abs(value) >= SMALLEST_TERM}
    return dataclasses.replace(field, terms=kept)
