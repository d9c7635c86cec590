"""The tensor-train eigensolver, for grids that are too large to store a vector on."""
