"""Sparse series fitted to surfaces of many modes."""
