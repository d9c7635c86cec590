"""From a molecule, a job file or a saved result to its lowest levels on a simulator."""

import contextlib
import math
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np

from rovib_pl._arrays import in_64_bits
from rovib_pl.design.api import estimate
from rovib_pl.design.design import Design
from rovib_pl.design.problem import check_whole
from rovib_pl.design.start import first_grids
from rovib_pl.design.targets import Options, Source, Target, load_target
from rovib_pl.errors import InputError, LimitError
from rovib_pl.execution.runner import Progress, silent
from rovib_pl.molecules.molecule import Molecule
from rovib_pl.simulation._costed import CostedRun, costed_runs
from rovib_pl.simulation._device import check_device
from rovib_pl.simulation._lowest import by_moments, by_phases
from rovib_pl.simulation._memory import check_memory
from rovib_pl.simulation.moments import MomentLevels
from rovib_pl.simulation.phases import MOST_SHOTS, VARIANTS, Readings, checked_wires, costed_variant
from rovib_pl.simulation.walk import SMALLER_PROBLEM, NarrowWalk, narrow_walk

ALGORITHMS = ("auto", "moments", *VARIANTS)
DEFAULT_COUNT = 3
MOST_LEVELS = 100  # more trial states would leave the moments too few steps each
_LEAST_SHOTS = 100  # fewer cannot tell a peak from a stray reading
# Up to these, phase estimation of a diatomic takes seconds, and "auto" prefers it to the moments.
_QUICK_WIRES, _QUICK_LEVELS = 23, 6


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """The lowest levels of a design's walk, as a device gave them. `simulate` returns it.

    Attributes:
        design: The design whose walk was run.
        algorithm: "moments", or the variant of phase estimation.
        device: The name of the PennyLane device.
        energies: The levels in cm^-1, ascending.
        uncertainties: The simulation's own errors: a standard error under a window, the resolution
            without one, and a bound for the moments. The design's level error comes on top.
        readings: The phase estimation of each trial state, if that was the algorithm.
        moments: The walk's moments, if those were used.
        costed_runs: For each level, the measured confidence and overlap of the run that the design
            is charged for, beside the stated ones. It is empty unless that window was used.

    Example:
        >>> from rovib_pl.simulation import simulate
        >>> simulation = simulate("co", 2, tolerance=20.0, algorithm="moments")
        >>> simulation.algorithm, len(simulation.energies)
        ('moments', 2)
    """

    design: Design
    algorithm: str
    device: str
    energies: np.ndarray
    uncertainties: np.ndarray
    readings: tuple[Readings, ...] = ()
    moments: MomentLevels | None = None
    costed_runs: tuple[CostedRun, ...] = ()

    def __repr__(self) -> str:
        levels = np.array2string(self.energies, precision=2, separator=", ", threshold=6)
        name = self.design.molecule.name
        return f"Simulation({name!r}, {self.algorithm} on {self.device}, {levels} cm^-1)"

    @property
    def wires(self) -> int:
        """The wires that the device held."""
        return self.readings[0].wires if self.readings else len(narrow_walk(self.design).wires)

    def to_json(self) -> dict[str, Any]:
        """The simulated levels beside the classical ones, which had no part in finding them."""
        costing, count = self.design.costing, len(self.energies)
        runs = [
            {
                "level_cm1": run.level,
                "deviation_cm1": run.deviation,
                "overlap": run.overlap,
                "repeats": run.repeats,
                "preparation_t_count": run.trial.t_count,
            }
            for run in self.readings
        ]
        return {
            "molecule": self.design.molecule.name,
            "j": self.design.settings.j,
            "algorithm": self.algorithm,
            "device": self.device,
            "wires": self.wires,
            "energies_cm1": self.energies.tolist(),
            "uncertainties_cm1": self.uncertainties.tolist(),
            "encoded_energies_cm1": costing.energies[:count].tolist() if costing.verified else None,
            "reference_energies_cm1": self.design.reference.energies[:count].tolist(),
            "simulated_steps": (self.moments or self.readings[0]).steps,
            "trial_states": self.moments.moments.shape[1] if self.moments else len(runs),
            "phase_estimations": runs,
            "costed_runs": [run._asdict() for run in self.costed_runs],
            "design": self.design.to_json(),
        }


@in_64_bits
def simulate(
    target: Source | Design,
    count: int | None = None,
    *,
    algorithm: str = "auto",
    device: str = "default.qubit",
    shots: int = 1000,
    seed: int = 0,
    progress: Progress = silent,
    **options: Unpack[Options],
) -> Simulation:
    """Find the lowest levels by running a design's walk, with ideal lookups, on a simulator.

    Args:
        target: A design or a saved result, which is simulated as it is. Anything else that
            `estimate` takes gets the design that `estimate` gives it.
        count: How many of the lowest levels. The default is 3.
        algorithm: "moments", or a variant of `phase_estimation`. "auto" takes the design's own
            window for a few levels of a diatomic, and otherwise the moments.
        device: "default.qubit" or "lightning.qubit".
        shots: The shots of phase estimation for each trial state.
        seed: The seed of the shots, and of the random part of the moments' trial states.
        progress: A function that is told the stage and the fraction done.
        **options: Those of `estimate`, such as `j`, `tolerance` and `confidence`.

    Returns:
        The levels, with the readings or moments that they came from.

    Raises:
        LimitError: If the design misses its tolerance. Its `closest` is the simulation.

    Example:
        >>> from rovib_pl.simulation import simulate
        >>> simulation = simulate("co", 2, tolerance=20.0, algorithm="moments")
        >>> simulation.energies.round(-2)
        array([1100., 3200.])
    """
    check_device(device)
    if algorithm not in ALGORITHMS:
        raise InputError(f"unknown algorithm {algorithm!r}; choose from {', '.join(ALGORITHMS)}")
    check_whole("the number of shots", shots, _LEAST_SHOTS, MOST_SHOTS)
    check_whole("the seed", seed, 0)
    if count is not None:
        count = check_whole("the number of levels", count, 1, MOST_LEVELS)
    design = _design(target, count, options, lambda stage, done: progress(stage, done / 2))
    count = count or min(DEFAULT_COUNT, design.settings.levels)
    walk, costed = narrow_walk(design), costed_variant(design.settings.confidence)
    if algorithm == "slepian" != costed:
        raise InputError(
            "the algorithm 'slepian' is shaped by a confidence; give one, such as 0.95"
        )

    def later(stage: str, done: float) -> None:
        progress(stage, (1 + done) / 2)

    def from_phases(variant: str) -> Simulation:
        checked_wires(walk, design.costing.walk_steps, variant, shots)
        peaks, runs = by_phases(design, walk, count, variant, shots, seed, device, later)
        energies, resolutions, weights = np.transpose(peaks)
        # Without a window, the readings stay on the register's own lattice however many they are.
        # The tails of the Slepian window widen a peak's deviation to three resolutions at most.
        widening = {"sine": 1, "slepian": 3}.get(variant)
        errors = widening * resolutions / np.sqrt(shots * weights) if widening else resolutions
        checks: tuple[CostedRun, ...] = ()
        if variant == costed and design.costing.verified:
            later("phase estimation on the costed trial states", 0.99)
            checks = tuple(costed_runs(design, walk, count, shots, seed, device))
        return Simulation(design, variant, device, energies, errors, tuple(runs), None, checks)

    found = from_phases(algorithm) if algorithm in VARIANTS else None
    if algorithm == "auto" and _is_quick(design, walk, count):
        with contextlib.suppress(LimitError, InputError):
            found = from_phases(costed)
    if found is None:
        levels = by_moments(design, walk, count, seed, device, later)
        found = Simulation(design, "moments", device, levels.energies, levels.residuals, (), levels)
    if design.unmet:
        raise LimitError(design.unmet, found)
    return found


def _design(
    source: Source | Design, count: int | None, options: Options, progress: Progress
) -> Design:
    if isinstance(source, Design):
        if (count or 1) > source.settings.levels or any(v is not None for v in options.values()):
            raise InputError(
                f"a design is simulated as it is, for at most its {source.settings.levels} levels; "
                "estimate another to change that"
            )
        return source
    target = load_target(source, None, progress).with_options(options)
    if options.get("levels") is None and not target.grid:
        target = target.with_options({"levels": count or DEFAULT_COUNT})
    elif (count or 1) > target.problem.settings.levels:
        target = target.with_options({"levels": count})
    _refuse_hopeless(target)
    try:
        return estimate(target, progress=progress)
    except LimitError as error:
        if not isinstance(error.closest, Design):
            raise
        return error.closest


def _refuse_hopeless(target: Target) -> None:
    """Refuse before designing if even the first, smallest grid has too many wires to simulate."""
    problem = target.problem
    grid = target.grid or first_grids(problem)[0]
    system = math.ceil(math.log2(problem.states(grid)))
    check_memory(system + 2, SMALLER_PROBLEM, at_least=True)


def _is_quick(design: Design, walk: NarrowWalk, count: int) -> bool:
    is_diatomic = isinstance(design.molecule, Molecule) and len(design.grid.sizes) == 1
    wires = len(walk.wires) + design.costing.walk_steps.bit_length()
    return is_diatomic and wires <= _QUICK_WIRES and count <= _QUICK_LEVELS
