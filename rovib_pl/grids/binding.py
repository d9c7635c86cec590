"""Checks that the wanted levels are bound, and the messages if they are not."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rovib_pl.errors import InputError
from rovib_pl.grids.choices import lowest_sums
from rovib_pl.grids.fitting import line_levels
from rovib_pl.molecules.coordinates.system import Coordinates
from rovib_pl.molecules.equilibrium import equilibrium
from rovib_pl.molecules.molecule import Model, Molecule
from rovib_pl.wells.profiles import Profile, profiles_of


@dataclass(frozen=True)
class Barrier:
    """The lowest way out of the well, `height` cm^-1 above the ground state.

    `place` says where it is, and `fault` what is wrong with the surface behind it, if anything.
    """

    height: float
    place: str
    fault: str
    verdict: str = "are bound"

    def error(self, count: int, bound: str) -> InputError:
        remedy = (
            "lower J, or check the surface and its units" if self.height <= 0 else "ask for fewer"
        )
        cause = f"and beyond that {self.fault}" if self.fault else f"and levels off; {remedy}"
        return InputError(
            f"{count} levels were asked for, but only {bound} {self.verdict}: "
            f"the potential rises by {self.place}, {cause}"
        )


def lowest_barrier(coordinates: Coordinates, profiles: Sequence[Profile]) -> Barrier:
    barriers = [Barrier(np.inf, "", "")]
    for label, profile in zip(coordinates.labels, profiles, strict=True):
        for end, at_pole in zip((0, -1), profile.poles(np.inf), strict=True):
            if not (at_pole or profile.wraps):
                height, fault = profile.values[end], profile.faults[end]
                place = f"{height:.6g} cm^-1 up to {label} = {profile.points[end]:.4f}"
                is_edge = fault and not profile.falls[end]
                verdict = "lie below the end of the surface" if is_edge else "are bound"
                barriers.append(Barrier(height - line_levels(profile)[0], place, fault, verdict))
    return min(barriers, key=lambda barrier: barrier.height)


def refuse_unbound(
    coordinates: Coordinates, profiles: Sequence[Profile], count: int, j: int
) -> None:
    """Raise if the modes' own levels leave no doubt that fewer than `count` levels are bound."""
    barrier, ladders = lowest_barrier(coordinates, profiles), [line_levels(p) for p in profiles]
    sums = lowest_sums([ladder - ladder[0] for ladder in ladders], count)
    if all(
        barrier.height > p.energy - ladder[0] for p, ladder in zip(profiles, ladders, strict=True)
    ):
        return
    bound = np.count_nonzero(sums < barrier.height)
    if len(profiles) == 1 and bound < count:
        raise barrier.error(count, str(bound))
    if 2 * bound * (2 * j + 1) < count:
        raise barrier.error(count, f"about {bound * (2 * j + 1)}")


def refuse_above_barrier(
    coordinates: Coordinates, profiles: Sequence[Profile], energies: np.ndarray
) -> None:
    """Raise if some of the levels that were found lie above the lowest way out of the well."""
    barrier = lowest_barrier(coordinates, profiles)
    bound = np.count_nonzero(energies - energies[0] < barrier.height)
    if bound < len(energies):
        raise barrier.error(len(energies), str(bound))


def is_metastable(profiles: Sequence[Profile]) -> bool:
    """Whether the states come near enough to the top of a barrier to feel what lies behind it."""
    return any(p.falls[end] and p.decays[end] < 7 for p in profiles for end in (0, -1))


def further_scan(coordinates: Coordinates, profiles: Sequence[Profile], factor: float) -> str:
    """How far the surface must be known for the effect of its nearest end to fall by `factor`.

    That effect goes as the states' density there, which is taken to keep its present rate of decay.
    """
    ends = [(mode, end) for mode, p in enumerate(profiles) for end in (0, -1) if not p.wraps]
    ends = [(m, end) for m, end in ends if not profiles[m].poles(np.inf)[end]] or [(0, -1)]
    mode, end = min(ends, key=lambda pair: profiles[pair[0]].decays[pair[1]])
    profile, label = profiles[mode], coordinates.labels[mode]
    point, excess = profile.points[end], max(profile.values[end] - profile.energy, profile.quantum)
    further = np.log(factor) / (2 * np.sqrt(2 * excess / profile.metric))
    target = point + np.copysign(further, point - profile.centre)
    return f"extend it from {label} = {point:.4g} to about {target:.3g}"


def refuse_resonances(
    molecule: Molecule | Model, coordinates: Coordinates, energies: np.ndarray, j: int
) -> None:
    """Raise if only the centrifugal barrier holds some of a diatomic's levels."""
    heights = energies - equilibrium(molecule).energy
    (curve,) = profiles_of(molecule, coordinates, float(heights[-1]), 0)
    bound = np.count_nonzero(heights < curve.values[-1])
    if bound < len(energies) and not curve.faults[-1]:
        raise InputError(
            f"{len(energies)} levels were asked for, but only {bound} are bound at J = {j}: the "
            f"others lie above dissociation, {curve.values[-1]:.6g} cm^-1 over the minimum, behind "
            "the centrifugal barrier; ask for fewer or lower J"
        )
