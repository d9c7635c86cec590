"""Running independent tasks here or on a cluster, and keeping their progress."""
