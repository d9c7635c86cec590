"""Rovibrational Hamiltonians on DVR grids, block-encoded, costed and optimised."""
