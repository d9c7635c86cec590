"""Kinetic terms, rotation, the matrix-free product and energy levels."""
