"""Methane's kinetic norm on the paper's kind of grid: over R0 and omega, theta_max, and J."""

import dataclasses
from pathlib import Path

import numpy as np

from experiments._shared import paper_tables, table, write_report
from rovib_pl import Grid, InputError, builtin, start_grid
from rovib_pl.cli.plots import BLUE, ORANGE, WAVENUMBERS, new_figure, save_figure
from rovib_pl.encoding.norm import zeta
from rovib_pl.hamiltonian.build import kinetic_terms
from rovib_pl.hamiltonian.grid import check_layout
from rovib_pl.hamiltonian.terms import Hamiltonian
from rovib_pl.molecules.units import HBAR_SQUARED

METHANE = builtin("methane")
FAMILIES = ["hermite"] * 4 + ["legendre"] * 3 + ["lobatto"] * 2
METHODS = {"fbr-dvr": ORANGE, "auto": BLUE}


def run(quick: bool, output: Path) -> None:
    size, samples = (8, 3) if quick else (128, 9)
    blank = start_grid(METHANE, coordinates="radau", sizes=8, families=FAMILIES)

    def norm(r0: float, omega: float, window: float, j: int = 20, method: str = "fbr-dvr") -> float:
        return _kinetic_norm(_paper_grid(blank, size, r0, omega, window), j, method)

    radii, omegas = np.linspace(1.5, 3.5, samples), np.geomspace(4000, 16000, samples)
    windows = np.linspace(0.1, 0.9, samples)
    over_stretches = [[norm(r0, omega, 0.9) for r0 in radii] for omega in omegas]
    over_windows = {m: [norm(1.5, 5000, w, method=m) for w in windows] for m in METHODS}

    figure = new_figure(10, 3.9)
    left, right = figure.subplots(1, 2)
    filled = left.contourf(radii, omegas, np.log10(over_stretches), 12)
    figure.colorbar(filled, label=rf"$\log_{{10}} \zeta_K$ ({WAVENUMBERS})")
    left.set(xlabel="$R_0$ (Å)", ylabel=rf"$\omega$ ({WAVENUMBERS})")
    left.set_title(r"(a) fbr-dvr, $\theta_\mathrm{max} = 0.9\,\pi/2$")
    for method, colour in METHODS.items():
        right.semilogy(windows, over_windows[method], "o-", color=colour, label=method)
    right.set(xlabel=r"$\theta_\mathrm{max}$ / ($\pi/2$)", ylabel=rf"$\zeta_K$ ({WAVENUMBERS})")
    right.set_title(rf"(b) $R_0$ = 1.5 Å, $\omega$ = 5000 {WAVENUMBERS}")
    right.legend(frameon=False)
    save_figure(figure, output / "methane_norms.png")

    printed = paper_tables()["tab:norm_estimates_ch4_2"]["rows"]
    rows = [
        (j, row["norm"], *(norm(1.65, 5000, 0.5, j, method) for method in METHODS))
        for j, row in zip((20,) if quick else (20, 400), printed, strict=False)
    ]
    write_report(
        output,
        "methane_norms",
        "Methane's kinetic norm",
        f"In cm^-1, on {size} points a mode (the paper has 128), with R0 = 1.65 angstrom, omega = "
        "5000 cm^-1 for a mass of 1 Da, and angular windows of width theta_max = 0.5 pi / 2.",
        table(["J", "Paper", "Ours, fbr-dvr", "Ours, auto"], rows),
        "The paper differentiates in cos(theta), whose momentum has a norm of about n^2 / pi, and "
        "omits the factor 1/2. Ours differentiates in theta, on a window centred at the minimum, "
        "in Radau coordinates with Legendre bends and Lobatto torsions. "
        "The paper states no centre and gives its maps as figures alone, so those have no values "
        "to compare.",
        "![The norm over R0 and omega, and over theta_max, at J = 20](methane_norms.png)",
    )


def _paper_grid(blank: Grid, size: int, r0: float, omega: float, window: float) -> Grid:
    """The paper's theta_max, `window` times pi / 2, is the whole width of an angle's range."""
    bases = []
    for basis in blank.bases:
        larger = dataclasses.replace(basis, size=size)
        if basis.family == "hermite":
            bases.append(larger.placed(r0, np.sqrt(HBAR_SQUARED / omega)))
        else:
            bases.append(larger.placed(basis.centre, window * np.pi / 4))
    return dataclasses.replace(blank, bases=tuple(bases))


def _kinetic_norm(grid: Grid, j: int, method: str) -> float:
    try:
        check_layout(METHANE, grid)
    except InputError:  # the grid reaches R <= 0
        return np.nan
    kinetic = tuple(kinetic_terms(METHANE, grid, grid.axes, j))
    transforms = (*(basis.rule.transform for basis in grid.bases), np.eye(2 * j + 1))
    return float(zeta(Hamiltonian((*grid.sizes, 2 * j + 1), (), kinetic, transforms), method))
