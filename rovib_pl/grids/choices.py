"""Which coordinates, frame and bases suit a molecule, and how high its wanted levels reach."""

from collections.abc import Sequence
from functools import lru_cache
from math import ceil

import numpy as np

from rovib_pl.dvr.basis import POLAR_FAMILIES
from rovib_pl.errors import InputError
from rovib_pl.grids.fitting import boundary_family, line_levels, resolving_size
from rovib_pl.hamiltonian.request import check_request
from rovib_pl.molecules.coordinates import construction
from rovib_pl.molecules.coordinates.construction import ZMatrix
from rovib_pl.molecules.coordinates.system import Coordinates, Direct, Internal
from rovib_pl.molecules.equilibrium import equilibrium
from rovib_pl.molecules.molecule import Model, Molecule
from rovib_pl.wells.profiles import Profile, profiles_of
from rovib_pl.wells.scan import MAX_RELAXED_MODES
from rovib_pl.wells.well import Well, well_of

COORDINATE_NAMES = ("valence", "radau", "jacobi", "polyspherical")

CoordinateChoice = str | ZMatrix | Coordinates | None


def level_count(count: int | None, levels: int | None) -> int:
    """The number of levels that was asked for under either of its names, or else ten."""
    if None not in (count, levels) and count != levels:
        raise InputError(f"count={count} and levels={levels} mean the same thing; give only one")
    return next(number for number in (count, levels, 10) if number is not None)


def coordinates_for(
    molecule: Molecule | Model, choice: CoordinateChoice = None, count: int = 10, j: int = 0
) -> Coordinates:
    """The coordinates of that name or Z-matrix, or else the best guess."""
    if isinstance(choice, Internal | Direct):
        return choice
    if isinstance(molecule, Model):
        if choice not in (None, "model"):
            raise InputError(f"{molecule.name} is a reduced model; leave its coordinates unset")
        return Direct(tuple(molecule.labels), tuple(molecule.periods))
    masses, geometry = tuple(map(float, molecule.masses)), equilibrium(molecule).geometry
    if len(masses) > 4 and equilibrium(molecule).is_linear:
        raise InputError(
            f"{molecule.name} is linear and has {len(masses)} atoms, past the limit of 4 for "
            "linear molecules; give it as a reduced model in its normal coordinates"
        )
    if choice is None:
        choice = coordinate_choices(molecule, count=count, j=j)[0]
    if not isinstance(choice, str):
        return construction.valence(masses, choice)
    if choice == "polyspherical":
        choice = _ranked(molecule, ("radau", "jacobi"), count, j)[0]
    if choice == "valence":
        return construction.valence(masses, construction.zmatrix_from_bonds(masses, geometry))
    if choice not in COORDINATE_NAMES:
        names = ", ".join(COORDINATE_NAMES)
        raise InputError(f"unknown coordinates {choice!r}; choose from {names}, or give a Z-matrix")
    if choice == "radau":
        return construction.radau(masses, geometry)
    return construction.jacobi(masses, geometry, equilibrium(molecule).hessian)


@lru_cache(maxsize=128)
def coordinate_choices(
    molecule: Molecule | Model, *, count: int = 10, j: int = 0
) -> tuple[str, ...]:
    """The names of the coordinates that are worth trying, the best guess first.

    A truncated L-mode expansion depends on its coordinates, so it is given one choice only.
    """
    check_request(molecule, count, j)
    if isinstance(molecule, Model):
        return ("model",)
    atoms = len(molecule.masses)
    if atoms == 2:
        return ("valence",)
    is_truncated = (molecule.expansion_order or 3 * atoms) < 3 * atoms - 6
    if is_truncated:  # the choice must not change with the levels that are asked for
        count, j = 10, 1
    names = _ranked(molecule, ("radau", "jacobi"), count, j)
    if atoms <= 4:
        valence = coordinates_for(molecule, "valence")
        is_bent = not reaches_linearity(wanted_profiles(molecule, valence, count, j))
        if is_bent and (atoms == 4 or is_truncated or molecule.domain is not None):
            names = ("valence", *names)
        elif is_bent or (atoms == 3 and j == 0):
            names = (*names, "valence")
    return names[:1] if is_truncated else names


def family_choices(
    molecule: Molecule | Model, coordinates: CoordinateChoice = None, *, count: int = 10, j: int = 0
) -> tuple[tuple[str, ...], ...]:
    """For each mode, the basis families that suit it, the best guess first."""
    system = coordinates_for(molecule, coordinates, count, j)
    return families_for(wanted_profiles(molecule, system, count, j))


def families_for(profiles: Sequence[Profile]) -> tuple[tuple[str, ...], ...]:
    is_straight = reaches_linearity(profiles) and len(profiles) <= MAX_RELAXED_MODES
    choices: list[tuple[str, ...]] = []
    for profile in profiles:
        needed = boundary_family(profile, pole_decay(profiles))
        if profile.kind == "torsion" and is_straight:
            needed = "fourier"
        if needed in POLAR_FAMILIES and not is_straight:
            needed = None
        second = {"stretch": ("morse",), "bend": ("legendre",)}.get(profile.kind, ())
        general = ("hermite", *second, "potential-optimised", "sinc", "lobatto")
        if needed is None and profile.barriers:
            general = ("potential-optimised", "sinc", "hermite", *second, "lobatto")
        choices.append((needed,) if needed else general)
    return tuple(choices)


def reaches_linearity(profiles: Sequence[Profile]) -> bool:
    return any(any(profile.poles(pole_decay(profiles))) for profile in profiles)


def pole_decay(profiles: Sequence[Profile]) -> float:
    """States that fall by less than exp(-this) before a pole need a basis that ends there.

    Larger molecules need more room, since their torsions are singular there even at J = 0.
    """
    return 2.5 if len(profiles) <= 3 else 4.0


@lru_cache(maxsize=128)
def wanted_profiles(
    molecule: Molecule | Model, coordinates: Coordinates, count: int, j: int
) -> tuple[Profile, ...]:
    """The profiles for the lowest `count` levels, whose height comes from one-mode problems."""
    well = well_of(molecule, coordinates)
    quanta, minimum = well.quanta, equilibrium(molecule)
    if len(quanta) > 1 and not minimum.is_linear:
        count = min(count, ceil(count / (2 * j + 1)) + 1)
    spacings = [quanta]
    if len(quanta) == 3 and j == 0 and minimum.is_linear:
        # Without rotation, a straight bend takes its quanta in pairs.
        spacings = [quanta * [1, 1, 2], minimum.wavenumbers[1:] * [2, 1, 1]]
        spacings = spacings[: 1 + (spacings[1][0] > quanta[2])]  # unless the bend is flat
    excitation = min(lowest_sums(list(np.outer(s, np.arange(count))), count)[-1] for s in spacings)
    if len(quanta) <= MAX_RELAXED_MODES:
        profiles = profiles_of(molecule, coordinates, excitation, j)
        ladders = [line_levels(profile) for profile in profiles]
        sums = lowest_sums([ladder - ladder[0] for ladder in ladders], count)
        if len(sums) == count:
            excitation = min(excitation, 1.02 * _softening(well, profiles) * sums[-1])
    return with_other_wells(molecule, coordinates, float(excitation), j, margin=0.05)


def _softening(well: Well, profiles: Sequence[Profile]) -> float:
    """By how much coupled modes' own frequencies fall short of the normal modes', on average."""
    hessian = well.hessian + np.diag(1e-2 * well.quanta / well.lengths**2)
    own = np.array([profile.metric for profile in profiles]) / np.diag(np.linalg.inv(hessian))
    ratio = abs(np.linalg.det(well.metric @ hessian) / own.prod()) ** (0.5 / len(profiles))
    return float(np.clip(ratio, 1, 1.5))


def with_other_wells(
    molecule: Molecule | Model, coordinates: Coordinates, excitation: float, j: int, margin: float
) -> tuple[Profile, ...]:
    """The profiles for `excitation`, or for a little more if that takes in another well.

    The excitation is known only to the fraction `margin`, and an isomer's zero-point energy may be
    lower than the minimum's.
    """
    profiles = profiles_of(molecule, coordinates, excitation, j)
    if not 1 < len(profiles) <= MAX_RELAXED_MODES:
        return profiles
    quanta = [profile.quantum for profile in profiles]
    slack = max(margin * excitation + 0.05 * sum(quanta) - min(quanta) / 2, 0)
    wider = profiles_of(molecule, coordinates, excitation + slack, j)
    gains = any(new.barriers > old.barriers for new, old in zip(wider, profiles, strict=True))
    return wider if gains else profiles


def lowest_sums(ladders: Sequence[np.ndarray], count: int) -> np.ndarray:
    """The lowest `count` levels of uncoupled modes, given each mode's own levels."""
    sums = np.zeros(1)
    for ladder in ladders:
        sums = np.sort(np.add.outer(sums, ladder[:count]), axis=None)[:count]
    return sums


def _ranked(molecule: Molecule, names: Sequence[str], count: int, j: int) -> tuple[str, ...]:
    """The coordinates `names`, in order of the phase-space volume that their grid must cover."""
    volumes, refusal = {}, None
    for name in names:
        coordinates = coordinates_for(molecule, name)
        try:
            well = well_of(molecule, coordinates)
        except InputError as error:
            refusal = error
            continue
        if len(well.point) <= MAX_RELAXED_MODES:
            profiles = wanted_profiles(molecule, coordinates, count, j)
            volumes[name] = np.log([resolving_size(p, 6.0, 400) for p in profiles]).sum()
        else:
            softest = np.diag(1e-3 * well.quanta / well.lengths**2)
            spreads = (np.diag(np.linalg.inv(m)) for m in (well.hessian + softest, well.metric))
            volumes[name] = sum(np.log(np.abs(spread)).sum() for spread in spreads) / 2
            if np.sin(well.point[np.array(coordinates.kinds) == "bend"]).min() < 0.25:
                volumes[name] += 100 * len(well.point)  # no basis here copes with a straight angle
        # Radau vectors treat like atoms alike, which lets their modes share circuits.
        volumes[name] -= 0.02 * len(well.point) * (name == "radau")
    if refusal and not volumes:
        raise refusal
    return tuple(sorted(volumes, key=volumes.__getitem__))
