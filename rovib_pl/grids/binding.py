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

    def error(self, count: int, bound: str) -> InputError:
        remedy = (
            "lower J, or check the surface and its units" if self.height <= 0 else "ask for fewer"
        )
        cause = f"and beyond that {self.fault}" if self.fault else f"and levels off; {remedy}"
        return InputError(
            f"{count} levels were asked for, but only {bound} are bound: "
            f"the potential rises by {self.place}, {cause}"
        )


def lowest_barrier(coordinates: Coordinates, profiles: Sequence[Profile]) -> Barrier:
    barriers = [Barrier(np.inf, "", "")]
    for label, profile in zip(coordinates.labels, profiles, strict=True):
        for end, at_pole in zip((0, -1), profile.poles(np.inf), strict=True):
            if not (at_pole or profile.wraps):
                height = profile.values[end]
                place = f"{height:.6g} cm^-1 up to {label} = {profile.points[end]:.4f}"
                barriers.append(
                    Barrier(height - line_levels(profile)[0], place, profile.faults[end])
                )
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
