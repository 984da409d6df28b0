"""Depth-first enumeration of connected clusters of columns that cancel.

A cluster grows from one column. Some unsatisfied check must gain one more column, so the search
branches over the free columns of one such check, and excludes each column once its branch is done.
It therefore meets every codeword that contains no smaller codeword exactly once, and a lightest
logical is such a word. Three rules cut branches that cannot end within the weight that is left:

- Covering. Each unsatisfied check is priced so that no free column covers more than price 1. The
  total price, a feasible dual of the covering program, bounds the columns still needed.
- Reduced cost. A column that wastes more price than there is to spare is not tried.
- Local minimality. A lightest logical holds at most half of any stabilizer.
"""

from typing import Any, NamedTuple

import numpy as np

from tricycle_lib.algebra.bits import Floats, Ints, Words, inlined, kernel

_ONE = 720_720  # a price of 1; prices round down, so the bound stays valid
_BLOCKED = 1 << 20  # subtracted from the score of a column that is used or excluded


class Graph(NamedTuple):
    """A search problem in compressed sparse form; `clusters.ClusterSearch` builds it."""

    column_start: Any
    column_checks: Any
    check_start: Any
    check_columns: Any
    logicals: Words  # packed, one row per column
    stabilizer_start: Any
    column_stabilizers: Any
    half: Ints  # half of each stabilizer's mass
    mass: Ints  # nearly equal, so that ties between equal weights break the same way on an orbit
    orbit: Ints  # orbits are numbered in the order of their turn as the start
    orbit_size: Ints
    starts: Ints
    signature: Words  # a linear hash of each column's checks
    is_signature: Any  # a table over the hash's low bits, with no false negatives
    odds: Floats


@inlined
def _toggle(graph: Graph, column: Any, score: Any, place: Any, unsatisfied: Any, count: Any) -> Any:
    """Flip a column's checks. `score` counts each column's unsatisfied checks."""
    for i in range(graph.column_start[column], graph.column_start[column + 1]):
        check = graph.column_checks[i]
        if place[check] < 0:
            place[check], unsatisfied[count] = count, check
            count, change = count + 1, 1
        else:
            count, change = count - 1, -1
            last = unsatisfied[count]
            unsatisfied[place[check]], place[last] = last, place[check]
            place[check] = -1
        for j in range(graph.check_start[check], graph.check_start[check + 1]):
            score[graph.check_columns[j]] += change
    return count


@kernel
def explore(
    graph: Graph,
    limit: int,
    totals: Floats,
    words: Ints,
    shard: int,
    shards: int,
    split: int,
    last_wanted: Ints,
    max_nodes: int,
) -> tuple[Ints, int]:
    """Search one shard for logicals of weight at most `limit`.

    With an empty `totals` it returns the columns of the first logical. Otherwise it adds, for each
    logical of weight w, the product of its odds to `totals[w, 0]` and 1 to `totals[w, 1]`, scaled
    to stand for its whole orbit, and copies its columns to the next row of `words` while there is
    one. The subtrees at depth `split` are dealt to the shards in turn.
    Also returns the nodes visited, or -1 if it gave up: at `max_nodes`, or because another thread
    set `last_wanted[0]` below `shard`.
    """
    column_start, check_start, members = graph.column_start, graph.check_start, graph.check_columns
    stabilizer_start, stabilizers = graph.stabilizer_start, graph.column_stabilizers
    width, height = len(column_start) - 1, len(check_start) - 1
    heaviest: Any = 1
    widest: Any = 1
    for index in range(width):
        heaviest = max(heaviest, np.int64(column_start[index + 1] - column_start[index]))
    for index in range(height):
        widest = max(widest, np.int64(check_start[index + 1] - check_start[index]))
    share = _ONE // np.maximum(np.arange(heaviest + 1), 1)
    score, load = np.zeros(width, np.int32), np.zeros(width, np.int32)
    place, unsatisfied = np.full(height, -1, np.int32), np.zeros(height, np.uint32)
    price, room = np.zeros(height, np.int32), graph.half.copy()
    options = np.zeros((limit + 1, widest), np.uint32)
    option_count, tried = np.zeros(limit + 1, np.int64), np.zeros(limit + 1, np.int64)
    path, hashes = np.zeros(limit + 1, np.int64), np.zeros(limit + 1, np.uint64)
    hash_mask = np.uint64(len(graph.is_signature) - 1)
    count = nodes = ticket = listed = 0

    for turn in range(len(graph.starts)):
        depth = 0
        options[0, 0], option_count[0], tried[0] = graph.starts[turn], 1, 0
        while True:
            if tried[depth] == option_count[depth]:
                for k in range(option_count[depth]):
                    score[options[depth, k]] += _BLOCKED
                depth -= 1
                if depth < 0:
                    break
                column = options[depth, tried[depth] - 1]
                count = _toggle(graph, column, score, place, unsatisfied, count)
                for i in range(stabilizer_start[column], stabilizer_start[column + 1]):
                    room[stabilizers[i]] += graph.mass[column]
                continue

            column = options[depth, tried[depth]]
            tried[depth] += 1
            path[depth], left = column, limit - depth - 1
            after = count + np.int64(column_start[column + 1] - column_start[column])
            after -= 2 * score[column]
            score[column] -= _BLOCKED
            if after > left * heaviest:
                continue
            if depth == split:
                ticket += 1
                if ticket % shards != shard:
                    continue
            if after == 0:
                if (depth >= split or shard == 0) and _is_logical(graph.logicals, path, depth + 1):
                    if len(totals) == 0:
                        return path[: depth + 1], nodes
                    _tally(
                        graph.orbit, graph.orbit_size[turn], graph.odds, path[: depth + 1], totals
                    )
                    if listed < len(words):
                        for k in range(depth + 1):
                            words[listed, k] = path[k]
                        listed += 1
                continue
            signature = hashes[depth] ^ graph.signature[column]
            if left == 1 and not graph.is_signature[signature & hash_mask]:
                continue
            fits = True
            for i in range(stabilizer_start[column], stabilizer_start[column + 1]):
                fits &= room[stabilizers[i]] >= graph.mass[column]
            if not fits:
                continue

            nodes += 1
            if last_wanted[0] < shard or nodes > max_nodes:
                return path[:0], -1
            for i in range(stabilizer_start[column], stabilizer_start[column + 1]):
                room[stabilizers[i]] -= graph.mass[column]
            count = _toggle(graph, column, score, place, unsatisfied, count)
            depth += 1
            hashes[depth], option_count[depth], tried[depth] = signature, 0, 0
            if depth <= split:  # all shards must branch alike here, whatever they visited before
                _sort_checks(unsatisfied, place, count)

            spare = left * _ONE
            for u in range(count):
                best = 0
                for j in range(check_start[unsatisfied[u]], check_start[unsatisfied[u] + 1]):
                    best = max(best, score[members[j]])
                    load[members[j]] = 0
                price[u] = share[best]
                spare = spare - price[u] if best else -1
                if spare < 0:
                    break
            if spare < 0:
                continue
            for u in range(count):
                for j in range(check_start[unsatisfied[u]], check_start[unsatisfied[u] + 1]):
                    load[members[j]] += price[u]
            for u in range(count):  # raise each price until one of its columns is fully loaded
                first, end, most = check_start[unsatisfied[u]], check_start[unsatisfied[u] + 1], 0
                for j in range(first, end):
                    most = max(most, load[members[j]] if score[members[j]] > 0 else 0)
                if most < _ONE:
                    spare -= _ONE - most
                    for j in range(first, end):
                        load[members[j]] += _ONE - most
            if spare < 0:
                continue

            needed, fewest, chosen = _ONE - spare, width + 1, unsatisfied[0]
            for u in range(count):
                viable = 0
                for j in range(check_start[unsatisfied[u]], check_start[unsatisfied[u] + 1]):
                    viable += (score[members[j]] > 0) & (load[members[j]] >= needed)
                if viable < fewest:
                    fewest, chosen = viable, unsatisfied[u]
            for j in range(check_start[chosen], check_start[chosen + 1]):
                if score[members[j]] > 0 and load[members[j]] >= needed:
                    options[depth, option_count[depth]] = members[j]
                    option_count[depth] += 1

        for index in range(width):
            if graph.orbit[index] == turn:
                score[index] -= _BLOCKED
    return path[:0], nodes


@kernel
def _sort_checks(unsatisfied: Any, place: Any, count: int) -> None:
    for i in range(count):
        check, j = unsatisfied[i], i
        while j and unsatisfied[j - 1] > check:
            unsatisfied[j], place[unsatisfied[j - 1]] = unsatisfied[j - 1], j
            j -= 1
        unsatisfied[j], place[check] = check, j


@kernel
def _is_logical(logicals: Words, path: Ints, weight: int) -> bool:
    for word in range(logicals.shape[1]):
        flips = np.uint64(0)
        for i in range(weight):
            flips ^= logicals[path[i], word]
        if flips:
            return True
    return len(logicals[0]) == 0


@kernel
def _tally(orbit: Ints, orbit_size: int, odds: Floats, word: Ints, totals: Floats) -> None:
    """A word with m columns in the start's orbit is met once from each, so it counts 1/m."""
    product, repeats = 1.0, 0
    for column in word:
        product *= odds[column]
        repeats += orbit[column] == orbit[word[0]]
    totals[len(word), 0] += product * orbit_size / repeats
    totals[len(word), 1] += orbit_size / repeats
