"""Real states from a tree of multiplexed rotations, with no garbage."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from rovib_pl.circuits.blocks._checks import padded_vector
from rovib_pl.circuits.blocks.rotation import MultiplexedRotation, checked_bits, nearest_turns
from rovib_pl.circuits.lookup.monomials import normal_form
from rovib_pl.circuits.primitives.gates import Counts
from rovib_pl.circuits.primitives.placing import under
from rovib_pl.circuits.primitives.routine import Routine, Step
from rovib_pl.errors import InputError


@dataclass(frozen=True, eq=False, repr=False)
class Preparation(Routine):
    """|0> -> sum_x amplitudes[x]|x>. Layer j turns wire j by an angle that earlier wires pick."""

    layers: tuple[MultiplexedRotation, ...]

    @cached_property
    def amplitudes(self) -> np.ndarray:
        """The state that the gates prepare."""
        state = np.ones(1)
        for layer in self.layers:
            pairs = np.stack([np.cos(layer.angles), np.sin(layer.angles)], axis=1)
            right_angles = 4 * layer.turns % (1 << layer.bits) == 0
            pairs[right_angles] = pairs[right_angles].round()
            state = (state[:, None] * pairs).ravel()
        return state

    @cached_property
    def _layers(self) -> tuple[MultiplexedRotation, ...]:
        return tuple(under(self, layer) for layer in self.layers)

    @cached_property
    def registers(self) -> dict[str, int]:
        gradient = max((layer.registers["gradient"] for layer in self.layers), default=0)
        return {"index": len(self.layers), "gradient": gradient}

    @cached_property
    def work(self) -> int:
        return max((layer.work for layer in self._layers), default=0)

    def steps(self) -> Iterator[Step]:
        wires = self.wires
        for place, layer in enumerate(self._layers):
            yield layer.on(
                control=wires["control"],
                address=wires["index"][:place],
                target=wires["index"][place : place + 1],
                gradient=wires["gradient"][: layer.registers["gradient"]],
                work=wires["work"],
            )

    @cached_property
    def counts(self) -> Counts:
        return Counts.total(layer.counts for layer in self._layers)


def design_preparation(
    probabilities: ArrayLike, bits: int, *, lookup_qubits: int | None = None
) -> Preparation:
    """The state with amplitudes near sqrt(probabilities), from angles of `bits` bits.

    The probabilities need not be normalised. Of all choices of angles, this one has the least
    max(wanted / prepared probability), the factor by which a sum's norm must grow to make up for
    the rounding. So zero stays zero, and nothing else becomes zero.
    """
    needs, bits = padded_vector(probabilities, "the probabilities"), checked_bits(bits)
    if needs.min() < 0 or not needs.any():
        raise InputError("the probabilities must not be negative or all zero")
    step, quarter = 2 * np.pi / 2**bits, 1 << (bits - 2)
    live, needs, layers = needs > 0, needs / needs.max(), []
    while len(needs) > 1:
        left, right = needs[::2], needs[1::2]
        ideal = np.arctan2(np.sqrt(right), np.sqrt(left)) / step
        options = np.clip([np.floor(ideal), np.ceil(ideal)], 1, quarter - 1)
        totals = np.maximum(left / np.cos(step * options) ** 2, right / np.sin(step * options) ** 2)
        both = live[::2] & live[1::2]
        best = np.where(totals[0] <= totals[1], *options)
        turns = np.where(both, best, quarter * live[1::2]).astype(np.int64)
        live, needs = live[::2] | live[1::2], np.where(both, totals.min(axis=0), left + right)
        layers.append(_layer(turns, live, bits, lookup_qubits))
    return Preparation(tuple(layers[::-1]))


def design_state(
    amplitudes: ArrayLike, bits: int, *, lookup_qubits: int | None = None
) -> Preparation:
    """The real state nearest to `amplitudes`, which may have signs and need not be normalised."""
    state, bits = padded_vector(amplitudes, "the amplitudes"), checked_bits(bits)
    if not state.any():
        raise InputError("the amplitudes must not all be zero")
    if len(state) == 1 and state[0] < 0:
        raise InputError("a negative amplitude needs a wire; add a zero after it")
    layers = []
    while len(state) > 1:
        turns = nearest_turns(np.arctan2(state[1::2], state[::2] + 0.0), bits)
        state = np.hypot(state[1::2], state[::2])
        layers.append(_layer(turns % (1 << bits), state > 0, bits, lookup_qubits))
    return Preparation(tuple(layers[::-1]))


def _layer(
    turns: np.ndarray, live: np.ndarray, bits: int, lookup_qubits: int | None
) -> MultiplexedRotation:
    """The angles of branches that are never reached are chosen to make the lookup cheap."""
    if np.ptp(turns[live]) == 0:
        turns = np.full_like(turns, turns[live][0])
    elif len(turns) <= 64 and not live.all():  # larger lookups gain nothing from a low degree
        places = range(len(turns).bit_length() - 1)
        low_degree = normal_form(normal_form(turns, places) * live, places)
        turns = low_degree if np.array_equal(low_degree[live], turns[live]) else turns
    return MultiplexedRotation.design(turns, bits, lookup_qubits=lookup_qubits)
