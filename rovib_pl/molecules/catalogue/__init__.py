"""The built-in molecules, each with the source of its parameters."""
