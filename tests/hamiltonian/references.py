"""Reference levels out of a parsed level file."""

import numpy as np


def reference_levels(data, column, j, count):
    """The lowest `count` total energies of one J, both parities together."""
    place = data["columns"].index(column)
    rows = [row[place] for block in data["blocks"] if block["J"] == j for row in block["rows"]]
    return np.sort(rows)[:count] + data["computed_columns"][column]["ground_state_energy"]
