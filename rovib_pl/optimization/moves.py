"""The layouts that are worth trying next to a candidate, the most promising first."""

from collections.abc import Callable, Collection, Iterator

import numpy as np

from rovib_pl.design.problem import Problem
from rovib_pl.design.start import worst_modes
from rovib_pl.encoding.padding import register_size
from rovib_pl.grids.choices import family_choices
from rovib_pl.hamiltonian.grid import tied_modes
from rovib_pl.optimization.candidates import Candidate, Layout

_FEWEST_POINTS = 2
_MOST_GROUPS = 5  # with more, modes of one kind move together
_FAMILIES_TRIED = 3  # the rest are evenly spaced, and need more points for a bound state
_SPARE, _TIGHT = 0.05, 0.2  # shares of the room for error


def cheaper(problem: Problem, candidate: Candidate) -> Iterator[Layout]:
    """Moves from a candidate that meets the tolerance."""
    layout, groups = candidate.layout, _groups(candidate)
    everything = range(len(layout.sizes))
    # A register of one qubit less halves the tables, and like modes share a change of basis.
    for modes in groups:
        if min(layout.sizes[mode] for mode in modes) > 8:
            yield _resized(layout, modes, _lower_register)
    if len(groups) > 2:  # too many modes to find the way down one at a time
        yield _resized(layout, everything, lambda size: _fewer(_fewer(size)))
    if candidate.used < _SPARE or len(groups) > 2:
        yield _resized(layout, everything, _fewer)
    if len({register_size(size) for size in layout.sizes}) == 1:
        yield _resized(layout, everything, lambda _: max(layout.sizes))
    for modes in groups:
        yield _resized(layout, modes, _fewer)
    for modes in groups:
        yield _resized(layout, modes, _lower_register)
    if candidate.used > _TIGHT:
        yield from more_accurate(problem, candidate)


def more_accurate(problem: Problem, candidate: Candidate) -> Iterator[Layout]:
    """Moves that go at the modes which a candidate's error is put down to."""
    layout, modes = candidate.layout, worst_modes(candidate.grid, candidate.by_mode)
    settings = problem.settings
    choices = family_choices(
        problem.molecule, layout.coordinates, count=settings.levels, j=settings.j
    )
    yield _resized(layout, modes, _more)
    for place in reversed(range(_FAMILIES_TRIED)):
        families = [
            names[min(place, len(names) - 1)] if mode in modes else layout.families[mode]
            for mode, names in enumerate(choices)
        ]
        yield layout._replace(families=tuple(families))
    yield _resized(layout, range(len(layout.sizes)), _more)


def _groups(candidate: Candidate) -> list[tuple[int, ...]]:
    """The sets of modes that change size together, the least to by_mode first."""
    groups, kinds = tied_modes(candidate.grid), candidate.grid.coordinates.kinds
    if len(groups) > _MOST_GROUPS:
        groups = [tuple(m for m, own in enumerate(kinds) if own == k) for k in dict.fromkeys(kinds)]
        groups.append(tuple(np.argsort(candidate.by_mode)[: len(kinds) // 3].tolist()))
    return sorted(groups, key=lambda modes: np.take(candidate.by_mode, modes).max())


def _resized(layout: Layout, modes: Collection[int], change: Callable[[int], int]) -> Layout:
    sizes = (change(size) if mode in modes else size for mode, size in enumerate(layout.sizes))
    return layout._replace(sizes=tuple(max(size, _FEWEST_POINTS) for size in sizes))


def _lower_register(size: int) -> int:
    return register_size(size) // 2


def _fewer(size: int) -> int:
    return max(size - max(size // 6, 1), _lower_register(size))


def _more(size: int) -> int:
    """A few more points, within the same register if it has room for any."""
    return min(size + max(size // 5, 1), register_size(size + 1))
