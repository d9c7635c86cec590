"""Published surfaces too long to be built in, each made from its parsed reference file."""

import functools

import numpy as np

from rovib_pl._arrays import namespace
from rovib_pl.molecules.assembly import assemble
from rovib_pl.molecules.files.text import File
from rovib_pl.molecules.molecule import Model, Molecule
from rovib_pl.molecules.surfaces.chunks import chunked
from rovib_pl.molecules.surfaces.measures import angle, bond, cosine, dihedral, dot, length
from rovib_pl.molecules.surfaces.polynomial import Polynomial
from rovib_pl.molecules.units import BOHR
from tests.molecules.geometries import triatomic


def h2co(data):
    """Formaldehyde from h2co_ayty.json. Atoms: C, O, H, H."""
    series, parameters = _polynomial(data["terms"]), data["parameters"]

    def energy(x):
        xp = namespace(x)
        fold = 1 + xp.cos(dihedral(x, 2, 0, 1, 3))
        co, ch, bend = (_power_series(parameters[k], fold) for k in ("R_ref", "r_ref", "theta_ref"))
        bonds = [1 - xp.exp(rest - bond(x, 0, atom)) for atom, rest in ((1, co), (2, ch), (3, ch))]
        return series([*bonds, angle(x, 1, 0, 2) - bend, angle(x, 1, 0, 3) - bend, fold])

    return _molecule("h2co", data, energy)


def ph3(data):
    """Phosphine from ph3_trove.json. Atoms: P, H, H, H."""
    series, parameters = _polynomial(data["terms"]), data["parameters"]
    reference = 2 / np.sqrt(3) * np.sin(np.radians(parameters["alpha_ref_deg"]) / 2)

    def energy(x):
        xp = namespace(x)
        a1, a2, a3 = angle(x, 2, 0, 3), angle(x, 1, 0, 3), angle(x, 1, 0, 2)
        umbrella = reference - xp.minimum(1, 2 / np.sqrt(3) * xp.sin((a1 + a2 + a3) / 6))
        bends = [(2 * a1 - a2 - a3) / np.sqrt(6), (a2 - a3) / np.sqrt(2), umbrella]
        return series(_morse_bonds(x, parameters) + bends)

    return _molecule("ph3", data, energy)


def ch4(data):
    """Methane from ch4_trove.json. Atoms: C, H, H, H, H."""
    series = _polynomial(data["terms"])

    def energy(x):
        a12, a13, a14, a23, a24, a34 = (
            angle(x, i, 0, j) for i in range(1, 5) for j in range(i + 1, 5)
        )
        bends = [
            (2 * a12 - a13 - a14 - a23 - a24 + 2 * a34) / np.sqrt(12),
            (a13 - a14 - a23 + a24) / 2,
            (a24 - a13) / np.sqrt(2),
            (a23 - a14) / np.sqrt(2),
            (a34 - a12) / np.sqrt(2),
        ]
        return series(_morse_bonds(x, data["parameters"]) + bends)

    return _molecule("ch4", data, energy)


def ch3cn(data):
    """Acetonitrile's quartic force field from ch3cn_qff.json, in dimensionless normal modes."""
    wavenumbers = np.array(data["harmonic_wavenumbers"])
    modes = len(wavenumbers)
    harmonic = np.column_stack([2 * np.eye(modes), wavenumbers / 2])
    series = _polynomial(np.vstack([harmonic, data["terms"]]))
    labels = tuple(f"q{mode + 1}" for mode in range(modes))
    surface = chunked(lambda q: series(q.T))
    return Model("ch3cn", labels, (None,) * modes, np.diag(wavenumbers), np.zeros(modes), surface)


def water_ps1997(data, deuterated=(False, False)):
    """Partridge-Schwenke water from surface_h2o_ps1997.json. Atoms: O, then H or D twice."""
    p = data["parameters"]
    first, second = deuterated
    series = _polynomial(
        [row for i, j, k, c in p["terms"] for row in ([i, j, k, c], [j, i, k, c])]
        + [[i, j, k, c * first] for i, j, k, c in p["mass_terms"]]
        + [[j, i, k, c * second] for i, j, k, c in p["mass_terms"]]
    )
    bend = np.radians(p["theta_ref_deg"])

    def energy(x):
        xp = namespace(x)
        bonds = bond(x, 0, 1), bond(x, 0, 2)
        three_body = series(
            [r / p["r_ref"] - 1 for r in bonds] + [cosine(x, 1, 0, 2) - np.cos(bend)]
        )
        damping = xp.exp(-p["beta"] * sum((r - p["r_ref"]) ** 2 for r in bonds))
        morse = sum(p["D"] * ((1 - xp.exp(-p["a"] * (r - p["r0"]))) ** 2 - 1) for r in bonds)
        repulsion = p["A"] * xp.exp(-p["b"] * (bond(x, 1, 2) - 1))
        return p["V0"] + three_body * damping + morse + repulsion

    symbols = ("O", *("D" if heavy else "H" for heavy in deuterated))
    masses = tuple(data["masses"]["values_u"][symbol] for symbol in symbols)
    geometry = triatomic(p["r_ref"], p["r_ref"], bend)[0]
    return Molecule("water_ps1997", symbols, masses, geometry, chunked(energy))


def hcn(data, ceiling=60000.0):
    """HCN from surface_hcn_vqzano.json. Atoms: H, C, N. The ceiling tames its 100-hartree walls."""
    masses = tuple(data["masses"]["values_u"][symbol] for symbol in "HCN")
    share = masses[2] / (masses[1] + masses[2])
    jacobi_energy = _hcn_in_jacobi_coordinates(data["parameters"])

    def energy(x):
        xp = namespace(x)
        axis = (x[:, 1] - x[:, 2]) / BOHR
        arm = (x[:, 0] - x[:, 1]) / BOHR + share * axis
        normal = xp.cross(axis, arm)
        gamma = xp.arctan2(xp.sqrt(dot(normal, normal) + 1e-100), dot(axis, arm))
        return jacobi_energy(length(axis), length(arm), gamma)

    minimum = data["equilibrium"]["minima"][0]
    heights = [minimum["q2"], share * minimum["q1"], (share - 1) * minimum["q1"]]
    geometry = BOHR * np.outer(heights, [0.0, 0.0, 1.0])
    return Molecule("hcn", tuple("HCN"), masses, geometry, chunked(energy), ceiling=ceiling)


def _hcn_in_jacobi_coordinates(p):
    # Legendre polynomials become plain powers, so that one series serves.
    to_powers = np.zeros((7, 7))
    for degree, unit in enumerate(np.eye(7)):
        to_powers[degree, : degree + 1] = np.polynomial.legendre.leg2poly(unit)
    main, morph = _dense(np.array(p["C"]) @ to_powers), _dense(np.array(p["morph"]))
    corrections = _dense(np.array(p["rel"]) * p["cm-1_per_hartree"])
    adiabatic = _dense(np.array(p["dboc"]))

    def energy(r, arm, gamma):
        xp = namespace(r)

        def skewed_sine(a):
            return xp.sin(a) + p["s"] * xp.sin(2 * a)

        skew = skewed_sine(gamma) ** 4
        r1, arm1 = r + _power_series(p["dr"], skew), arm + _power_series(p["dR"], skew)
        g = gamma + p["dg"] * skew**4
        x = xp.cos(g)
        off_path = arm1 - _power_series(p["path"], x)
        arm2 = arm1 + xp.exp(-((0.6 * (g - 3.1415927)) ** 6)) * morph([off_path, x])
        rest_arm = _power_series(p["Re"][:3], x) + p["Re"][3] * x**2 * r1
        big = 1 - xp.exp(-_power_series(p["beta_R"], x) * (arm2 / rest_arm - 1))
        small = 1 - xp.exp(-p["beta_r"] * (r1 / _power_series(p["re"], x) - 1))
        u = main([big, small, x]) + p["e1"] * (xp.arctan(15 * (g - 1.2)) + 1.5708)
        u = u + p["e2"] * skewed_sine(g) ** 16
        walled = (arm <= 1) | (arm >= 7) | (r <= 1.7) | (r >= 3.5)
        walled |= (x > 0.071) & (x <= 0.969) & (arm <= _power_series(p["inner_wall"], x) - 0.8)
        for far, edge in p["outer_walls"]:
            walled |= (arm >= far) & (x <= edge)
        u = xp.where(walled, 100.0, u) + p["shift"] + p["rel0"]
        small_terms = p["dboc0"] + corrections([arm, r, x]) + adiabatic([arm, r, x])
        return u * p["cm-1_per_hartree"] + small_terms

    return energy


def _molecule(name, data, energy):
    geometry = np.array(data["equilibrium"]["cartesian"])
    return Molecule(name, tuple(data["atoms"]), tuple(data["masses"]), geometry, chunked(energy))


def _polynomial(rows):
    rows = np.asarray(rows)
    return Polynomial.from_terms(rows[:, :-1], rows[:, -1])


def _dense(coefficients):
    return Polynomial.from_terms(list(np.ndindex(coefficients.shape)), coefficients.ravel())


def _power_series(coefficients, x):
    return functools.reduce(lambda total, c: total * x + c, reversed(coefficients))


def _morse_bonds(x, parameters):
    lengths = [bond(x, 0, atom) for atom in range(1, x.shape[1])]
    return [1 - namespace(x).exp(-parameters["a"] * (r - parameters["r_ref"])) for r in lengths]


def beh(data):
    """BeH on the tabulated curve of diatomics.json, with its nuclear masses."""
    curve = data["BeH_tabulated"]
    text = "\n".join(f"{r} {energy}" for r, energy in curve["grid"])
    tables = {
        "molecule": {"name": "beh", "symbols": ["Be", "H"], "masses": curve["masses_u"]},
        "potential": {"table": "beh.txt"},
    }
    return assemble(tables, {"table": File("beh.txt", text.encode())}, None)
