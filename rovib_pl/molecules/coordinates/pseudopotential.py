"""The potential term that appears when the volume element is moved into the wavefunction."""

import numpy as np

from rovib_pl._arrays import Array, namespace
from rovib_pl.molecules.coordinates.system import Internal, combine, dot, length


def pseudopotential(
    coordinates: Internal, q: Array, vectors: Array, slopes: Array, curvatures: Array
) -> Array:
    """U in cm^-1, when the wavefunction is multiplied by exp(F): U = (lap F - |grad F|^2) / 2.

    F is the sum of log(r) over the lengths and of one function of each bend, whose first and second
    derivatives are `slopes` and `curvatures` (bends, points). The gradient and the Laplacian are
    the mass-weighted Cartesian ones.
    """
    xp, count, mobility = namespace(q, slopes), len(coordinates.vectors), coordinates.mobility
    gradient = [vectors[k] / q[k] ** 2 for k in range(count)]
    laplacian = sum(mobility[k, k] / q[k] ** 2 for k in range(count))
    for k in range(1, count):
        weights = coordinates.axes[k]
        axis = combine(weights, vectors)
        reach = length(axis)
        sine, cosine = xp.sin(q[count + k - 1]), xp.cos(q[count + k - 1])
        apart = mobility[k, k] / q[k] ** 2 + (weights @ mobility @ weights) / reach**2
        shared = 2 * (mobility[k] @ weights) / (q[k] * reach)
        slope = slopes[k - 1] / sine
        laplacian += slope * (apart * cosine - shared)
        laplacian += curvatures[k - 1] * (apart - shared * cosine)
        own, other = vectors[k] / q[k], axis / reach
        gradient[k] = gradient[k] + (cosine * own - other) * (slope / q[k])
        pull = (cosine * other - own) * (slope / reach)
        for index in np.flatnonzero(weights):
            gradient[index] = gradient[index] + weights[index] * pull
    pairs = np.argwhere(np.abs(np.triu(mobility)) > 1e-12 * mobility.max())
    square = sum((2 - (a == b)) * mobility[a, b] * dot(gradient[a], gradient[b]) for a, b in pairs)
    return (laplacian - square) / 2
