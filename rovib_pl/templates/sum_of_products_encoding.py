"""The block-encoding of a function that is a short sum of one-coordinate products."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from rovib_pl.circuits.blocks._checks import finite_array
from rovib_pl.encoding.builders.leaves import constant, signed_factors
from rovib_pl.encoding.methods import recipes_of
from rovib_pl.encoding.nodes.product import Product
from rovib_pl.encoding.nodes.sums import Sum
from rovib_pl.encoding.quantise import Precision, Quantiser, bits_for
from rovib_pl.encoding.tree import Encoding
from rovib_pl.errors import InputError
from rovib_pl.hamiltonian.terms import Table
from rovib_pl.templates._encoding import EncodingDesign
from rovib_pl.templates._precision import at_precision
from rovib_pl.templates._template import Template


class SumOfProductsEncoding(Template):
    """Block-encode a short sum of one-coordinate products, such as an element of the metric.

        <0| U |0> = diag(sum_k prod_i terms[k][i][x_i]) / zeta

    Zeta is sum_k prod_i max |terms[k][i]|, and a little more, since the terms are rescaled to make
    up for coarse weights. It costs one small `DiagonalEncoding` for each factor that is not a
    constant, and nothing of the whole grid's size is built. It is its own inverse.

    Args:
        terms: For each term, a real vector or a constant for every coordinate. Zeros pad the
            vectors to a power of two.
        wires: One register for each coordinate, in order.
        bits: Each table is rounded to about zeta / 2^bits. With no tolerance, the default is 16.

    Example:
        >>> import numpy as np
        >>> from rovib_pl.templates import SumOfProductsEncoding
        >>> r, theta = np.linspace(0.8, 1.2, 4), np.linspace(1.4, 2.2, 8)
        >>> terms = [[1 / r**2, 1, 1], [1, 1 / r**2, 1], [-0.12 / r, 1 / r, np.cos(theta)]]
        >>> SumOfProductsEncoding(terms, wires=range(7), tolerance=1e-3).error <= 1e-3
        True
    """

    @classmethod
    def design(
        cls,
        terms: Sequence[Sequence[ArrayLike]],
        *,
        tolerance: float | None = None,
        bits: int | None = None,
        lookup_qubits: int | None = None,
    ) -> EncodingDesign:
        """Each term has a vector, or a constant, for each coordinate. Zeros pad the vectors."""
        tables, sizes = _tables(terms)
        exact = Sum(tuple(Product(signed_factors([constant(1.0), *term])) for term in tables))
        quantiser = Quantiser(exact, recipes_of("auto")[0])

        def build(bits: int) -> EncodingDesign:
            resolution = (float(exact.norm) or 1.0) / 2**bits
            root = quantiser(Precision(bits_for(quantiser.sites, resolution), lookup_qubits))
            encoding = Encoding(root, sizes)
            return EncodingDesign(
                cls,
                encoding.circuit(),
                zeta=float(root.norm),
                error=root.error,
                self_inverse=True,
                _dense=encoding.matrix,
            )

        return at_precision(build, float(exact.norm), tolerance, bits)


def _tables(terms: Sequence[Sequence[ArrayLike]]) -> tuple[list[list[Table]], tuple[int, ...]]:
    """Each term's factors as tables, and the number of points on each coordinate."""
    if not len(terms) or not all(isinstance(term, Sequence | np.ndarray) for term in terms):
        raise InputError("give a list of at least 1 term, each with a factor for every coordinate")
    sizes: dict[int, int] = {}
    tables = []
    for number, term in enumerate(terms):
        if len(term) != len(terms[0]):
            raise InputError(f"term {number} needs {len(terms[0])} factors; got {len(term)}")
        factors = [finite_array(factor, f"term {number}") for factor in term]
        for mode, factor in enumerate(factors):
            if factor.ndim and factor.shape != (sizes.setdefault(mode, len(factor)),):
                raise InputError(
                    f"factor {mode} of term {number} needs a vector of {sizes[mode]} entries; "
                    f"got shape {factor.shape}"
                )
        tables.append([Table((mode,) * f.ndim, f) for mode, f in enumerate(factors)])
    return tables, tuple(sizes.get(mode, 1) for mode in range(len(terms[0])))
