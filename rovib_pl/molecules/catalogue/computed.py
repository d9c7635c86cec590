"""Quartic force fields that experiments/builtin_fields.py computed with GFN2-xTB.

That is a semi-empirical method, so the fields have the size and the couplings of real ones, but no
spectroscopic accuracy.
"""

from importlib.resources import files

from rovib_pl.molecules.files.arrays import read_arrays
from rovib_pl.molecules.files.text import File
from rovib_pl.molecules.force_fields.field import ForceField
from rovib_pl.molecules.molecule import Model

COMPUTED_NAMES = ("acetonitrile-xtb", "benzene-xtb")


def computed_field(name: str) -> ForceField:
    content = files(__package__).joinpath(f"{name}.npz").read_bytes()
    return ForceField.from_arrays(read_arrays(File(name, content)))


def computed(name: str) -> Model:
    return computed_field(name).model(name)
