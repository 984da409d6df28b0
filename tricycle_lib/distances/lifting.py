"""Raising a circuit's lower bound by two above that of its folding, at the cost of the folding.

Folding over time sends a fatal set of the circuit to a fatal set of the folded model, whose
distance is f. Two faults with one image cancel, and a misread check has no image. So a fatal set of
at most f + 1 faults has distinct images, and at most one fault without any. Its images are thus a
fatal set of f or f + 1 columns, with no smaller undetected set inside.

We list those sets in the small model. For each, a tiny search then tries to give every column a
round so that all detectors cancel. If that never succeeds, the circuit has no such fatal set.

The listing leaves out the sets with two columns that together do what a third does. Each of those
is a set of f columns with one column split in two, and is made from that.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from tricycle_lib.algebra.bits import Ints
from tricycle_lib.algebra.compiling import inlined, kernel
from tricycle_lib.distances.faults import FaultProblem
from tricycle_lib.runtime.progress import tracked
from tricycle_lib.runtime.work import Deadline
from tricycle_lib.solvers.clusters import ClusterSearch, shard_count

_MOST_WORDS = 50_000  # of one shard
_WORDS_PER_CALL = 100  # between two looks at the clock


class _Faults(NamedTuple):
    fault_start: Any
    fault_detectors: Any
    detector_start: Any
    detector_faults: Any
    image: Ints  # the folded column of each fault, or -1
    above_start: Ints  # where the faults of each folded column begin in `above`
    above: Ints


class Lifting:
    """A problem, its folding over every round, and the folded column of each fault."""

    def __init__(self, problem: FaultProblem, folded: FaultProblem, image: Ints) -> None:
        # Only the circuit's own symmetries may be used. The folded model can have more.
        orbits = np.full(folded.width, problem.width)
        np.minimum.at(orbits, image[image >= 0], problem.orbits[image >= 0])
        model = folded.model
        self._triples = folded.triples.tocsr().indices.reshape(-1, 3)
        self._search = ClusterSearch(model.checks, model.observables, orbits, folded.triples)
        self._search.tabulate_pairs()
        columns = problem.model.checks
        rows = problem.model.checks.tocsr()
        above = np.argsort(image)
        starts = np.searchsorted(image[above], np.arange(folded.width + 1))
        parts = columns.indptr, columns.indices, rows.indptr, rows.indices, image, starts, above
        self._faults = _Faults(*(x.astype(np.int64) for x in parts))
        self._nodes = 0

    def lifts(
        self, weight: int, most: int, deadline: Deadline, workers: int, progress: bool
    ) -> Iterator[Ints | None]:
        """Ever lighter fatal sets of up to `most` faults, from the folded sets up to a weight.

        None comes last if every such folded set was tried. The weight is f or f + 1.
        """
        shards = max(4 * workers, shard_count(self._nodes))
        done = 0
        running = self._search.sharded(
            weight, shards, deadline, count=True, keep=_MOST_WORDS, workers=workers
        )
        self._nodes = 0
        for shard in tracked(running, f"unfolding sets of {weight}", shards, progress):
            words = np.vstack([shard.words, *map(self._split, shard.words[shard.words[:, -1] < 0])])
            for part in np.array_split(words, 1 + len(words) // _WORDS_PER_CALL):
                while most >= weight:
                    found = _first_lift(self._faults, _padded(part, most))
                    if not len(found):
                        break
                    yield found
                    most = len(found) - 1
                if deadline.passed or most < weight:
                    return
            self._nodes += shard.nodes
            if len(shard.words) < _MOST_WORDS:
                done += 1
        if done == shards:
            yield None

    def _split(self, word: Ints) -> Ints:
        """A word that has room for one more column, with each column split in each way."""
        triples, members = np.nonzero(np.isin(self._triples, word))
        words = np.tile(word, (len(triples), 1))
        words[words == self._triples[triples, members, None]] = self._triples[triples, members - 1]
        words[:, -1] = self._triples[triples, members - 2]
        return words


def _padded(words: Ints, length: int) -> Ints:
    return np.pad(words, ((0, 0), (0, length - words.shape[1])), constant_values=-1)


@kernel
def _first_lift(faults: _Faults, words: Ints) -> Ints:
    """An undetected set with one fault above each column of a word, and at most a row long.

    It grows from the word's first column, and always through the faults of a detector that fires.
    """
    limit = words.shape[1]
    fired = np.zeros(len(faults.detector_start) - 1, np.bool_)
    free = np.zeros(len(faults.above_start), np.int64)  # the last entry is for the image -1
    path = np.zeros(limit, np.int64)
    place = np.zeros(limit, np.int64)
    end = np.zeros(limit, np.int64)
    for word in words:
        size = 0
        for column in word:
            free[column] += 1
            size += column >= 0
        depth = 0
        place[0] = faults.above_start[word[0]]
        end[0] = faults.above_start[word[0] + 1]
        while depth > 0 or place[0] < end[0]:
            if place[depth] == end[depth]:
                depth -= 1
                _toggle(faults, path[depth], fired, free, 1)
                continue
            fault = (faults.detector_faults if depth else faults.above)[place[depth]]
            place[depth] += 1
            if not free[faults.image[fault]]:
                continue
            path[depth] = fault
            _toggle(faults, fault, fired, free, -1)
            detector = _some_fired(faults, path, depth, fired)
            if detector < 0 and depth + 1 - (limit - size - free[-1]) == size:
                return path[: depth + 1]
            if detector < 0 or depth + 1 == limit:
                _toggle(faults, fault, fired, free, 1)
                continue
            depth += 1
            place[depth], end[depth] = faults.detector_start[detector : detector + 2]
        for column in word:
            free[column] = 0
    return path[:0]


@inlined
def _toggle(faults: _Faults, fault: Any, fired: Any, free: Ints, change: int) -> None:
    free[faults.image[fault]] += change
    for entry in range(faults.fault_start[fault], faults.fault_start[fault + 1]):
        fired[faults.fault_detectors[entry]] ^= True


@inlined
def _some_fired(faults: _Faults, path: Ints, depth: Any, fired: Any) -> Any:
    """A detector that the path's faults leave fired, or -1."""
    found = -1
    for step in range(depth + 1):
        for entry in range(faults.fault_start[path[step]], faults.fault_start[path[step] + 1]):
            if fired[faults.fault_detectors[entry]]:
                found = faults.fault_detectors[entry]
    return found
