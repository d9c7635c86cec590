"""Eigensolvers, and the states that they find."""
