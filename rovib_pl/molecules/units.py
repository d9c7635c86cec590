"""Units that files may state, as multiples of the library's cm^-1, angstrom and radian."""

# CODATA 2018.
HARTREE = 219474.6313632
BOHR = 0.529177210903
