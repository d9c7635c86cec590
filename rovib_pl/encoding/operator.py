"""An old name, kept until its users have moved."""

from rovib_pl.encoding.tree import Encoding

dense_matrix = Encoding.matrix
