"""Depth-first enumeration of connected clusters of columns that cancel.

The idea. A cluster grows from one column. While it leaves a check unsatisfied, every codeword that
contains the cluster has one more column of that check. So the search branches over the free columns
of one such check, and blocks each column once its branch is done. It thereby meets every codeword
that contains no smaller codeword exactly once. A lightest logical is such a word: if it split into
two codewords, one of them would be a lighter logical.

The invariant. At depth d, `path[:d]` is the cluster, `unsatisfied[:count]` are its odd checks, and
`score[j]` is how many of those column j touches, less `_BLOCKED` if j is in the cluster or an
earlier branch has dealt with it. So a column can help exactly when its score is positive.

The cuts. With `left` columns still allowed, a branch is dropped only for one of these reasons.

1. Counting (`explore`). A column changes at most `heaviest` checks, so `left` of them cannot
   satisfy more than `left * heaviest`.
2. The last columns (`explore`). They must have exactly the unsatisfied checks, so the hash of those
   must be that of some column, or of some pair. The tables of hashes have no false negatives.
3. Covering (`_price_checks`, `_raise_prices`). Give each unsatisfied check a price, such that the
   prices on any free column, its load, add up to at most 1. The remaining columns must touch all
   those checks, so their number is at least the sum of their loads, which is at least the total
   price. The branch ends if that exceeds `left`; the difference is the `spare`.
4. Reduced cost (`_choose_branches`). In the same sum, a column of load l wastes 1 - l, and all
   waste must fit in the spare. So a column that wastes more by itself is in no completion.
5. Local minimality (`_has_room`). A logical that holds more than half of a stabilizer gets lighter
   when multiplied by it, so a lightest one does not. Columns weigh `mass`, which is equal but for a
   tie-breaker. That makes the rule strict at exactly half, and is constant on orbits, so every
   translate of a logical of least mass has least mass too.

Symmetry. Some translate of a word contains the chosen column of the first orbit that it meets, so
one start for each orbit is enough, and that orbit is blocked afterwards.
"""

from typing import Any, NamedTuple

import numpy as np

from tricycle_lib.algebra.bits import Floats, Ints, Words
from tricycle_lib.algebra.compiling import helper, inlined, kernel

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
    is_pair: Any  # the same for one column or two; a single true entry if it is not tabulated
    odds: Floats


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
    columns = graph.column_start
    rows = graph.check_start
    members = graph.check_columns
    starts = graph.stabilizer_start
    stabilizers = graph.column_stabilizers
    mass = graph.mass
    width = len(columns) - 1
    height = len(rows) - 1
    heaviest = _longest(columns)
    share = _ONE // np.maximum(np.arange(heaviest + 1), 1)
    score = np.zeros(width, np.int32)
    load = np.zeros(width, np.int32)
    place = np.full(height, -1, np.int32)
    unsatisfied = np.zeros(height, np.uint32)
    price = np.zeros(height, np.int32)
    room = graph.half.copy()
    options = np.zeros((limit + 1, _longest(rows)), np.uint32)  # the branches at each depth
    option_count = np.zeros(limit + 1, np.int64)
    tried = np.zeros(limit + 1, np.int64)
    path = np.zeros(limit + 1, np.int64)
    hashes = np.zeros(limit + 1, np.uint64)
    hash_mask = np.uint64(len(graph.is_signature) - 1)
    pair_mask = np.uint64(len(graph.is_pair) - 1)
    count = nodes = ticket = listed = 0

    for turn in range(len(graph.starts)):
        depth = 0
        options[0, 0] = graph.starts[turn]
        option_count[0] = 1
        tried[0] = 0
        while True:
            if tried[depth] == option_count[depth]:  # free these branches, and step back
                for k in range(option_count[depth]):
                    score[options[depth, k]] += _BLOCKED
                depth -= 1
                if depth < 0:
                    break
                count = _toggle(graph, path[depth], score, place, unsatisfied, count)
                _use_room(starts, stabilizers, path[depth], room, -mass[path[depth]])
                continue

            column = options[depth, tried[depth]]
            left = limit - depth - 1
            path[depth] = column
            tried[depth] = tried[depth] + 1
            after = count + np.int64(columns[column + 1] - columns[column]) - 2 * score[column]
            score[column] -= _BLOCKED
            ticket += depth == split and after <= left * heaviest
            if after > left * heaviest or (depth == split and ticket % shards != shard):
                continue  # cut 1, or another shard's subtree
            if after == 0:  # a codeword; above the split, it belongs to shard 0
                if (depth >= split or shard == 0) and _is_logical(graph.logicals, path, depth + 1):
                    if len(totals) == 0:
                        return path[: depth + 1], nodes
                    listed = _record(graph, turn, path[: depth + 1], totals, words, listed)
                continue
            signature = hashes[depth] ^ graph.signature[column]
            if left == 1 and not graph.is_signature[signature & hash_mask]:
                continue  # cut 2
            if left == 2 and depth >= split and not graph.is_pair[signature & pair_mask]:
                continue  # cut 2, where it cannot change how the shards are dealt
            if not _has_room(starts, stabilizers, column, room, mass[column]):
                continue  # cut 5

            nodes += 1
            if last_wanted[0] < shard or nodes > max_nodes:
                return path[:0], -1
            _use_room(starts, stabilizers, column, room, mass[column])
            count = _toggle(graph, column, score, place, unsatisfied, count)
            depth += 1
            hashes[depth] = signature
            option_count[depth] = 0
            tried[depth] = 0
            if depth <= split:  # all shards must branch alike here, whatever they visited before
                _sort_checks(unsatisfied, place, count)
            spare = _price_checks(
                rows, members, unsatisfied, count, score, share, price, load, left
            )
            if spare >= 0:
                spare -= _raise_prices(rows, members, unsatisfied, count, score, price, load)
            if spare >= 0:  # else cut 3
                option_count[depth] = _choose_branches(
                    rows, members, unsatisfied, count, score, load, _ONE - spare, options, depth
                )
        for index in range(width):
            score[index] -= _BLOCKED * (graph.orbit[index] == turn)
    return path[:0], nodes


@inlined
def _longest(starts: Any) -> Any:
    """The most entries in one row or column of a compressed matrix, and at least 1."""
    longest: Any = 1
    for index in range(len(starts) - 1):
        longest = max(longest, np.int64(starts[index + 1] - starts[index]))
    return longest


@inlined
def _toggle(graph: Graph, column: Any, score: Any, place: Any, unsatisfied: Any, count: Any) -> Any:
    """Add a column to the cluster or take it out. Returns the number of unsatisfied checks."""
    for i in range(graph.column_start[column], graph.column_start[column + 1]):
        check = graph.column_checks[i]
        if place[check] < 0:
            place[check] = count
            unsatisfied[count] = check
            count = count + 1
            change = 1
        else:
            count = count - 1
            change = -1
            last = unsatisfied[count]
            unsatisfied[place[check]] = last
            place[last] = place[check]
            place[check] = -1
        for j in range(graph.check_start[check], graph.check_start[check + 1]):
            score[graph.check_columns[j]] += change
    return count


@inlined
def _has_room(starts: Any, stabilizers: Any, column: Any, room: Any, mass: Any) -> bool:
    """Whether the cluster, with this column, holds at most half of each stabilizer (cut 5)."""
    fits = True
    for i in range(starts[column], starts[column + 1]):
        fits &= room[stabilizers[i]] >= mass
    return fits


@inlined
def _use_room(starts: Any, stabilizers: Any, column: Any, room: Any, mass: Any) -> None:
    """Count a column against its stabilizers, or with a negative mass undo that."""
    for i in range(starts[column], starts[column + 1]):
        room[stabilizers[i]] -= mass


@inlined
def _price_checks(
    rows: Any,
    members: Any,
    unsatisfied: Any,
    count: Any,
    score: Any,
    share: Any,
    price: Any,
    load: Any,
    left: Any,
) -> Any:
    """Price each unsatisfied check at 1 / s, for the best score s among its columns (cut 3).

    A column of score s then lies on s checks that each cost at most 1 / s. Returns the spare, which
    is also negative if a check has no free column. On the way it clears those columns' loads.
    """
    spare = left * _ONE
    for u in range(count):
        best = 0
        for j in range(rows[unsatisfied[u]], rows[unsatisfied[u] + 1]):
            best = max(best, score[members[j]])
            load[members[j]] = 0
        price[u] = share[best]
        spare = spare - price[u] if best else -1
        if spare < 0:
            break
    return spare


@inlined
def _raise_prices(
    rows: Any, members: Any, unsatisfied: Any, count: Any, score: Any, price: Any, load: Any
) -> Any:
    """Raise each price until one of its free columns has the load 1. Returns the total rise."""
    for u in range(count):
        for j in range(rows[unsatisfied[u]], rows[unsatisfied[u] + 1]):
            load[members[j]] += price[u]
    rise = 0
    for u in range(count):
        first = rows[unsatisfied[u]]
        end = rows[unsatisfied[u] + 1]
        most = 0
        for j in range(first, end):
            most = max(most, load[members[j]] if score[members[j]] > 0 else 0)
        if most < _ONE:
            rise += _ONE - most
            for j in range(first, end):
                load[members[j]] += _ONE - most
    return rise


@inlined
def _choose_branches(
    rows: Any,
    members: Any,
    unsatisfied: Any,
    count: Any,
    score: Any,
    load: Any,
    needed: Any,
    options: Any,
    depth: Any,
) -> Any:
    """List the free columns of at least the `needed` load (cut 4), on the check that has fewest."""
    fewest = len(score) + 1
    chosen = unsatisfied[0]
    for u in range(count):
        viable = 0
        for j in range(rows[unsatisfied[u]], rows[unsatisfied[u] + 1]):
            viable += (score[members[j]] > 0) & (load[members[j]] >= needed)
        if viable < fewest:
            fewest = viable
            chosen = unsatisfied[u]
    listed = 0
    for j in range(rows[chosen], rows[chosen + 1]):
        if score[members[j]] > 0 and load[members[j]] >= needed:
            options[depth, listed] = members[j]
            listed += 1
    return listed


@helper
def _sort_checks(unsatisfied: Any, place: Any, count: int) -> None:
    """Put the unsatisfied checks in an order that does not depend on how the search got here."""
    for i in range(count):
        check = unsatisfied[i]
        j = i
        while j and unsatisfied[j - 1] > check:
            unsatisfied[j] = unsatisfied[j - 1]
            place[unsatisfied[j - 1]] = j
            j -= 1
        unsatisfied[j] = check
        place[check] = j


@helper
def _is_logical(logicals: Words, path: Ints, weight: int) -> bool:
    """Whether a codeword flips a logical; with none given, every codeword counts."""
    for word in range(logicals.shape[1]):
        flips = np.uint64(0)
        for i in range(weight):
            flips ^= logicals[path[i], word]
        if flips:
            return True
    return len(logicals[0]) == 0


@helper
def _record(graph: Graph, turn: int, word: Ints, totals: Floats, words: Ints, listed: int) -> int:
    """Count a word for its whole orbit, and list it if there is room. Returns how many are listed.

    A word with m columns in the start's orbit is met once from each, so it counts 1 / m.
    """
    product = 1.0
    repeats = 0
    for column in word:
        product *= graph.odds[column]
        repeats += graph.orbit[column] == turn
    totals[len(word), 0] += product * graph.orbit_size[turn] / repeats
    totals[len(word), 1] += graph.orbit_size[turn] / repeats
    if listed == len(words):
        return listed
    for k in range(len(word)):
        words[listed, k] = word[k]
    return listed + 1
