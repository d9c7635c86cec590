"""ASE calculators: the method behind our own surfaces, and known surfaces in disguise."""

import numpy as np

from experiments._shared import MissingInput
from rovib_pl.molecules.units import unit_size

try:
    from ase.calculators.calculator import Calculator
    from tblite.ase import TBLite
except ImportError:
    raise MissingInput("it needs pip install ase tblite") from None

LEVEL = "GFN2-xTB (tblite)"


def xtb():
    """Converged tightly enough for fourth derivatives."""
    return TBLite(method="GFN2-xTB", accuracy=1e-4, verbosity=0)


class Wrapped(Calculator):
    """A surface in cm^-1, with the large offset of a total energy and any `trouble` added."""

    def __init__(self, surface, forces=False, trouble=lambda positions, calls: 0):
        super().__init__()
        self.implemented_properties = ["energy", *["forces"] * forces]
        self.surface, self.trouble, self.calls = surface, trouble, 0

    def calculate(self, atoms, properties, system_changes):
        super().calculate(atoms)
        self.calls += 1
        x, electronvolt = atoms.positions, unit_size("energy", "eV")
        energy = self.surface(x[None])[0] + self.trouble(x, self.calls)
        self.results = {"energy": energy / electronvolt - 2000}
        if "forces" in self.implemented_properties:
            steps = 1e-5 * np.eye(x.size).reshape(-1, *x.shape)
            ahead, behind = self.surface(np.concatenate([x + steps, x - steps])).reshape(
                2, *x.shape
            )
            self.results["forces"] = (behind - ahead) / 2e-5 / electronvolt
