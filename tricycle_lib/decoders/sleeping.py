"""One iteration of min-sum, in which only the faults that matter keep messages.

A check tells nearly all of its faults the same, its `usual` message. The exceptions are its least
sure fault, and those that claim to have happened. Faults that are an exception somewhere, or the
second least sure, stay *awake* and go first, which bounds each check's two minima. A sleeping fault
then costs one read for each edge and no write, to see whether its belief is within a bound.
If so it wakes.

None of this changes a result: every number is rounded as if all faults were awake.

Invariant between iterations: in each busy lane, `minima` and `odd` sum up what a check has heard
from all of its faults, and from a sleeping fault it has heard no less than its second minimum.
"""

from typing import Any, NamedTuple

import numpy as np

from tricycle_lib.algebra.bits import Bits, Ints, lowest_bit, popcount
from tricycle_lib.algebra.compiling import helper, inlined
from tricycle_lib.decoders import lanes
from tricycle_lib.decoders.lanes import Singles, lane_array
from tricycle_lib.decoders.tanner import BLOCK, CERTAIN, Tanner

_SIGN = np.float32(-0.0)
_ZERO = np.float32(0)
_SURE = np.float32(np.inf)  # what a sleeping fault may be taken to have said
# A digest's halves are off by less than 2^-7 of their size. The rest of this slack covers the
# rounding of sums, for up to this many terms and a prior of up to 70.
_RELATIVE_SLACK = np.float32(2**-7 + 2**-9)
_ABSOLUTE_SLACK = np.float32(1e-4)
_MOST_SCREENED = 4096


class State(NamedTuple):
    """The messages of all lanes. Rows 2c and 2c + 1 of an array share a cache line."""

    scale: Singles  # one row, the factor on this iteration's messages from checks
    minima: Singles  # two rows for each check: the least size that it has heard, and the next
    odd: Bits  # by check, a bit for each lane in which it has heard signs that leave it unexplained
    fired: Bits  # by check, a bit for each lane
    usual: Singles  # by check, unscaled
    rules: Singles  # two rows for each check: its last second minimum, and the bits to flip
    digests: Singles  # by check; see `_digest`
    messages: Singles  # by edge, from the fault if it is awake
    beliefs: Singles  # by fault, if it is awake
    awake: Ints  # by block, a bit for each fault
    guessed: Ints  # the same, for those that some busy lane guesses, all of which are awake

    @classmethod
    def of(cls, graph: Tanner) -> "State":
        """All lanes are idle, and all faults asleep."""
        height = len(graph.opening)
        return cls(
            scale=lane_array(1),
            minima=lane_array(2 * height),
            odd=np.zeros(height, np.uint8),
            fired=np.zeros(height, np.uint8),
            usual=lane_array(height),
            rules=lane_array(2 * height),
            digests=lane_array(height),
            messages=lane_array(len(graph.blocks.checks)),
            beliefs=lane_array(len(graph.priors)),
            awake=np.zeros_like(graph.openers),
            guessed=np.zeros_like(graph.openers),
        )


@inlined
def first_bit(bits: Any) -> Any:
    """The place of the lowest bit of a signed word."""
    return np.int64(lowest_bit(np.uint64(bits)))


@inlined
def _wake(graph: Tanner, state: State, block: int, wanted: int) -> None:
    """Between iterations, wake some faults of a block."""
    degree = graph.blocks.degrees[block]
    rest = wanted & ~state.awake[block]
    state.awake[block] |= wanted
    while rest:
        first = graph.blocks.starts[block] + first_bit(rest) * degree
        rest &= rest - 1
        for edge in range(first, first + degree):
            lanes.store(state.messages, edge, lanes.repeat(_SURE))


@helper
def wake_all(graph: Tanner, state: State) -> None:
    """Between iterations, give every edge a message."""
    for block in range(len(state.awake)):
        _wake(graph, state, block, (1 << graph.blocks.sizes[block]) - 1)


@helper
def edges_awake(graph: Tanner, state: State) -> int:
    """The number of edges whose fault is awake."""
    count = 0
    for block in range(len(state.awake)):
        count += popcount(np.uint64(state.awake[block])) * graph.blocks.degrees[block]
    return count


@helper
def restart(graph: Tanner, state: State, fresh: int) -> None:
    """In the lanes `fresh`, whose `fired` is set, let every check have heard the priors."""
    minima = state.minima
    messages = state.messages
    opening = graph.opening
    chosen = lanes.mask(fresh)
    for check in range(len(opening)):
        for place in range(2):
            row = 2 * check + place
            size = lanes.repeat(opening[check, place])
            lanes.store(minima, row, lanes.choose(chosen, size, lanes.load(minima, row)))
        odd = ~state.fired[check] if opening[check, 2] < 0 else state.fired[check]
        state.odd[check] = state.odd[check] & ~fresh | odd & fresh
    for block in range(len(state.awake)):
        _wake(graph, state, block, graph.openers[block])
        degree = graph.blocks.degrees[block]
        rest = state.awake[block]
        while rest:
            place = first_bit(rest)
            rest &= rest - 1
            first = graph.blocks.starts[block] + place * degree
            prior = lanes.repeat(graph.priors[BLOCK * block + place])
            for edge in range(first, first + degree):
                lanes.store(messages, edge, lanes.choose(chosen, prior, lanes.load(messages, edge)))


@inlined
def iterate(graph: Tanner, state: State, busy: int) -> None:
    """Form new beliefs from what the checks have heard, and let the checks hear those."""
    _set_rules(state)
    _update_awake(graph, state, busy)
    _update_asleep(graph, state, busy)


@helper
def resume(graph: Tanner, state: State, busy: int) -> None:
    """Restore the invariant, if all faults are awake and `messages` has their checks' answers."""
    _set_rules(state)
    for block in range(len(state.awake)):
        _hear_faults(graph, state, block, state.awake[block], busy)


@helper
def _set_rules(state: State) -> None:
    """Turn what each check has heard into its answers, and make it ready to hear anew.

    Clipped to the second minimum, the least sure fault has the least size and all others have the
    second. Each must be told the other of the two, with its own sign taken out of the parity.
    """
    for check in range(len(state.odd)):
        sign = lanes.and_bits(lanes.mask(state.odd[check]), lanes.repeat(_SIGN))
        usual = lanes.xor_bits(lanes.load(state.minima, 2 * check), sign)
        second = lanes.load(state.minima, 2 * check + 1)
        lanes.store(state.usual, check, usual)
        lanes.store(state.rules, 2 * check, second)
        lanes.store(state.rules, 2 * check + 1, lanes.xor_bits(usual, second))
        lanes.store(state.minima, 2 * check, lanes.repeat(CERTAIN))
        lanes.store(state.minima, 2 * check + 1, lanes.repeat(CERTAIN))
        state.odd[check] = state.fired[check]


@inlined
def believe(priors: Singles, beliefs: Singles, fault: Any, total: Any, scale: Any) -> Any:
    """Store and return the belief of a fault whose checks' messages have this total."""
    belief = lanes.add(lanes.repeat(lanes.item(priors, fault)), lanes.multiply(total, scale))
    lanes.store(beliefs, fault, belief)
    return belief


@inlined
def is_guessed(belief: Any, busy: int) -> Any:
    """1 if in a busy lane the fault is no less likely than not, and else 0."""
    return np.int64(lanes.at_most(belief, lanes.repeat(_ZERO)) & busy != 0)


@inlined
def _hear_faults(graph: Tanner, state: State, block: int, rest: int, busy: int) -> None:
    """Let the faults `rest` of a block reply to their checks, and note those that are guessed."""
    checks = graph.blocks.checks
    messages = state.messages
    minima = state.minima
    degree = graph.blocks.degrees[block]
    start = graph.blocks.starts[block]
    scale = lanes.load(state.scale, 0)
    odd = state.odd
    beliefs = state.beliefs
    guessed = 0
    negative = 0
    while rest:
        place = first_bit(rest)
        rest &= rest - 1
        first = start + place * degree
        belief = lanes.load(beliefs, BLOCK * block + place)
        signs = lanes.repeat(_ZERO)
        for edge in range(first, first + degree):
            row = 2 * lanes.item(checks, edge)
            heard = lanes.subtract(belief, lanes.multiply(lanes.load(messages, edge), scale))
            lanes.store(messages, edge, heard)
            signs = lanes.or_bits(signs, heard)
            size = lanes.size(heard)
            least = lanes.load(minima, row)
            second = lanes.minimum(lanes.maximum(size, least), lanes.load(minima, row + 1))
            lanes.store(minima, row, lanes.minimum(least, size))
            lanes.store(minima, row + 1, second)
        negative |= np.int64(lanes.signs(signs) & busy != 0) << place
        guessed |= is_guessed(belief, busy) << place
    state.guessed[block] |= guessed
    while negative:
        first = start + first_bit(negative) * degree
        negative &= negative - 1
        for edge in range(first, first + degree):
            odd[lanes.item(checks, edge)] ^= lanes.signs(lanes.load(messages, edge))


@helper
def _update_awake(graph: Tanner, state: State, busy: int) -> None:
    """Renew the faults that are awake. One that mattered to no check falls asleep."""
    checks = graph.blocks.checks
    priors = graph.priors
    messages = state.messages
    rules = state.rules
    beliefs = state.beliefs
    scale = lanes.load(state.scale, 0)
    for block in range(len(state.awake)):
        degree = graph.blocks.degrees[block]
        start = graph.blocks.starts[block]
        rest = state.awake[block]
        kept = 0
        while rest:
            place = first_bit(rest)
            rest &= rest - 1
            first = start + place * degree
            total = lanes.repeat(_ZERO)
            ordinary = lanes.repeat(_SIGN)
            for edge in range(first, first + degree):
                check = lanes.item(checks, edge)
                heard = lanes.load(messages, edge)
                second = lanes.load(rules, 2 * check)
                told = lanes.xor_bits(lanes.clip(heard, second), lanes.load(rules, 2 * check + 1))
                lanes.store(messages, edge, told)
                total = lanes.add(total, told)
                ordinary = lanes.and_bits(ordinary, lanes.exceeds(heard, second))
            believe(priors, beliefs, BLOCK * block + place, total, scale)
            kept |= np.int64(~lanes.signs(ordinary) & busy != 0) << place
        state.awake[block] = kept
        state.guessed[block] = 0
        _hear_faults(graph, state, block, kept, busy)


@helper
def _digest(state: State) -> None:
    """Put in one row what a sleeping fault needs of a check, both rounded to the safe side.

    The upper half is the scaled usual message. The lower is a belief above which the fault is
    neither guessed nor among the check's two least sure.
    """
    scale = lanes.load(state.scale, 0)
    relative = lanes.repeat(_RELATIVE_SLACK)
    for check in range(len(state.odd)):
        own = lanes.multiply(lanes.load(state.usual, check), scale)
        slack = lanes.add(lanes.multiply(lanes.size(own), relative), lanes.repeat(_ABSOLUTE_SLACK))
        bound = lanes.add(lanes.load(state.minima, 2 * check + 1), own)
        bound = lanes.maximum(bound, lanes.repeat(_ZERO))
        bound = lanes.add(bound, lanes.multiply(bound, relative))
        lanes.store(state.digests, check, lanes.join_halves(lanes.subtract(own, slack), bound))


@inlined
def _unscreened(priors: Singles, fault: Any) -> Any:
    """A fault's belief and its greatest bound, before any digest."""
    return lanes.repeat(lanes.item(priors, fault)), lanes.repeat(_ZERO)


@inlined
def _gather(screened: Any, digest: Any) -> Any:
    return lanes.add(screened[0], digest), lanes.maximum_halves(screened[1], digest)


@inlined
def _is_within(screened: Any, busy: int) -> Any:
    return np.int64(lanes.at_most(screened[0], lanes.lower_half(screened[1])) & busy != 0)


@inlined
def _screen(graph: Tanner, digests: Singles, block: int, asleep: int, busy: int) -> int:
    """A bit for each sleeping fault of a block whose belief may be within a bound."""
    checks = graph.blocks.checks
    priors = graph.priors
    degree = graph.blocks.degrees[block]
    start = graph.blocks.starts[block]
    origin = BLOCK * block
    last = 1 << graph.blocks.sizes[block] - 1
    doubtful = asleep if degree > _MOST_SCREENED else 0
    rest = asleep
    while rest:  # four at a time, with the block's last fault for any that are missing
        i = first_bit(rest)
        rest &= rest - 1
        j = first_bit(rest | last)
        rest &= rest - 1
        k = first_bit(rest | last)
        rest &= rest - 1
        m = first_bit(rest | last)
        rest &= rest - 1
        a = _unscreened(priors, origin + i)
        b = _unscreened(priors, origin + j)
        c = _unscreened(priors, origin + k)
        d = _unscreened(priors, origin + m)
        for edge in range(start, start + degree):
            a = _gather(a, lanes.load(digests, lanes.item(checks, edge + i * degree)))
            b = _gather(b, lanes.load(digests, lanes.item(checks, edge + j * degree)))
            c = _gather(c, lanes.load(digests, lanes.item(checks, edge + k * degree)))
            d = _gather(d, lanes.load(digests, lanes.item(checks, edge + m * degree)))
        doubtful |= _is_within(a, busy) << i | _is_within(b, busy) << j
        doubtful |= _is_within(c, busy) << k | _is_within(d, busy) << m
    return doubtful & asleep


@helper
def _update_asleep(graph: Tanner, state: State, busy: int) -> None:
    """Wake the faults that may matter."""
    checks = graph.blocks.checks
    priors = graph.priors
    messages = state.messages
    usual = state.usual
    beliefs = state.beliefs
    scale = lanes.load(state.scale, 0)
    often = 2 * len(usual)
    news = often  # the edges heard since the last digest, which have tightened the bounds
    for block in range(len(state.awake)):
        if news >= often:
            _digest(state)
            news = 0
        degree = graph.blocks.degrees[block]
        start = graph.blocks.starts[block]
        asleep = (1 << graph.blocks.sizes[block]) - 1 & ~state.awake[block]
        woken = _screen(graph, state.digests, block, asleep, busy)
        state.awake[block] |= woken
        rest = woken
        while rest:
            place = first_bit(rest)
            rest &= rest - 1
            first = start + place * degree
            total = lanes.repeat(_ZERO)
            for edge in range(first, first + degree):
                told = lanes.load(usual, lanes.item(checks, edge))
                lanes.store(messages, edge, told)
                total = lanes.add(total, told)
            believe(priors, beliefs, BLOCK * block + place, total, scale)
            news += degree
        _hear_faults(graph, state, block, woken, busy)


@helper
def all_beliefs(graph: Tanner, state: State, lane: int, beliefs: Singles) -> None:
    """Write a lane's beliefs, in the order of the matrix's columns."""
    blocks = graph.blocks
    for block in range(len(state.awake)):
        degree = blocks.degrees[block]
        for place in range(blocks.sizes[block]):
            fault = BLOCK * block + place
            if state.awake[block] >> place & 1:
                beliefs[blocks.columns[fault]] = state.beliefs[fault, lane]
                continue
            first = blocks.starts[block] + place * degree
            total = _ZERO
            for edge in range(first, first + degree):
                total += state.usual[blocks.checks[edge], lane]
            beliefs[blocks.columns[fault]] = graph.priors[fault] + total * state.scale[0, lane]


@helper
def compare(graph: Tanner, state: State, saved: Singles, renewed: int) -> int:
    """A bit for each lane whose messages, as far as they decide the future, are those saved.

    Afterwards the lanes `renewed` save theirs.
    """
    checks = graph.blocks.checks
    changes = lanes.repeat(_ZERO)
    for block in range(len(state.awake)):
        degree = graph.blocks.degrees[block]
        for place in range(graph.blocks.sizes[block]):
            first = graph.blocks.starts[block] + place * degree
            is_awake = state.awake[block] >> place & 1
            for edge in range(first, first + degree):
                heard = lanes.load(state.minima, 2 * lanes.item(checks, edge) + 1)
                if is_awake:
                    heard = lanes.clip(lanes.load(state.messages, edge), heard)
                old = lanes.load(saved, edge)
                changes = lanes.or_bits(changes, lanes.xor_bits(heard, old))
                lanes.store(saved, edge, lanes.choose(lanes.mask(renewed), heard, old))
    same: int = lanes.all_clear(changes)
    return same
