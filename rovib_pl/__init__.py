"""Rovibrational Hamiltonians on DVR grids, block-encoded, costed and optimised.

The public names are those listed here, in `rovib_pl.templates` and in `rovib_pl.simulation`.
Each is imported on first use, so that the command starts quickly.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rovib_pl.errors import InputError, LimitError
    from rovib_pl.hamiltonian.grid import Grid, clearance, start_grid
    from rovib_pl.hamiltonian.levels import Levels, grid_levels, levels
    from rovib_pl.lookup.compare import compare_lookups
    from rovib_pl.lookup.scaling import fit_toffolis, lipschitz_error, lipschitz_qubits
    from rovib_pl.molecules.builtin import builtin
    from rovib_pl.molecules.custom import molecule_from
    from rovib_pl.molecules.job import read_job
    from rovib_pl.molecules.molecule import Model, Molecule
    from rovib_pl.optimization.api import estimate, optimize, zeta
    from rovib_pl.optimization.design import Design
    from rovib_pl.optimization.results import Result, load_result, save_result

__version__ = "0.1.0"

__all__ = [
    "Design",
    "Grid",
    "InputError",
    "Levels",
    "LimitError",
    "Model",
    "Molecule",
    "Result",
    "builtin",
    "clearance",
    "compare_lookups",
    "estimate",
    "fit_toffolis",
    "grid_levels",
    "levels",
    "lipschitz_error",
    "lipschitz_qubits",
    "load_result",
    "molecule_from",
    "optimize",
    "read_job",
    "save_result",
    "start_grid",
    "zeta",
]

_HOMES = {
    "errors": ("InputError", "LimitError"),
    "hamiltonian.grid": ("Grid", "clearance", "start_grid"),
    "hamiltonian.levels": ("Levels", "grid_levels", "levels"),
    "lookup.compare": ("compare_lookups",),
    "lookup.scaling": ("fit_toffolis", "lipschitz_error", "lipschitz_qubits"),
    "molecules.builtin": ("builtin",),
    "molecules.custom": ("molecule_from",),
    "molecules.job": ("read_job",),
    "molecules.molecule": ("Model", "Molecule"),
    "optimization.api": ("estimate", "optimize", "zeta"),
    "optimization.design": ("Design",),
    "optimization.results": ("Result", "load_result", "save_result"),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
