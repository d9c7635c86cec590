"""Gates, routines and arithmetic, which load no table."""
