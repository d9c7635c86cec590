"""Builders: each turns a Hamiltonian into a tree of one form."""
