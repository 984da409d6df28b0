"""The sets of independent events that leave some checks silent, listed down to a cut-off.

A set grows from its first event. Each step takes one violated check and tries every event that
fires it, and a branch leaves out the events that were tried before it, so no set comes twice. An
event of rate r on d checks has the *bound* r^(1/d). Events are sorted by falling bound, so each
check that is still violated costs at least a factor of the first event's bound. That limits the
chance of all that a branch can become.

A branch whose limit is below the cut-off is followed only at random, with the chance that raises it
to the cut-off, and then weighs that much more. So every set above the cut-off is listed with its
own chance, and the others are an unbiased sample in which none weighs more than the cut-off.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse

from tricycle_lib.algebra.bits import Floats, Ints, Words, random_unit
from tricycle_lib.algebra.compiling import inlined, kernel
from tricycle_lib.runtime.work import checkpoint

_DEEPEST = 48  # events of a set
_MOST_TRIED = 1_500_000_000  # events in one listing, which take some ten seconds
_MOST_SETS = 400_000
_PARTS = 16  # of one listing, between which the clock is looked at
LISTED = -1  # the family of a set that no chance had a part in


class Silent(NamedTuple):
    """Some silent sets.

    Attributes:
        members: A sparse matrix with the events of each set in a row.
        weights: The chance of each, times what it stands for.
        families: Sets that owe their place to the same first draw have the same number.
        work: The share of the allowed work that this took. From 1 on, sets are missing.
    """

    members: scipy.sparse.csr_array
    weights: Floats
    families: Ints
    work: float


class _Graph(NamedTuple):
    """The last check stands for the start, and has every event."""

    event_start: Ints
    event_checks: Ints
    check_start: Ints
    check_events: Ints
    rates: Floats
    bounds: Floats
    zero: Words
    wanted: Words


class SilentSets:
    """Events with a rate each, of which a sparse matrix says in each row which checks it fires.

    Every event must fire a check. A set is kept only if its `zero` fingerprints add up to 0, and
    its `wanted` ones do not.
    """

    def __init__(
        self, fired: scipy.sparse.sparray, rates: Floats, zero: Words, wanted: Words
    ) -> None:
        fired = scipy.sparse.csr_array(fired)
        bounds = np.minimum(rates ** (1 / np.diff(fired.indptr)), 1)
        self._order = order = np.argsort(-bounds, kind="stable")
        by_event = fired[order]
        by_check = by_event.tocsc()
        by_check.sort_indices()
        self._graph = _Graph(
            event_start=by_event.indptr.astype(np.int64),
            event_checks=by_event.indices.astype(np.int64),
            check_start=np.append(by_check.indptr, by_check.nnz + len(rates)).astype(np.int64),
            check_events=np.append(by_check.indices, np.arange(len(rates))).astype(np.int64),
            rates=rates[order],
            bounds=bounds[order],
            zero=zero[order],
            wanted=wanted[order],
        )

    def listed(self, cutoff: float, state: Words) -> Silent:
        """The sets whose chance is at least `cutoff`, and a sample of the others."""
        members = np.empty(_MOST_SETS * 8, np.int64)
        ends = np.zeros(_MOST_SETS + 1, np.int64)
        weights = np.empty(_MOST_SETS)
        families = np.empty(_MOST_SETS, np.int64)
        counts = np.zeros(2, np.int64)  # of the sets, and of the events tried
        edges = np.linspace(0, len(self._order), _PARTS + 1).astype(int)
        is_whole = True
        for part in range(_PARTS):
            checkpoint()
            found = members, ends, weights, families, counts
            first, last = edges[part : part + 2]
            is_whole = is_whole and _explore(self._graph, first, last, cutoff, state, *found)
        sets = counts[0]
        events = self._order[members[: ends[sets]]]
        matrix = scipy.sparse.csr_array(
            (np.ones(len(events), np.int64), events, ends[: sets + 1]), (sets, len(self._order))
        )
        work = max(counts[1] / _MOST_TRIED, sets / _MOST_SETS) if is_whole else 1.0
        return Silent(matrix, weights[:sets].copy(), families[:sets].copy(), float(work))


@inlined
def _toggle(graph: _Graph, violated: np.ndarray, event: int) -> None:
    for entry in range(graph.event_start[event], graph.event_start[event + 1]):
        violated[graph.event_checks[entry]] ^= 1


@inlined
def _narrowest(graph: _Graph, violated: np.ndarray, path: Ints) -> int:
    """The violated check with the fewest events."""
    best = len(graph.check_start) - 2
    fewest = len(graph.rates) + 1
    for event in path:
        for entry in range(graph.event_start[event], graph.event_start[event + 1]):
            check = graph.event_checks[entry]
            size = graph.check_start[check + 1] - graph.check_start[check]
            if violated[check] and size < fewest:
                best = check
                fewest = size
    return best


@kernel
def _explore(
    graph: _Graph,
    first: int,
    last: int,
    cutoff: float,
    state: Words,
    members: Ints,
    ends: Ints,
    weights: Floats,
    families: Ints,
    counts: Ints,
) -> bool:
    """Append the sets that begin with one of some events. False if room or work runs out."""
    start = len(graph.check_start) - 2
    violated = np.zeros(start + 1, np.int8)
    barred = np.zeros(len(graph.rates), np.int8)  # from which depth on, plus 1
    barred[:first] = 1
    powers = np.ones(len(violated) + 1)
    # For each depth: the check, the next of its events, and the set so far.
    check = np.full(_DEEPEST, start)
    place = np.full(_DEEPEST, graph.check_start[start] + first)
    path = np.zeros(_DEEPEST, np.int64)
    weight = np.ones(_DEEPEST)
    open_checks = np.zeros(_DEEPEST, np.int64)
    family = np.full(_DEEPEST, LISTED)
    depth = 0
    while depth or place[0] < graph.check_start[start] + last:
        if place[depth] == graph.check_start[check[depth] + 1]:
            for entry in range(graph.check_start[check[depth]], place[depth]):
                if barred[graph.check_events[entry]] == depth + 1:
                    barred[graph.check_events[entry]] = 0
            depth -= 1
            _toggle(graph, violated, path[depth])
            continue
        event = graph.check_events[place[depth]]
        place[depth] += 1
        if barred[event]:
            continue
        barred[event] = depth + 1
        counts[1] += 1
        if not depth:
            for power in range(1, len(powers)):
                powers[power] = powers[power - 1] * graph.bounds[event]
        left = open_checks[depth]
        for entry in range(graph.event_start[event], graph.event_start[event + 1]):
            left += 1 - 2 * violated[graph.event_checks[entry]]
        own = weight[depth] * graph.rates[event]
        limit = own * powers[left]
        kin = family[depth]
        if limit < cutoff:
            if random_unit(state) * cutoff >= limit:
                continue
            own *= cutoff / limit
            if kin == LISTED:
                kin = counts[1]
        path[depth] = event
        if counts[1] > _MOST_TRIED:
            return False
        if not left:
            zero = np.uint64(0)
            wanted = np.uint64(0)
            for step in range(depth + 1):
                zero ^= graph.zero[path[step]]
                wanted ^= graph.wanted[path[step]]
            if wanted and not zero:
                number = counts[0]
                if number == len(weights) or ends[number] + depth >= len(members):
                    return False
                ends[number + 1] = ends[number] + depth + 1
                members[ends[number] : ends[number + 1]] = path[: depth + 1]
                weights[number] = own
                families[number] = kin
                counts[0] += 1
        elif depth + 1 < _DEEPEST:
            _toggle(graph, violated, event)
            depth += 1
            check[depth] = _narrowest(graph, violated, path[:depth])
            place[depth] = graph.check_start[check[depth]]
            weight[depth] = own
            open_checks[depth] = left
            family[depth] = kin
    return True
