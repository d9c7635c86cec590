"""Rotations, state preparations and block-encodings, built on lookups."""
