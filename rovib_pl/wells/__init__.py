"""A surface's minimum, and its one-mode curves out to where the states vanish."""
