"""Phase estimation on a molecule's walk. Copy this file, and put in your own diatomic or job file.

Run it with `python phase_estimation.py`. For a wider walk, see `moment_levels` at the end.
"""

import rovib_pl
from rovib_pl.simulation import moment_levels, narrow_walk, phase_estimation, product_states

# 1. A design fixes the grid, the rounding of every table, and the steps that it is charged for.
design = rovib_pl.estimate("co", levels=3, tolerance=2.0)
walk, steps = narrow_walk(design), design.costing.walk_steps
print(
    f"{len(walk.wires)} wires, {steps} steps for a spread of {design.costing.qpe_error:.2f} cm^-1"
)

# 2. Trial states are vectors on the grid points. Any vector of your own will do.
trials = product_states(design.molecule, design.grid, 3, kind="harmonic")

# 3. The variants are "sine" (the costed circuit), "uniform" and "iterative".
for seed, (trial, classical) in enumerate(zip(trials, design.reference.energies, strict=True)):
    readings = phase_estimation(walk, trial, steps, variant="sine", shots=1000, seed=seed)
    print(
        f"level {readings.level:.2f} (classical {classical:.2f}), spread {readings.deviation:.2f}; "
        f"overlap {readings.overlap:.3f}, so {readings.repeats:.2f} runs, "
        f"each with {readings.trial.t_count} T for its trial state"
    )

# 4. The walk's moments give several levels from a few steps.
found = moment_levels(walk, trials, 3)
for level, classical in zip(found.energies, design.reference.energies, strict=True):
    print(f"level {level:.2f} (classical {classical:.2f}), from the moments of {found.steps} steps")
