"""A request, the design that answers it, and their files."""
