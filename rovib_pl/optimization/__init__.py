"""The objective, the optax loop and the search over grids."""
