"""Readers of the files that users bring. They load without JAX."""
