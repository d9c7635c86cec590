"""Anharmonic force fields in normal coordinates, and the programs' files that hold them."""
