"""Schedules for quadcycle codes of any distance, by the harm that their hooks do to a decoder.

A fault on a check qubit, a hook, spreads to the data qubits that the check has yet to meet. The
chance that a decoder mistakes one half of a logical for the other is at most the product of
2 sqrt(rate) over the faults that make it. The harm is the sum of such products, over a sample of
light logicals and over the ways to make each from single qubits and hooks.

Only hooks that lie mostly on a logical are counted, and only sets of them that do not overlap
there. The times of the faults are ignored, although a round that interleaves its X and Z checks
detects some of those sets. So the harm is a guide for annealing, and proves nothing.
"""

import math
from functools import lru_cache
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from tricycle_lib.algebra import gf2
from tricycle_lib.algebra.bits import (
    Bits,
    Floats,
    Ints,
    Words,
    bit,
    coin,
    lowest_bit,
    pack,
    popcount,
    random_below,
    random_state,
    unpack,
)
from tricycle_lib.algebra.compiling import helper, kernel
from tricycle_lib.circuits.gates import Gates, gates_of
from tricycle_lib.circuits.plain import in_turn
from tricycle_lib.circuits.schedule import CHECKS, Schedule, plain_schedule
from tricycle_lib.circuits.space import GateSpace
from tricycle_lib.codes.quadcycle import SECTORS, QuadcycleCode
from tricycle_lib.distances.problem import Problem
from tricycle_lib.runtime.checks import instance, one_of, whole
from tricycle_lib.runtime.progress import tracked
from tricycle_lib.runtime.work import Budget, Deadline, checkpoint
from tricycle_lib.solvers.annealing import anneal

_P = 1e-3
_LAYER_RATE = 2 / 3 * _P  # of one kind of error on a qubit, in a layer
_HOOK_RATE = 8 / 15 * _P  # 8 of the 15 errors of two CNOTs make a given hook

_SPAN = 6  # by which a sampled logical may be heavier than the lightest
_MOST_LOGICALS = 4000
_MOST_WORK = 2 * 10**8  # word operations, for sampling them
_MOST_WAYS = 1024  # sets of hooks that are counted for one logical
_LESSONS = 30  # logicals that become watched after a walk

_STEPS = 3000
_WALK = 300  # steps, after which a schedule is judged in full
_TEMPERATURE = 0.1
_LEAST_GAIN = 0.2  # in the log of the harm; a smaller one is within the error of the model
_REPAIRS = 30
# Beyond the least depth of a round of both kinds. With fewer, bad hooks cannot be avoided. With
# more, the checks interleave less, which loses more than the better hooks gain.
_SPARE_LAYERS = 2
_SAT_SECONDS = 0.3  # of work, for each depth


@helper
def _lighten(word: Words, checks: Words) -> int:
    """Add checks to a word until none makes it lighter, and return its weight."""
    weight = 0
    for w in range(len(word)):
        weight += popcount(word[w])
    before = weight + 1
    while weight < before:
        before = weight
        for check in range(len(checks)):
            changed = 0
            for w in range(len(word)):
                changed += popcount(word[w] ^ checks[check, w])
            if changed < weight:
                weight = changed
                for w in range(len(word)):
                    word[w] ^= checks[check, w]
    return weight


@kernel
def _orbit(word: Words, hashes: Words) -> Words:
    """The hash of each translate of a word. `hashes[q, g]` is that of qubit q moved by g."""
    totals = np.zeros(hashes.shape[1], np.uint64)
    for w in range(len(word)):
        rest = word[w]
        while rest:
            qubit = 64 * w + lowest_bit(rest)
            rest &= rest - np.uint64(1)
            for element in range(len(totals)):
                totals[element] ^= hashes[qubit, element]
    return totals


@kernel
def _walk(rows: Words, checks: Words, hashes: Words, work: int, state: Words) -> Words:
    """The light logicals among the rows of an echelon form, as one pivot at a time is exchanged.

    The words of a row beyond those of a check hold its logical effect. Each orbit is listed once.
    """
    height, words = rows.shape
    own = checks.shape[1]
    found = np.empty((10 * _MOST_LOGICALS, own), np.uint64)
    hits = 0
    seen = {np.uint64(0)}
    heaviest = len(hashes)
    while work > 0 and hits < len(found):
        pivot = random_below(state, height)
        column = random_below(state, len(hashes))
        work -= 10
        if not rows[pivot, column >> 6] & bit(column):
            continue
        work -= height
        for row in range(height):
            if row == pivot or not rows[row, column >> 6] & bit(column):
                continue
            work -= 2 * words
            weight = 0
            effect = np.uint64(0)
            for w in range(own):
                rows[row, w] ^= rows[pivot, w]
                weight += popcount(rows[row, w])
            for w in range(own, words):
                rows[row, w] ^= rows[pivot, w]
                effect |= rows[row, w]
            if effect and weight <= heaviest and hits < len(found) and work > 0:
                work -= 200 + 2 * checks.size
                found[hits] = rows[row, :own]
                heaviest = min(heaviest, _lighten(found[hits], checks) + _SPAN)
                orbit = _orbit(found[hits], hashes).min()
                if orbit not in seen:
                    seen.add(orbit)
                    hits += 1
    return found[:hits].copy()


def light_logicals(code: QuadcycleCode, basis: str) -> tuple[Bits, Ints]:
    """Sampled light logicals, one for each orbit, and the sizes of the orbits.

    Those within three sectors are also sampled apart, since a large code hides them well.
    """
    problem = Problem.of_code(code, basis)
    rng = np.random.default_rng(0)
    hashes = rng.integers(1 << 64, size=code.n, dtype=np.uint64)[problem.translations.T].copy()
    parts = [[(own in pair) == (basis == "X") for pair in SECTORS] for own in range(4)]
    work = min(4000 * code.n**2, _MOST_WORK)
    found = [pack(problem.some_logical()[None])]
    for seed, sectors in enumerate([[True] * len(SECTORS), *parts]):
        checkpoint()
        is_kept = np.repeat(sectors, code.group.size)
        within = gf2.nullspace(problem.checks[:, is_kept])
        generator = np.zeros((len(within), code.n), dtype=np.uint8)
        generator[:, is_kept] = within
        effects = gf2.matmul(generator, problem.logicals.T)
        if effects.any():
            rows = np.hstack([pack(generator), pack(effects)])
            share = work if all(sectors) else work // 16
            found.append(_walk(rows, pack(problem.stabilizers), hashes, share, random_state(seed)))
    words = np.vstack(found)
    weights = unpack(words, code.n).sum(axis=1)
    light = words[np.argsort(weights, kind="stable")[: np.sum(weights <= weights.min() + _SPAN)]]
    orbits = {}
    for word in light[:_MOST_LOGICALS]:
        orbit = set(_orbit(word, hashes).tolist())
        orbits[min(orbit)] = word, len(orbit)
    kept, sizes = zip(*orbits.values(), strict=True)
    return unpack(np.array(kept), code.n), np.array(sizes)


class _Sample(NamedTuple):
    """The sampled logicals of one basis, and each check that shares two qubits or more with one.

    Attributes:
        weights: Of each logical.
        sizes: Of its orbit.
        starts: Where its checks begin in the other three.
        sectors: The sector of such a check.
        shared: A bit for each of its gates that is on the logical.
        places: For each of those gates, the number of its qubit within the logical.
    """

    weights: Ints
    sizes: Ints
    starts: Ints
    sectors: Ints
    shared: Words
    places: Bits


def _sample(gates: Gates, own: Ints, logicals: Bits, sizes: Ints) -> _Sample:
    """`own` has the gates of each sector of checks in a row, which is filled up with -1."""
    qubits = gates.translates(gates.first[own.ravel(), 2]).reshape(*own.shape, -1)
    qubits = qubits.transpose(0, 2, 1)  # sector, check, gate
    is_shared = logicals[:, qubits] & (own >= 0)[:, None]
    logical, sector, check = np.nonzero(is_shared.sum(axis=3) >= 2)
    places = np.cumsum(logicals, axis=1, dtype=np.uint8)[logical[:, None], qubits[sector, check]]
    return _Sample(
        weights=logicals.sum(axis=1, dtype=np.int64),
        sizes=sizes,
        starts=np.searchsorted(logical, np.arange(len(logicals) + 1)),
        sectors=sector.copy(),
        shared=pack(is_shared[logical, sector, check])[:, 0].copy(),
        places=places,
    )


@helper
def _hooks(times: Ints, own: Ints) -> tuple[Words, Floats]:
    """For each sector of checks, the gates of each hook as bits, and what its fault counts.

    Up to the check itself, a hook is both the gates before its fault and those after, and a fault
    next to the first or the last gate hits a single qubit.
    """
    hooks = np.zeros((len(own), 2 * max(0, own.shape[1] - 3)), np.uint64)
    factors = np.zeros(hooks.shape)
    for sector in range(len(own)):
        layers = times[own[sector][own[sector] >= 0]]
        order = np.argsort(layers)
        for length in range(2, len(order) - 1):
            before = 2 * (length - 2)
            for place in range(len(order)):
                hooks[sector, before + (place >= length)] |= bit(order[place])
            wait = layers[order[length]] - layers[order[length - 1]] - 1
            factors[sector, before : before + 2] = 2 * math.sqrt(_HOOK_RATE + wait * _LAYER_RATE)
    return hooks, factors


@kernel
def _harms(times: Ints, own: Ints, sample: _Sample, chosen: Ints) -> Floats:
    """The log of the harm through each chosen orbit of logicals."""
    qubit = 2 * math.sqrt(_LAYER_RATE * (2 + times.max()))
    savings = qubit ** -np.arange(own.shape[1] + 1.0)
    hooks, factors = _hooks(times, own)
    degrees = (own >= 0).sum(axis=1)
    covered = np.zeros(_MOST_WAYS, np.uint64)
    products = np.empty(_MOST_WAYS)
    harms = np.empty(len(chosen))
    for number, logical in enumerate(chosen):
        ways = 1
        products[0] = 1
        for check in range(sample.starts[logical], sample.starts[logical + 1]):
            sector = sample.sectors[check]
            shared = sample.shared[check]
            for hook in range(hooks.shape[1]):
                inside = hooks[sector, hook] & shared
                saved = 2 * popcount(inside) - popcount(hooks[sector, hook])
                if saved < 2:  # then single qubits are likelier
                    continue
                gain = factors[sector, hook] * savings[saved]
                if 2 * popcount(shared) == degrees[sector]:
                    gain /= 2  # the logical plus this check is as light, and has the same faults
                qubits = np.uint64(0)
                while inside:
                    qubits |= bit(sample.places[check, lowest_bit(inside)])
                    inside &= inside - np.uint64(1)
                for way in range(ways):
                    if not covered[way] & qubits and ways < _MOST_WAYS:
                        covered[ways] = covered[way] | qubits
                        products[ways] = products[way] * gain
                        ways += 1
        total = sample.sizes[logical] * products[:ways].sum()
        harms[number] = math.log(total) + math.log(qubit) * sample.weights[logical]
    return harms


class Harm:
    """The log of the harm of any layers of a quadcycle code's gates.

    It is rounded, so that every processor takes the same walk.
    """

    def __init__(self, code: QuadcycleCode, checks: str) -> None:
        gates = gates_of(code, checks)
        self._kinds = []
        for basis in checks:  # the hooks of X checks are X errors
            sectors = [each for (kind, _), each in gates.on_check.items() if "XZ"[kind] == basis]
            own = np.array(list(zip_longest(*sectors, fillvalue=-1))).T.copy()
            self._kinds.append((own, _sample(gates, own, *light_logicals(code, basis))))
        self._watched = [np.arange(len(sample.weights))[:_LESSONS] for _, sample in self._kinds]

    def full(self, times: Ints) -> float:
        """The harm through all sampled logicals. Those that suffer most are watched from now on."""
        harms = []
        for kind, (own, sample) in enumerate(self._kinds):
            harms.append(_harms(times, own, sample, np.arange(len(sample.weights))))
            worst = np.argsort(-harms[kind].round(6), kind="stable")[:_LESSONS]
            self._watched[kind] = np.union1d(self._watched[kind], worst)
        return _total(harms)

    def quick(self, times: Ints) -> float:
        """The harm through the watched logicals alone."""
        pairs = zip(self._kinds, self._watched, strict=True)
        return _total([_harms(times, own, sample, watched) for (own, sample), watched in pairs])


def _total(harms: list[Floats]) -> float:
    return round(float(np.logaddexp.reduce(np.concatenate(harms))), 6)


@helper
def _exchange(times: Ints, users: Ints, gate: int, layer: int) -> None:
    """Move a gate to a layer, and exchange the two layers of every gate that this displaces."""
    both = times[gate] + layer
    moved = [gate]
    for one in moved:
        for other in range(len(times)):
            is_linked = users[one, 0] == users[other, 0] or users[one, 1] == users[other, 1]
            if is_linked and times[other] == both - times[one] and other not in moved:
                moved.append(other)
    for one in moved:
        times[one] = both - times[one]


@helper
def _disturbed(times: Ints, meetings: Ints) -> Ints:
    """The rows of `meetings` whose two checks disturb each other."""
    is_odd = np.zeros(len(meetings), np.bool_)
    for row in range(len(meetings)):
        is_odd[meetings[row, 2]] ^= times[meetings[row, 0]] < times[meetings[row, 1]]
    return np.flatnonzero(is_odd[meetings[:, 2]])


@kernel
def _neighbour(times: Ints, depth: int, users: Ints, meetings: Ints, state: Words) -> Ints:
    """Other valid layers: a random exchange, and then more until no check disturbs another."""
    for _ in range(_REPAIRS):
        new = times.copy()
        gate = random_below(state, len(times))
        layer = (times[gate] + 1 + random_below(state, depth - 1)) % depth
        _exchange(new, users, gate, layer)
        wrong = _disturbed(new, meetings)
        for _ in range(_REPAIRS):
            if len(wrong) == 0:
                return new
            tried = new.copy()
            gate = meetings[wrong[random_below(state, len(wrong))], random_below(state, 2)]
            _exchange(tried, users, gate, random_below(state, depth))
            left = _disturbed(tried, meetings)
            if len(left) <= len(wrong):
                new = tried
                wrong = left
    return times


def _annealed(gates: Gates, harm: Harm, start: Ints, state: Words) -> Ints:
    """The layers that do least harm to the watched logicals, on a walk within the same depth."""
    depth = 1 + int(start.max())
    kind, row, qubit = gates.first.T
    users = np.column_stack([2 * (row // gates.size) + kind, qubit // gates.size])
    x, z, pair = gates.meetings
    meetings = np.column_stack([x, z, np.unique(pair, return_inverse=True)[1]])

    def attempt(current: tuple[Ints, float], temperature: float) -> tuple[Ints, float] | None:
        times = _neighbour(current[0], depth, users, meetings, state)
        cost = harm.quick(times)
        slack = -_TEMPERATURE * temperature * math.log(1 - coin(state))
        return (times, cost) if cost <= current[1] + slack else None

    first = start, harm.quick(start)
    deadline = Deadline()
    times, _ = anneal(first, attempt, lambda each: each[1], _WALK, deadline, "hooks")
    if deadline.interrupted:  # what was found so far would be another experiment
        raise KeyboardInterrupt
    return times


def _shallow(gates: Gates) -> Ints:
    """Valid layers, of the least depth for one kind of check and of a small one for both."""
    plain = plain_schedule(gates.code, gates.checks).times_for(gates)
    if gates.checks != "XZ":
        return plain if plain.max() < gates.least_depth else in_turn(gates)
    for depth in range(gates.least_depth + _SPARE_LAYERS, 1 + plain.max()):
        budget = Budget(_SAT_SECONDS)
        found = GateSpace(gates, depth).solve(plain, depth, (), budget)
        if budget.interrupted:
            raise KeyboardInterrupt
        if found is not None:
            return found
    return plain


def tuned_schedule(code: QuadcycleCode, checks: str, *, steps: int = _STEPS) -> Schedule:
    """The schedule of least harm that annealing finds. The clock decides nothing.

    Args:
        code: A quadcycle code with at least one logical qubit.
        checks: "X" or "Z" for a round of one kind, which gets the least depth, or "XZ".
        steps: The length of the search. A longer one includes every shorter one.

    >>> import tricycle_lib as tl
    >>> tuned_schedule(tl.quadcycle_codes["72-6"], "X", steps=1).depth
    8
    """
    instance("code", code, QuadcycleCode)
    code.require_logicals("hooks to tune")
    if not code.hx.any():
        raise ValueError("this code has no checks, so it has no hooks to tune")
    return _tuned(code, one_of("checks", checks, CHECKS), whole("steps", steps, 1))


@lru_cache(maxsize=64)
def _tuned(code: QuadcycleCode, checks: str, steps: int) -> Schedule:
    """Short walks, each from the best so far and with more logicals watched than the last."""
    gates = gates_of(code, checks)
    harm = Harm(code, checks)
    state = random_state(0)
    best = _shallow(gates)
    least = harm.full(best)
    if checks != "XZ":  # that start is a good order, and not just a valid one
        least -= _LEAST_GAIN
    walks = math.ceil(steps / _WALK)
    for _ in tracked(range(walks), "schedules", walks):
        times = _annealed(gates, harm, best, state)
        cost = harm.full(times)
        if cost < least:
            best = times
            least = cost
    return Schedule.of(gates, best)
