"""The calculator of calculator.toml. Any other ASE calculator will do in its place."""

from tblite.ase import TBLite

calculator = TBLite(method="GFN2-xTB", accuracy=0.01, verbosity=0)
