"""The layouts that are worth a look next to a candidate, the most promising first."""

from collections.abc import Callable, Collection, Iterator

import numpy as np

from rovib_pl.design.problem import Problem
from rovib_pl.design.start import worst_modes
from rovib_pl.encoding.padding import register_size
from rovib_pl.grids.choices import family_choices
from rovib_pl.hamiltonian.grid import tied_modes
from rovib_pl.optimization.candidates import Candidate, Layout


def neighbours(problem: Problem, candidate: Candidate) -> Iterator[Layout]:
    """Moves of many modes at once, by their own errors, and then of a few modes at a time."""
    layout, groups = candidate.layout, _groups(candidate)
    worst = worst_modes(candidate.grid, candidate.by_mode)
    for share in (0.5, 3.0) if candidate.is_sound else (0.5, 0.1):
        yield _balanced(candidate, share * problem.settings.tolerance)
    if not candidate.is_sound:
        yield _resized(layout, worst, _more)
    if len({register_size(size) for size in layout.sizes}) == 1:
        # Modes of one size and family share a change of basis.
        for size in (max(layout.sizes), round(float(np.mean(layout.sizes)) - 0.5)):
            yield layout._replace(sizes=(max(size, 2),) * len(layout.sizes))
    for change in (_fewer, _lower_register):
        yield from (_resized(layout, modes, change) for modes in groups)
    settings, everything = problem.settings, range(len(layout.sizes))
    choices = family_choices(
        problem.molecule, layout.coordinates, count=settings.levels, j=settings.j
    )
    for modes in (worst, everything):
        for place in range(3):  # later families are evenly spaced, and need more points
            families = (
                names[min(place, len(names) - 1)] if mode in modes else layout.families[mode]
                for mode, names in enumerate(choices)
            )
            changed = layout._replace(families=tuple(families))
            yield changed
            if len(groups) == 1:  # so few moves leave time to pair a family with a smaller register
                yield _resized(changed, everything, _lower_register)
    yield _resized(layout, worst if candidate.is_sound else everything, _more)


def with_smallest_grown(layout: Layout) -> Layout:
    """The layout with one more point on the modes that have the fewest."""
    fewest = min(layout.sizes)
    return layout._replace(sizes=tuple(max(size, fewest + 1) for size in layout.sizes))


def _balanced(candidate: Candidate, total: float) -> Layout:
    """The sizes at which each mode would have an equal part of a `total` error in cm^-1.

    A point more is taken to divide a mode's error by four. No mode changes by much over a quarter.
    """
    sizes, errors = np.array(candidate.grid.sizes), np.array(candidate.by_mode)
    for modes in map(list, tied_modes(candidate.grid)):
        errors[modes] = errors[modes].max()
    change, most = np.log(errors * len(sizes) / total + 1e-30) / np.log(4), (sizes + 2) // 4
    sizes = np.maximum(sizes + np.clip(np.rint(change), -most, most).astype(int), 2)
    return candidate.layout._replace(sizes=tuple(sizes.tolist()))


def _groups(candidate: Candidate) -> list[list[int]]:
    """At most three sets of modes that change size together, the most accurate first."""
    groups = sorted(tied_modes(candidate.grid), key=lambda g: max(np.take(candidate.by_mode, g)))
    thirds = np.array_split(np.arange(len(groups)), min(len(groups), 3))
    return [[mode for k in third for mode in groups[k]] for third in thirds]


def _resized(layout: Layout, modes: Collection[int], change: Callable[[int], int]) -> Layout:
    sizes = (change(size) if mode in modes else size for mode, size in enumerate(layout.sizes))
    return layout._replace(sizes=tuple(max(size, 2) for size in sizes))


def _lower_register(size: int) -> int:
    return register_size(size) // 2


def _fewer(size: int) -> int:
    return max(size - max(size // 6, 1), _lower_register(size))


def _more(size: int) -> int:
    """A few more points, within the same register if it has room for any."""
    return min(size + max(size // 4, 1), register_size(size + 1))
