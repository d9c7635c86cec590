"""Leaves with their values rounded, and the gates that load exactly those values."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from rovib_pl.circuits.blocks.diagonal import DiagonalEncoding
from rovib_pl.circuits.blocks.pauli import design_pauli_sum
from rovib_pl.circuits.blocks.sparse import SparseEncoding
from rovib_pl.circuits.lookup.base import Lookup
from rovib_pl.circuits.lookup.design import design_lookup
from rovib_pl.encoding.explicit import walsh_rows
from rovib_pl.encoding.extrapolated import extrapolated_sum
from rovib_pl.encoding.padding import pad_table
from rovib_pl.encoding.tree import Diagonal, Paulis, Sparse, Unbuilt
from rovib_pl.hamiltonian.terms import Table


@dataclass(frozen=True)
class Gates:
    """What a leaf's gates may be made of."""

    bits: int
    max_qubits: int | None
    lookups: Sequence[str] | None
    style: Literal["inequality", "canonical"]


def diagonal(
    node: Diagonal, norm: float, gates: Gates, truncation: float, densities: np.ndarray | None
) -> Diagonal:
    """`node` on a range of half-width `norm`. A lone table may be off by `truncation` more."""
    low = _bottom(node, norm)
    if len(node.tables) == 1:
        spans = [2 * norm]
    else:  # the first and smallest table takes the slack, so that the others keep their zeros
        spans = [float(np.max(table.values)) or 1.0 for table in node.tables]
        spans[0] *= 2 * norm / math.prod(spans)
    lookups, tables, relative = [], [], 0.0
    for table, span in zip(node.tables, spans, strict=True):
        wanted = (np.asarray(table.values) - low) / span
        weights = _marginal(densities, table) if truncation else None
        lookup, loaded = _load(wanted, gates, truncation / span, weights)
        lookups.append(lookup)
        tables.append(Table(table.modes, low + span * loaded))
        relative += float(np.max(abs(loaded - wanted)))
    together = sum(lookup.qubits for lookup in lookups)
    narrow = len(lookups) > 1 and gates.max_qubits is not None and together > gates.max_qubits
    circuit = DiagonalEncoding(tuple(lookups), gates.style, narrow=narrow)
    error = 2 * norm * relative
    return Diagonal(tuple(tables), low, low + 2 * norm, node.anchor, circuit=circuit, error=error)


def sparse(node: Sparse, norm: float, gates: Gates) -> Sparse:
    """`node` with the given norm."""
    values = np.asarray(node.values)
    if node.self_inverse:  # mirrored elements must round alike, whatever their last bits
        values = (values + _mirrored(node)) / 2
    largest = norm / len(node.offsets)
    lookup, loaded = _load((values / largest + 1) / 2, gates)
    rounded = largest * (2 * loaded - 1)
    elements = DiagonalEncoding((lookup,), gates.style)
    circuit = SparseEncoding(node.offsets, node.kind, elements, hermitian=node.self_inverse)
    error = float(np.sum(np.max(abs(rounded - node.values), axis=1)))
    return dataclasses.replace(node, values=rounded, norm=norm, circuit=circuit, error=error)


def paulis(node: Paulis, gates: Gates) -> Paulis:
    """`node` with the coefficients that a prepared index gives."""
    circuit = design_pauli_sum(
        node.masks, node.coefficients, gates.bits, max_qubits=gates.max_qubits
    )
    rounded = node.norm * circuit.coefficients[: len(node.masks)]
    error = float(np.sum(np.max(abs(walsh_rows(rounded - node.coefficients)), axis=1)))
    return dataclasses.replace(node, coefficients=rounded, circuit=circuit, error=error)


def unbuilt(node: Unbuilt, norm: float, gates: Gates) -> Unbuilt:
    """`node` with a cost that is scaled from its sizes."""
    circuit = extrapolated_sum(
        node.sketch, gates.bits, gates.max_qubits, gates.lookups, gates.style
    )
    return dataclasses.replace(node, norm=norm, circuit=circuit, error=2 * norm / 2**gates.bits)


def _bottom(node: Diagonal, norm: float) -> float:
    """Where the range starts once its half-width is `norm`."""
    if node.anchor in ("centre", "zero"):
        return -norm if node.anchor == "centre" else 0.0
    # Slack below the least value moves the levels away from the block's edge, which costs steps.
    # It goes there only if many entries sit at the top, where they are stored as free zeros.
    at_top = np.mean(node.tables[0].values == node.high)
    if node.anchor == "high" and at_top > 1 / 8:
        return float(node.high) - 2 * norm
    return float(node.low) - min(2 * (norm - float(node.norm)), norm / 2**9)


def _load(
    fractions: np.ndarray, gates: Gates, max_error: float = 0.0, weights: np.ndarray | None = None
) -> tuple[Lookup, np.ndarray]:
    """A lookup of v, where 1 - v / 2**bits is nearest to `fractions`, and what it really loads."""
    units = 2**gates.bits
    codes = np.clip(np.rint((1 - fractions) * units), 0, units - 1).astype(np.int64)
    lookup = design_lookup(
        codes,
        gates.bits,
        max_error=max_error * units,
        weights=weights,
        max_qubits=gates.max_qubits,
        methods=gates.lookups,
    )
    return lookup, 1 - lookup.values.reshape(codes.shape) / units


def _marginal(densities: np.ndarray | None, table: Table) -> np.ndarray | None:
    """Each level's probability at each entry of a table."""
    if densities is None:
        return None
    others = tuple(axis for axis in range(1, densities.ndim) if axis - 1 not in table.modes)
    levels = (Table(table.modes, density) for density in densities.sum(axis=others))
    return np.stack([pad_table(level, 0.0).values.ravel() for level in levels])


def _mirrored(node: Sparse) -> np.ndarray:
    """The transposed matrix's values, laid out as `node.values`."""
    values = np.asarray(node.values)
    band, column = np.arange(len(values))[:, None], np.arange(values.shape[1])
    offsets = np.array(node.offsets)[:, None]
    if node.kind == "xor":
        return values[band, column ^ offsets]
    return values[band ^ 1, (column + offsets) % values.shape[1]]
