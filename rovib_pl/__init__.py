"""Rovibrational Hamiltonians on DVR grids, block-encoded, costed and optimised.

`levels` finds a molecule's energy levels. `estimate` designs a phase estimation for them and counts
its gates, and `optimize` searches for the cheapest design. Each takes a built-in's name, a job file
or a `Molecule`. `qpe_cost` gives the T count as a JAX function, for your own optax loop.

The circuits are PennyLane operations in `rovib_pl.templates`, and `rovib_pl.simulation` runs them.
Energies are in cm^-1 throughout.
"""

import lazy_loader

__version__ = "0.1.0"

# Each public name is imported on first use, so that the command starts quickly.
__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)
# A star import leaves the two sub-packages out, since they load PennyLane.
__all__ = [name for name in _names if name not in ("simulation", "templates")]
