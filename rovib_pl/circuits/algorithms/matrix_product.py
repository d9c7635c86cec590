"""A matrix product state, prepared one mode after another.

Each mode's tensor is an isometry from a bond register to that register and the mode's own (Schoen
et al., Phys. Rev. Lett. 95, 110503 (2005)). With every bond 1 it is a product of one-mode states.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

import numpy as np

from rovib_pl.circuits.algorithms.rotations import Isometry
from rovib_pl.circuits.primitives.placing import under
from rovib_pl.circuits.primitives.routine import Routine, Step


@dataclass(frozen=True, eq=False, repr=False)
class MatrixProductState(Routine):
    """|0> -> the state of `cores`, each (left bond, register states, right bond).

    Core k belongs to the register of mode `order[k]`. The cores are right-canonical, as
    `matrix_product_state` makes them. The work wires hold the bond, and come back to |0> only from
    the input |0>.
    """

    cores: tuple[np.ndarray, ...]
    order: tuple[int, ...]

    @property
    def bond(self) -> int:
        """The largest bond dimension."""
        return max(len(core) for core in self.cores)

    @property
    def registers(self) -> dict[str, int]:
        return {"system": sum(_wires(core.shape[1]) for core in self.cores)}

    @property
    def work(self) -> int:
        return _wires(self.bond) + self.controlled

    @cached_property
    def amplitudes(self) -> np.ndarray:
        """The whole state of the system wires, which only a small register has room for."""
        state = np.ones(1)
        for core in self.cores:
            state = np.tensordot(state, core, 1)
        return state[..., 0].transpose(np.argsort(self.order)).ravel()

    def steps(self) -> Iterator[Step]:
        control, system, work = self.wires.values()
        widths = [_wires(self.cores[place].shape[1]) for place in np.argsort(self.order)]
        starts, bond_end = [0, *accumulate(widths)], _wires(self.bond)
        for mode, core in zip(self.order, self.cores, strict=True):
            left, _, right = core.shape
            bits = _wires(max(left, right))
            columns = np.pad(core, ((0, 0), (0, 0), (0, 2**bits - right))).reshape(left, -1).T
            wires = system[starts[mode] : starts[mode + 1]] + work[bond_end - bits : bond_end]
            isometry = under(self, Isometry(columns))
            yield isometry.on(control=control, system=wires, work=work[bond_end:])


def matrix_product_state(cores: Sequence[np.ndarray], order: Sequence[int]) -> MatrixProductState:
    """The circuit for real cores in any gauge. The state is normalised, and its modes padded."""
    canonical, carried = [], np.ones((1, 1))
    for core in reversed(cores):
        points = core.shape[1]
        tensor = np.pad(core @ carried, ((0, 0), (0, 2 ** _wires(points) - points), (0, 0)))
        rows, triangle = np.linalg.qr(tensor.reshape(len(core), -1).T)
        canonical.append(rows.T.reshape(-1, *tensor.shape[1:]))
        carried = triangle.T / np.linalg.norm(triangle)
    canonical[-1] = canonical[-1] * carried[0, 0]  # the sign
    return MatrixProductState(tuple(canonical[::-1]), tuple(order))


def _wires(states: int) -> int:
    return (states - 1).bit_length()
