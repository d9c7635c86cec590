"""Surfaces fitted to the energies and forces of an ASE calculator."""
