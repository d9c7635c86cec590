"""Scripts that regenerate every table and figure of the manual: python -m experiments."""
