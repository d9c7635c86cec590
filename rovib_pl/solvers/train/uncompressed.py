"""An operator's matrix between a train's states, from its terms as they stand.

Compressing an operator takes the cube of its channels, which pays only if it is then applied many
times. One contraction along its sparse links takes time in proportion to them.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from rovib_pl.solvers.train.mpo import Links, links_of
from rovib_pl.solvers.train.products import Products
from rovib_pl.solvers.train.train import Train


def matrix_of(products: Products, train: Train) -> np.ndarray:
    """The matrix <i|products|j> between the train's states."""
    ordered, middle = products.reordered(train.order), len(train.before)
    sites = list(zip(links_of(ordered), ordered.matrices, strict=True))
    left = _environment(train.before, sites)
    # Seen from the right, each link runs the other way.
    turned = [(replace(k, left=k.right, right=k.left), matrices) for k, matrices in sites[::-1]]
    right = _environment(train.after, turned)
    block, (links, matrices) = np.asarray(train.block, float), sites[middle]
    images = np.zeros(block.shape)
    for number, starts, ends, weights in _by_matrix(links):
        # As matrices: (bra bond, channel and ket bond) on the right of the block, and
        # (bra bond and channel, ket bond) on its left.
        closing = _mixed(weights.T, right[ends]).transpose(1, 0, 2).reshape(block.shape[3], -1)
        opening = left[starts].transpose(1, 0, 2).reshape(-1, block.shape[2])
        moved = np.tensordot(matrices[number], block, (1, 1))
        for point, state in np.ndindex(moved.shape[:2]):
            opened = (opening @ moved[point, state]).reshape(block.shape[2], -1)
            images[state, point] += opened @ closing.T
    return np.tensordot(block, images, ((1, 2, 3), (1, 2, 3)))


def _environment(
    cores: Sequence[np.ndarray], sites: Sequence[tuple[Links, np.ndarray]]
) -> np.ndarray:
    """The operator's part along `cores`, with the axes (channel, bra bond, ket bond)."""
    environment = np.ones((1, 1, 1))
    for core, (links, matrices) in zip(cores, sites, strict=False):
        passed = np.zeros((links.right.max() + 1, core.shape[2], core.shape[2]))
        for number, starts, ends, weights in _by_matrix(links):
            if len(starts) <= len(ends):  # the fewer channels go through the site
                passed[ends] += _mixed(
                    weights, _through(environment[starts], matrices[number], core)
                )
            else:
                passed[ends] += _through(
                    _mixed(weights, environment[starts]), matrices[number], core
                )
        environment = passed
    return environment


def _by_matrix(links: Links) -> Iterator[tuple[int, np.ndarray, np.ndarray, csr_array]]:
    """Each matrix's number, the channels that it joins, and the weights (ends, starts) of that."""
    for number in np.unique(links.numbers):
        own = links.numbers == number
        starts, columns = np.unique(links.left[own], return_inverse=True)
        ends, rows = np.unique(links.right[own], return_inverse=True)
        yield number, starts, ends, csr_array((links.values[own], (rows, columns)))


def _mixed(weights: csr_array, environment: np.ndarray) -> np.ndarray:
    return (weights @ environment.reshape(len(environment), -1)).reshape(-1, *environment.shape[1:])


def _through(environment: np.ndarray, matrix: np.ndarray, core: np.ndarray) -> np.ndarray:
    """Each channel one site further on, where `matrix` acts between the bra's and ket's `core`."""
    _, outer, inner = core.shape
    ket = np.tensordot(matrix, core, 1).transpose(1, 0, 2).reshape(outer, -1)
    bra = core.transpose(2, 1, 0).reshape(inner, -1)
    return bra @ (environment.reshape(-1, outer) @ ket).reshape(len(environment), -1, inner)
