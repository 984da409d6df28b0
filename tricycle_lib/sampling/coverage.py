"""Which seeded shots some batches hold, so that each counts once and neighbours can be joined.

A shot is known by its stream and its place there. Two files may cut one stream differently, and a
batch cannot be divided afterwards. So of batches that overlap, some are chosen whole.
"""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise

import sinter

from tricycle_lib.sampling.batch import Batch, total

_JOINED = "; joined"  # ends the `made_by` of a row that stands for several


class Coverage:
    """The shots of some batches. One without a seed has no place, and is known by its key."""

    def __init__(self, batches: Iterable[Batch] = ()) -> None:
        self._keys: set[tuple[str, int, int]] = set()
        # The start and the end of each stretch of shots, in order.
        self._edges: defaultdict[tuple[str, int], list[int]] = defaultdict(list)
        for batch in batches:
            self.add(batch)

    def add(self, batch: Batch) -> None:
        """Note a batch."""
        if not batch.is_seeded:
            self._keys.add(batch.key)
            return
        edges = self._edges[batch.stream]
        first = bisect_left(edges, batch.start)
        last = bisect_right(edges, batch.end)
        new = []
        if first % 2 == 0:
            new.append(batch.start)
        if last % 2 == 0:
            new.append(batch.end)
        edges[first:last] = new

    def overlaps(self, batch: Batch) -> bool:
        """Whether any of a batch's shots were noted."""
        if not batch.is_seeded:
            return batch.key in self._keys
        start, end = self.gap(batch.stream, batch.start)
        return start > batch.start or end < batch.end

    def covers(self, batch: Batch) -> bool:
        """Whether all of a batch's shots were noted."""
        if not batch.is_seeded:
            return batch.key in self._keys
        first_missing, _ = self.gap(batch.stream, batch.start)
        return first_missing >= batch.end

    def gap(self, stream: tuple[str, int], position: int) -> tuple[int, float]:
        """The first shot from this position on that is missing, and the next one that is not."""
        edges = self._edges.get(stream, [])
        place = bisect_right(edges, position)
        if place % 2:
            position = edges[place]
            place += 1
        return position, edges[place] if place < len(edges) else math.inf


def counted_once(files: Iterable[Iterable[Batch]]) -> list[Batch]:
    """The batches of some files, without any shot twice. Earlier files are preferred."""
    streams: defaultdict[tuple[str, int], dict[int, list[Batch]]] = defaultdict(dict)
    for number, file in enumerate(files):
        for batch in file:
            streams[batch.stream].setdefault(number, []).append(batch)
    kept = []
    for by_file in streams.values():
        own = list(by_file.values())
        kept += _most_shots(own) if _has_places(own) else _first_come(own)
    return kept


def _has_places(files: list[list[Batch]]) -> bool:
    """Whether the batches of a stream hold the same shots wherever they overlap.

    In the earliest stores a batch's random numbers followed from its start alone. Their batches
    can overlap within one file and yet be independent. Such batches are never joined.
    """
    if not files[0][0].is_seeded:
        return False
    if any(batch.made_by.endswith(_JOINED) for file in files for batch in file):
        return True
    return all(_are_apart(_distinct(file)) for file in files)


def _are_apart(batches: list[Batch]) -> bool:
    ordered = sorted(batches, key=lambda batch: batch.start)
    return all(first.end <= second.start for first, second in pairwise(ordered))


def _distinct(batches: Iterable[Batch]) -> list[Batch]:
    """The first batch with each start."""
    return [same[0] for same in sinter.group_by(batches, key=lambda batch: batch.start).values()]


def _first_come(files: list[list[Batch]]) -> list[Batch]:
    """The batches that overlap none of an earlier file."""
    kept: list[Batch] = []
    for file in files:
        earlier = Coverage(kept)
        kept += _distinct(batch for batch in file if not earlier.overlaps(batch))
    return kept


def _most_shots(files: list[list[Batch]]) -> list[Batch]:
    """Batches that lie apart and have the most shots, by weighted interval scheduling."""
    rows = [(batch, number) for number, file in enumerate(files) for batch in file]
    rows.sort(key=lambda row: row[0].end)
    ends = [batch.end for batch, _ in rows]
    # For each number of first rows: the most shots, and then the earliest files, of a choice.
    best = [(0, 0)]
    for batch, number in rows:
        shots, earliness = best[bisect_right(ends, batch.start)]
        best.append(max(best[-1], (shots + batch.counts.shots, earliness - number)))
    chosen = []
    count = len(rows)
    while count:
        if best[count] == best[count - 1]:
            count -= 1
        else:
            batch, _ = rows[count - 1]
            chosen.append(batch)
            count = bisect_right(ends, batch.start)
    return chosen[::-1]


def joined(batches: Iterable[Batch]) -> list[Batch]:
    """One batch for each unbroken run of these that the same command and versions made."""
    found: list[Batch] = []
    for own in sinter.group_by(batches, key=lambda batch: batch.stream).values():
        found += map(_as_one, _runs(own)) if _has_places([own]) else own
    return found


def _runs(batches: list[Batch]) -> list[list[Batch]]:
    ordered = sorted(batches, key=lambda batch: batch.start)
    runs = [ordered[:1]]
    for before, batch in pairwise(ordered):
        if before.end == batch.start and _maker(before) == _maker(batch):
            runs[-1].append(batch)
        else:
            runs.append([batch])
    return runs


def _as_one(run: list[Batch]) -> Batch:
    if len(run) == 1:
        return run[0]
    return replace(run[0], counts=total(run), made_by=_maker(run[0]) + _JOINED)


def _maker(batch: Batch) -> str:
    return batch.made_by.removesuffix(_JOINED)
