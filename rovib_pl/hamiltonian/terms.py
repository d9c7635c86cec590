"""A Hamiltonian on a product grid, as a short list of terms.

Everything is real, in cm^-1 and in the DVR. A "mode" is one register: a vibrational coordinate or,
last and only for J > 0, the 2J + 1 rotational functions in a real basis, where the angular
momenta (times i) are antisymmetric matrices. All classes are JAX pytrees.
"""

from dataclasses import dataclass, field

from jax.tree_util import register_dataclass

from rovib_pl._arrays import Array


@register_dataclass
@dataclass(frozen=True, eq=False)
class Table:
    """A function of the grid point. `values` has one axis for each of `modes`, which ascend."""

    modes: tuple[int, ...] = field(metadata={"static": True})
    values: Array


@register_dataclass
@dataclass(frozen=True, eq=False)
class Matrix:
    """A square matrix on one mode, or on the joint row-major index of a few."""

    modes: tuple[int, ...] = field(metadata={"static": True})
    values: Array


@register_dataclass
@dataclass(frozen=True, eq=False)
class ProductSum:
    """A sparse sum of products: sum_t coefficients[t] prod_k functions[k][index[t, k]].

    `functions[k]` has shape (functions, points) and lists functions of `modes[k]` on its grid. Its
    row 0 is all ones, so that a 0 in `index` means that the term does not involve that mode.
    """

    modes: tuple[int, ...] = field(metadata={"static": True})
    functions: tuple[Array, ...]
    index: Array
    coefficients: Array


@register_dataclass
@dataclass(frozen=True, eq=False)
class Local:
    """A positive semi-definite matrix times non-negative tables of the *other* modes."""

    matrix: Matrix
    tables: tuple[Table, ...] = ()


@register_dataclass
@dataclass(frozen=True, eq=False)
class Coupling:
    """L' g R + R' g L, where g is the product of `tables`, of any modes and any sign."""

    left: Matrix
    tables: tuple[Table, ...]
    right: Matrix


@register_dataclass
@dataclass(frozen=True, eq=False)
class Momentum:
    """g D: the product of `tables` after `matrix`, or the tables alone if there is no matrix."""

    tables: tuple[Table, ...]
    matrix: Matrix | None


@register_dataclass
@dataclass(frozen=True, eq=False)
class Square:
    """B' g B, where B is the sum of `parts` and g the product of the non-negative `tables`."""

    parts: tuple[Momentum, ...]
    tables: tuple[Table, ...] = ()


@register_dataclass
@dataclass(frozen=True, eq=False)
class ExtrapolatedTables:
    """`count` potential tables of `address_bits` each that are too large or too many to build.

    `low` and `high` are the sums of their least and greatest values. Their Walsh terms are assumed
    to grow as (entries) ** `exponent`.
    """

    count: int = field(metadata={"static": True})
    address_bits: int = field(metadata={"static": True})
    exponent: float = field(metadata={"static": True})
    low: Array
    high: Array


@register_dataclass
@dataclass(frozen=True, eq=False)
class Hamiltonian:
    """The sum of `potential` (pseudopotential included) and `kinetic`.

    `transforms[i][p, k]` is the orthogonal matrix that takes basis function k of mode i to grid
    point p. Where a mode's matrices are banded before it, the paper's encoding makes use of that.
    """

    sizes: tuple[int, ...] = field(metadata={"static": True})
    potential: tuple[Table | ProductSum | ExtrapolatedTables, ...]
    kinetic: tuple[Local | Coupling | Square, ...]
    transforms: tuple[Array, ...]
