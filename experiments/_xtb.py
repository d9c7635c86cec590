"""The electronic structure method behind this project's own surfaces."""

from experiments._shared import MissingInput

LEVEL = "GFN2-xTB (tblite)"


def calculator():
    """An ASE calculator, converged tightly enough for fourth derivatives."""
    try:
        from tblite.ase import TBLite
    except ImportError:
        raise MissingInput("it needs pip install ase tblite") from None
    return TBLite(method="GFN2-xTB", accuracy=1e-4, verbosity=0)
