"""Figures, drawn without pyplot so that a user's own figures and back end are left alone."""

import io
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from rovib_pl.cli.tables import figure as short
from rovib_pl.design.results import Result
from rovib_pl.execution.checkpoint import write_atomically
from rovib_pl.optimization.landscape import Landscape, landscape

BLUE, ORANGE, GREY = "#0072b2", "#d55e00", "#b0b0b0"
WAVENUMBERS = "cm$^{-1}$"

_PARAMETERS = {
    "r0": "$R_0$",
    "omega": rf"$\omega$ ({WAVENUMBERS})",
    "centre": "centre",
    "half_width": "half width",
    "theta_max": r"$\theta_\mathrm{max}$",
}
_SHORT = FuncFormatter(lambda value, _: short(float(value)))
_LIGHT_COLOURS = ListedColormap(matplotlib.colormaps["YlGnBu_r"](np.linspace(0.35, 0.93, 128)))
_COLOURED_RANGE = 2.0  # T counts past this many times the least share one colour


def plain(text: str) -> str:
    """A user's text as matplotlib must be given it to show it as it is."""
    return "".join(c if c.isprintable() else " " for c in text).replace("$", r"\$")


def new_figure(width: float, height: float) -> Figure:
    """An empty figure of that size in inches."""
    return Figure(figsize=(width, height), layout="constrained")


def save_figure(figure: Figure, path: Path) -> None:
    """Write the figure in the format of the file's ending, whole or not at all."""
    buffer = io.BytesIO()
    with matplotlib.rc_context({"pdf.fonttype": 42}):
        figure.savefig(buffer, format=path.suffix[1:].lower(), dpi=150)
    write_atomically(path, buffer.getvalue())


def optimisation_figure(result: Result) -> Figure:
    """The descent, the cost over two parameters of the best grid, and qubits against T."""
    figure = new_figure(10, 7.2)
    panels = figure.subplot_mosaic([["zeta", "map"], ["error", "front"]])
    start, best, settings = result.start.costing, result.best.costing, result.best.settings
    figure.suptitle(
        f"{plain(result.best.molecule.name)}, J = {settings.j}, {settings.levels} "
        f"level{'s' * (settings.levels > 1)} within {settings.tolerance:g} {WAVENUMBERS}: "
        f"T count from {short(start.t_count)} to {short(best.t_count)}"
        f"{'' if best.verified else ' (not verified)'}{' (not met)' if result.best.unmet else ''}"
    )
    _draw_descent(panels["zeta"], panels["error"], result)
    _draw_landscape(panels["map"], landscape(result.best) if result.history else None, result)
    _draw_front(panels["front"], result)
    return figure


def _draw_descent(above: Axes, below: Axes, result: Result) -> None:
    for place, trace in reversed(list(enumerate(result.history))):
        colour, width = (GREY, 0.9) if place else (BLUE, 1.8)
        label = {0: trace.layout if len(trace.layout) < 45 else "best", 1: "other candidates"}
        above.plot(trace.effective_zeta_cm1, color=colour, linewidth=width, label=label.get(place))
        below.plot(trace.level_error_cm1, color=colour, linewidth=width)
    below.axhline(result.best.settings.tolerance, color=ORANGE, linestyle="--", label="tolerance")
    above.set(title="(a) The descent", xlabel="step", ylabel=rf"effective $\zeta$ ({WAVENUMBERS})")
    below.set(title="(c) Error of the grid", xlabel="step", yscale="log")
    below.set_ylabel(f"worst level error ({WAVENUMBERS})")
    below.sharex(above)
    above.xaxis.set_major_locator(MaxNLocator(integer=True))
    below.legend(frameon=False)
    if result.history:
        above.legend(frameon=False, reverse=True)
    else:
        _say(above, "no search was made")


def _draw_landscape(axes: Axes, surveyed: Landscape | None, result: Result) -> None:
    if surveyed is None:
        axes.set_title("(b) Cost around the best grid")
        _say(axes, "no two parameters to vary" if result.history else "no search was made")
        return
    x, y = surveyed.values
    if np.isfinite(surveyed.t_count).any():
        least = np.nanmin(surveyed.t_count)
        mesh = axes.pcolormesh(
            x,
            y,
            surveyed.t_count.T,
            norm=LogNorm(least, _COLOURED_RANGE * least),
            cmap=_LIGHT_COLOURS,
            rasterized=True,
        )
        ticks = MaxNLocator(5).tick_values(least, _COLOURED_RANGE * least)
        bar = axes.figure.colorbar(mesh, extend="max", ticks=ticks, format=_SHORT)
        bar.minorticks_off()
        bar.set_label("T count, where the tolerance is met")
    lines = axes.contour(x, y, surveyed.effective_zeta.T, 5, colors="0.2", linewidths=0.6)
    axes.clabel(lines, fmt=lambda value: short(float(value)), fontsize=8)
    axes.plot(*surveyed.design, "*", color=ORANGE, markersize=13, markeredgecolor="white")
    grid = result.best.grid
    kind = grid.coordinates.kinds[grid.labels.index(surveyed.labels[0])]
    unit = {"stretch": " (Å)", "bend": " (rad)", "torsion": " (rad)"}.get(kind, "")
    xlabel, ylabel = (_PARAMETERS[name] + unit * (name != "omega") for name in surveyed.names)
    title = rf"(b) Cost and effective $\zeta$ over {plain(', '.join(surveyed.labels[:4]))}"
    axes.set(title=title, xlabel=xlabel, ylabel=ylabel)


def _draw_front(axes: Axes, result: Result) -> None:
    qubits = [point.logical_qubits for point in result.front]
    t_counts = [float(point.t_count) for point in result.front]
    axes.plot(qubits, t_counts, "o-", color=BLUE, drawstyle="steps-post", label="front")
    for name, design, marker, colour in (
        ("start", result.start, "s", "0.4"),
        ("best", result.best, "*", ORANGE),
    ):
        point = design.costing.logical_qubits, float(design.costing.t_count)
        axes.plot(*point, marker, color=colour, markersize=13 if marker == "*" else 7, label=name)
    if limit := result.best.settings.max_qubits:
        axes.axvline(limit, color="0.4", linestyle=":", label="limit")
    axes.set(title="(d) Qubits against T", xlabel="logical qubits", ylabel="T count", yscale="log")
    low, high = axes.get_ylim()
    if high < 20 * low:
        axes.yaxis.set_major_locator(
            MaxNLocator(5) if high < 4 * low else LogLocator(subs=(1, 2, 5))
        )
        axes.yaxis.set_major_formatter(_SHORT)
        axes.yaxis.set_minor_formatter(NullFormatter())
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend(frameon=False)


def _say(axes: Axes, text: str) -> None:
    axes.text(0.5, 0.5, text, horizontalalignment="center", transform=axes.transAxes, color="0.4")
    axes.tick_params(bottom=False, left=False, labelbottom=False, labelleft=False)
