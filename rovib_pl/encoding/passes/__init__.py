"""Passes that rewrite a Hamiltonian before its tree is built, so that the tree is cheaper."""
