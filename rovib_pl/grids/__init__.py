"""Choosing coordinates and bases, and growing grids until their levels converge."""
