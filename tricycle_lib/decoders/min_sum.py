"""Min-sum belief propagation on many shots at once, one in each lane of a vector.

A fault's belief is the log-odds that it did not happen: its prior, plus a message from each of its
checks. A check tells a fault the sign that would satisfy it, with the confidence of the least sure
of its other faults. All checks do so at once, from the beliefs of the iteration before. The guess
is the faults that are no less likely than not, and a shot ends when that explains its syndrome.

A lane whose shot has ended takes the next one. A lane whose messages repeat exactly will never end
early, and skips as many whole periods as fit before its last iteration.

There are two ways to do an iteration, `sleeping` and `sweep`, with the same result to the last bit.
So the choice between them affects only the time.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from tricycle_lib.algebra.bits import Bits, Ints
from tricycle_lib.algebra.compiling import helper, inlined, kernel
from tricycle_lib.decoders import lanes, sleeping, sweep
from tricycle_lib.decoders.lanes import LANES, Singles, lane_array
from tricycle_lib.decoders.sleeping import State, first_bit
from tricycle_lib.decoders.sweep import Sweep
from tricycle_lib.decoders.tanner import BLOCK, Tanner
from tricycle_lib.runtime.work import checkpoint

_EDGES_PER_CALL = 50_000_000  # a tenth of a second, after which Python can see a Ctrl-C
_EPOCH = 128  # passes, after which the messages are saved and the way is chosen anew
_CHOOSING = 32  # the pass of an epoch at which that is; a shot's first iterations are not typical
_SETTLING = 3  # the passes in which the faults that do not matter fall asleep
_MOST_AWAKE = 0.43  # the share of the edges beyond which a sweep is quicker
_LEAST_DEGREE = 64  # with a lower mean degree of the checks, about that share or more is awake
_STEADY = 64  # the iteration from which the scale is constant under every setting


class _Shots(NamedTuple):
    shot: Ints  # by lane; -1 if idle
    age: Ints  # by lane, the number of its latest iteration
    cursor: Ints  # the next shot
    clock: Ints  # the passes done, in each of which all lanes iterate
    is_sweeping: Bits  # one item
    unexplained: Bits  # by check, a bit for each lane
    saved_age: Ints  # by lane; 0 if nothing is saved of its shot
    saved_minima: Singles
    saved_messages: Singles


class Stage(NamedTuple):
    """The shots that ended in one call of the kernel."""

    guesses: Ints  # rows of (shot, column)
    stuck: Ints  # the shots whose guess does not explain their syndrome
    beliefs: Singles  # one row for each of those, if asked for


def propagate(graph: Tanner, syndromes: Bits, *, keep_beliefs: bool) -> Iterator[Stage]:
    """Decode each row. With `keep_beliefs`, a stuck shot gives its beliefs and no guess."""
    state = State.of(graph)
    swept = Sweep.of(graph)
    shots = _Shots(
        shot=np.full(LANES, -1, np.int64),
        age=np.zeros(LANES, np.int64),
        cursor=np.zeros(1, np.int64),
        clock=np.zeros(1, np.int64),
        is_sweeping=np.zeros(1, np.uint8),
        unexplained=np.zeros_like(state.fired),
        saved_age=np.zeros(LANES, np.int64),
        saved_minima=lane_array(len(state.minima)),
        saved_messages=lane_array(len(state.messages)),
    )
    guesses = np.empty((2 * LANES * graph.width + 1, 2), np.int64)
    stuck = np.empty(4 * LANES, np.int64)
    beliefs = np.empty((len(stuck) * keep_beliefs, graph.width), np.float32)
    syndromes = np.ascontiguousarray(syndromes)
    passes = 1 + _EDGES_PER_CALL // (len(state.messages) + graph.width + len(state.minima) + 1)
    while shots.cursor[0] < len(syndromes) or shots.shot.max() >= 0:
        checkpoint()
        found, lost = _advance(
            graph, state, swept, shots, syndromes, passes, guesses, stuck, beliefs
        )
        yield Stage(guesses[:found].copy(), stuck[:lost].copy(), beliefs[:lost])


@kernel
def _advance(
    graph: Tanner,
    state: State,
    swept: Sweep,
    shots: _Shots,
    syndromes: Bits,
    passes: int,
    guesses: Ints,
    stuck: Ints,
    beliefs: Singles,
) -> tuple[int, int]:
    """Iterate while the outputs are sure to have room; returns how much of two of them is used."""
    found: Any = np.int64(0)  # a literal would have numba compile a second `_write_guess`
    lost = 0
    can_sleep = len(state.messages) >= _LEAST_DEGREE * len(state.fired)
    for _ in range(passes):
        if found + LANES * graph.width >= len(guesses) or lost + LANES > len(stuck):
            break
        busy, fresh = _fill_lanes(graph, state, shots, syndromes)
        if not busy:
            break
        shots.clock[0] += 1
        turn = shots.clock[0] % _EPOCH
        if fresh and shots.is_sweeping[0]:
            sweep.restart(graph, state, swept, fresh)
        elif fresh:
            sleeping.restart(graph, state, fresh)
        if not shots.is_sweeping[0] and (turn == _CHOOSING or not can_sleep):
            _consider_sweeping(graph, state, swept, shots, can_sleep)
        if shots.is_sweeping[0]:
            sweep.iterate(graph, state, swept, busy)
        else:
            sleeping.iterate(graph, state, busy)
            _skip_cycles(graph, state, shots)
        if shots.is_sweeping[0] and can_sleep and turn == _CHOOSING - _SETTLING:
            sweep.hand_back(graph, state, swept)
            sleeping.resume(graph, state, busy)
            shots.is_sweeping[0] = False
        unsettled = _unsettled(graph, state, shots.unexplained)
        for lane in range(LANES):
            is_stuck = unsettled >> lane & 1
            if shots.shot[lane] < 0 or (is_stuck and shots.age[lane] < graph.iterations):
                continue
            if is_stuck and len(beliefs):
                sleeping.all_beliefs(graph, state, lane, beliefs[lost])
            else:
                found = _write_guess(graph, state, lane, shots.shot[lane], guesses, found)
            stuck[lost] = shots.shot[lane]
            shots.shot[lane] = -1
            shots.saved_age[lane] = 0
            lost += is_stuck
    return found, lost


@inlined
def _consider_sweeping(
    graph: Tanner, state: State, swept: Sweep, shots: _Shots, can_sleep: bool
) -> None:
    """Go over to sweeps if too many faults are awake."""
    if not can_sleep or sleeping.edges_awake(graph, state) > _MOST_AWAKE * len(state.messages):
        sleeping.wake_all(graph, state)
        sweep.take_over(graph, state, swept)
        shots.is_sweeping[0] = True


@helper
def _fill_lanes(graph: Tanner, state: State, shots: _Shots, syndromes: Bits) -> tuple[int, int]:
    """Give each idle lane the next shot in which a check fired.

    Returns a bit for each lane that is busy, and one for each that has a fresh shot.
    """
    busy = 0
    fresh = 0
    for lane in range(LANES):
        while shots.shot[lane] < 0 and shots.cursor[0] < len(syndromes):
            shot = shots.cursor[0]
            shots.cursor[0] += 1
            fired = 0
            for check in range(syndromes.shape[1]):
                value: Any = np.int64(syndromes[shot, check])
                state.fired[check] = state.fired[check] & ~(1 << lane) | value << lane
                fired |= value
            if fired:
                shots.shot[lane] = shot
                shots.age[lane] = 0
                fresh |= 1 << lane
        shots.age[lane] += 1
        state.scale[0, lane] = graph.scaling or 1 - 0.5 ** min(shots.age[lane], _STEADY)
        busy |= (shots.shot[lane] >= 0) << lane
    return busy, fresh


@helper
def _skip_cycles(graph: Tanner, state: State, shots: _Shots) -> None:
    """Age the lanes that have come back to their saved messages, and save those once an epoch."""
    same = 0
    for lane in range(LANES):
        same |= (shots.saved_age[lane] > 0) << lane
    for row in range(len(state.minima)):  # this mostly ends at once, and spares the full comparison
        if not same:
            break
        saved = lanes.load(shots.saved_minima, row)
        same &= lanes.all_clear(lanes.xor_bits(lanes.load(state.minima, row), saved))
    due: Any = np.int64(0)
    for lane in range(LANES):
        if shots.clock[0] % _EPOCH == 0 and shots.shot[lane] >= 0 and shots.age[lane] >= _STEADY:
            due |= 1 << lane
    if not same | due:
        return
    same &= sleeping.compare(graph, state, shots.saved_messages, due)
    for lane in range(LANES):
        if same >> lane & 1:
            period = shots.age[lane] - shots.saved_age[lane]
            shots.age[lane] += max(0, graph.iterations - 1 - shots.age[lane]) // period * period
            shots.saved_age[lane] = 0
        elif due >> lane & 1:
            shots.saved_age[lane] = shots.age[lane]
    for row in range(len(state.minima) if due else 0):
        lanes.store(shots.saved_minima, row, lanes.load(state.minima, row))


@helper
def _unsettled(graph: Tanner, state: State, unexplained: Bits) -> int:
    """A bit for each busy lane whose guess leaves a check unexplained; any for the others."""
    checks = graph.blocks.checks
    beliefs = state.beliefs
    zero = lanes.repeat(np.float32(0))
    for check in range(len(unexplained)):
        unexplained[check] = state.fired[check]
    for block in range(len(state.guessed)):
        degree = graph.blocks.degrees[block]
        guessed = state.guessed[block]
        while guessed:
            place = first_bit(guessed)
            guessed &= guessed - 1
            guessing = lanes.at_most(lanes.load(beliefs, BLOCK * block + place), zero)
            first = graph.blocks.starts[block] + place * degree
            for edge in range(first, first + degree):
                unexplained[lanes.item(checks, edge)] ^= guessing
    unsettled = 0
    for check in range(len(unexplained)):
        unsettled |= unexplained[check]
    return unsettled


@helper
def _write_guess(
    graph: Tanner, state: State, lane: int, shot: int, guesses: Ints, found: int
) -> int:
    """Append a lane's guess to the first `found` rows, and return how many there are then."""
    for block in range(len(state.guessed)):
        rest = state.guessed[block]
        while rest:
            fault = BLOCK * block + first_bit(rest)
            rest &= rest - 1
            if state.beliefs[fault, lane] <= 0:
                guesses[found, 0] = shot
                guesses[found, 1] = graph.blocks.columns[fault]
                found += 1
    return found
