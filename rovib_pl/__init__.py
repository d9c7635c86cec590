"""Rovibrational Hamiltonians on DVR grids, block-encoded, costed and optimised.

The public names are those listed in `__init__.pyi`, in `rovib_pl.templates` and in
`rovib_pl.simulation`. Each is imported on first use, so that the command starts quickly.
"""

import lazy_loader

__version__ = "0.1.0"

__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)
# A star import leaves the two sub-packages out, since they load PennyLane.
__all__ = [name for name in _names if name not in ("simulation", "templates")]
