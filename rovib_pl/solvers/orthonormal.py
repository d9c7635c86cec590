"""Extending an orthonormal basis, as both eigensolvers do at every step."""

import numpy as np


def orthonormal(vectors: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """Orthonormal rows that span what `vectors` add to the orthonormal rows of `basis`."""
    # A weight below the first is rounding noise. Above the second, rounding has done no harm.
    noise, safe = (1e-14 * len(vectors), 1e-3) if vectors.dtype == float else (1e-5, 0.2)
    for _ in range(3):
        if not len(vectors):
            break
        scales = 1 / np.sqrt(np.einsum("ij,ij->i", vectors, vectors).astype(float) + 1e-300)
        if len(basis):
            vectors = vectors - (vectors @ basis.T) @ basis
        weights, axes = np.linalg.eigh(vectors @ vectors.T * np.outer(scales, scales))
        kept = weights > noise
        mixtures = (axes[:, kept] / np.sqrt(weights[kept])).T * scales
        vectors = mixtures.astype(vectors.dtype, copy=False) @ vectors
        if weights.min() > safe:
            break
    return vectors
