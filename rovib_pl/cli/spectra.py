"""The figure of a simulation: what was read from the device, and each level found in it."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rovib_pl.cli.plots import BLUE, GREY, ORANGE, WAVENUMBERS, new_figure, plain
from rovib_pl.simulation import Simulation

_MOST_PEAKS = 4  # more panels would be too narrow to read
_PEAK_REACH = 5  # standard deviations on each side: the tails against the detail of the peak


def simulation_figure(simulation: Simulation) -> Figure:
    """Above, the histogram of the readings or the moments' spectrum. Below, the levels."""
    design, figure = simulation.design, new_figure(9, 6)
    figure.suptitle(
        f"{plain(design.molecule.name)}, J = {design.settings.j}, on {simulation.device} "
        f"with {simulation.wires} wires"
    )
    rows = figure.add_gridspec(2, 1)
    above, below = figure.add_subfigure(rows[0]), figure.add_subfigure(rows[1])
    whole = above.subplots()
    if simulation.readings:
        peaks = min(len(simulation.energies), _MOST_PEAKS)
        _draw_readings(whole, below.subplots(1, peaks, squeeze=False)[0], simulation)
    else:
        _draw_spectrum(whole, simulation)
        _draw_differences(below.subplots(), simulation)
    whole.set_xlabel(f"energy ({WAVENUMBERS})")
    whole.set_ylim(0, 1.2 * whole.get_ylim()[1])
    whole.legend(frameon=False, loc="upper right", ncols=2)
    return figure


def _draw_readings(whole: Axes, peaks: Sequence[Axes], simulation: Simulation) -> None:
    runs, reference = simulation.readings, simulation.design.reference.energies
    energies, weights, widths = np.hstack([(r.energies, r.weights, r.resolutions) for r in runs])
    if simulation.algorithm == "slepian":  # its readings are too fine to draw one by one
        costing, spacing = simulation.design.costing, np.pi / (2 * runs[0].steps)
        angles = np.arccos(np.clip((energies - costing.shift) / costing.zeta, -1, 1))
        energies = costing.shift + costing.zeta * np.cos(spacing * np.round(angles / spacing))
    energies, first, same = np.unique(energies, return_index=True, return_inverse=True)
    weights, widths = np.bincount(same, weights) / len(runs), widths[first]
    whole.vlines(energies, 0, weights, color=BLUE, label="readings")
    found = simulation.energies
    whole.plot(found, 0 * found, "^", color=ORANGE, clip_on=False, label="levels found")
    whole.set_title(f"{simulation.algorithm.capitalize()} phase estimation, {runs[0].steps} steps")
    whole.set_ylabel("share of all shots")
    for level, (axes, true) in enumerate(zip(peaks, reference, strict=False)):
        width = float(np.interp(true, energies, widths))
        near = abs(energies - true) < _PEAK_REACH * width
        axes.bar(energies[near] - true, weights[near], width=0.7 * width, color=BLUE)
        axes.axvline(found[level] - true, color=ORANGE, label="mean")
        axes.set(title=f"level {level}", xlim=(-_PEAK_REACH * width, _PEAK_REACH * width))
        axes.set_xlabel(f"reading $-$ {true:.2f} ({WAVENUMBERS})")
    peaks[0].set_ylabel("share of all shots")
    peaks[0].legend(frameon=False)


def _draw_spectrum(axes: Axes, simulation: Simulation) -> None:
    """The moments' own cosine series, damped so that each level is a bell."""
    assert simulation.moments is not None
    costing, found = simulation.design.costing, simulation.energies
    series = np.trace(simulation.moments.moments, axis1=1, axis2=2) / len(
        simulation.moments.moments[0]
    )
    orders = np.arange(len(series))
    series = series * np.exp(-((2.5 * orders / len(series)) ** 2)) * np.where(orders, 2, 1)
    first, last = np.arccos(np.clip((found[[0, -1]] - costing.shift) / costing.zeta, -1, 1))
    margin = 12 / len(series)
    phases = np.linspace(min(first + margin, np.pi), max(2 * last - first - 2 * margin, 0), 600)
    density = np.cos(np.outer(phases, orders)) @ series / np.pi
    energies = costing.shift + costing.zeta * np.cos(phases)
    axes.fill_between(energies, density, color=GREY, label="the moments' cosine series")
    axes.vlines(found, 0, density.max(), color=BLUE, label="levels resolved from the moments")
    axes.set_title(f"Spectrum of the trial states, {simulation.moments.steps} steps")
    axes.set_ylabel("weight per radian of phase")


def _draw_differences(axes: Axes, simulation: Simulation) -> None:
    costing, count = simulation.design.costing, len(simulation.energies)
    reference = simulation.design.reference.energies[:count]
    axes.axhline(0, color=GREY)
    if costing.verified:
        encoded = costing.energies[:count] - reference
        axes.plot(encoded, "o", mfc="none", ms=11, color=ORANGE, label="encoded operator")
    axes.plot(simulation.energies - reference, "o", color=BLUE, label="simulated")
    axes.set(title="Against the classical levels", xlabel="level", xlim=(-0.5, count - 0.5))
    axes.set_ylabel(f"difference ({WAVENUMBERS})")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.margins(y=0.25)
    axes.legend(frameon=False)
