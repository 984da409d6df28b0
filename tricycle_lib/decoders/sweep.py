"""One iteration of min-sum as a sweep over all checks, for when too few faults could sleep.

It gives exactly the beliefs of `sleeping`, and shares their `State`, in which all faults are awake.

Invariant between iterations: in each busy lane, what a fault would tell a check is its belief less
`last_scale` times the check's last answer, and its sum is zero. A lane takes a new shot by setting
`last_scale` to 0, which spares a pass over the answers.
"""

from typing import NamedTuple

import numpy as np

from tricycle_lib.algebra.compiling import helper
from tricycle_lib.decoders import lanes
from tricycle_lib.decoders.lanes import Singles, lane_array
from tricycle_lib.decoders.sleeping import State, believe, is_guessed
from tricycle_lib.decoders.tanner import BLOCK, CERTAIN, Tanner


class Sweep(NamedTuple):
    """What a sweep needs beyond the `State`."""

    answers: Singles  # by entry, the check's message, unscaled
    sums: Singles  # by fault
    last_scale: Singles  # one row

    @classmethod
    def of(cls, graph: Tanner) -> "Sweep":
        """With no answers yet."""
        return cls(lane_array(len(graph.rows.edges)), lane_array(len(graph.priors)), lane_array(1))


@helper
def take_over(graph: Tanner, state: State, sweep: Sweep) -> None:
    """Go on from the faults' `messages`, each of which is 0 less -1 times itself."""
    for entry in range(len(sweep.answers)):
        lanes.store(sweep.answers, entry, lanes.load(state.messages, graph.rows.edges[entry]))
    for fault in range(len(state.beliefs)):
        lanes.store(state.beliefs, fault, lanes.repeat(np.float32(0)))
    lanes.store(sweep.last_scale, 0, lanes.repeat(np.float32(-1)))


@helper
def hand_back(graph: Tanner, state: State, sweep: Sweep) -> None:
    """Put the answers in `messages`."""
    for entry in range(len(sweep.answers)):
        lanes.store(state.messages, graph.rows.edges[entry], lanes.load(sweep.answers, entry))


@helper
def restart(graph: Tanner, state: State, sweep: Sweep, fresh: int) -> None:
    """In the lanes `fresh`, let every fault tell its prior."""
    chosen = lanes.mask(fresh)
    zero = lanes.repeat(np.float32(0))
    lanes.store(sweep.last_scale, 0, lanes.choose(chosen, zero, lanes.load(sweep.last_scale, 0)))
    for fault in range(len(graph.priors)):
        belief = lanes.load(state.beliefs, fault)
        belief = lanes.choose(chosen, lanes.repeat(graph.priors[fault]), belief)
        lanes.store(state.beliefs, fault, belief)


@helper
def iterate(graph: Tanner, state: State, sweep: Sweep, busy: int) -> None:
    """Replace every answer, and form the new beliefs."""
    faults = graph.rows.faults
    answers = sweep.answers
    sums = sweep.sums
    beliefs = state.beliefs
    last_scale = lanes.load(sweep.last_scale, 0)
    for check in range(len(state.fired)):
        entries = range(graph.rows.starts[check], graph.rows.starts[check + 1])
        least = second = lanes.repeat(CERTAIN)
        parity = lanes.mask(state.fired[check])
        for entry in entries:
            own = lanes.multiply(lanes.load(answers, entry), last_scale)
            heard = lanes.subtract(lanes.load(beliefs, faults[entry]), own)
            lanes.store(answers, entry, heard)
            size = lanes.size(heard)
            parity = lanes.xor_bits(parity, heard)
            second = lanes.minimum(second, lanes.maximum(size, least))
            least = lanes.minimum(least, size)
        sign = lanes.xor_bits(parity, lanes.size(parity))
        flips = lanes.xor_bits(lanes.xor_bits(least, second), sign)
        for entry in entries:
            fault = faults[entry]
            told = lanes.xor_bits(lanes.clip(lanes.load(answers, entry), second), flips)
            lanes.store(answers, entry, told)
            lanes.store(sums, fault, lanes.add(lanes.load(sums, fault), told))
    priors = graph.priors
    scale = lanes.load(state.scale, 0)
    lanes.store(sweep.last_scale, 0, scale)
    for block in range(len(state.guessed)):
        guessed = 0
        for place in range(graph.blocks.sizes[block]):
            fault = BLOCK * block + place
            belief = believe(priors, beliefs, fault, lanes.load(sums, fault), scale)
            lanes.store(sums, fault, lanes.repeat(np.float32(0)))
            guessed |= is_guessed(belief, busy) << place
        state.guessed[block] = guessed
