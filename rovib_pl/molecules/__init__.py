"""Atoms, coordinates, potentials, built-in molecules and file readers."""
