"""The store of counts: sinter's CSV with one row per batch and four more columns."""

import csv
import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import chain
from typing import Any

from tricycle_lib.decoders.counting import Counts
from tricycle_lib.runtime.checks import excerpt, whole
from tricycle_lib.runtime.files import PathLike, read_text
from tricycle_lib.runtime.journal import Journal, store_path
from tricycle_lib.runtime.work import Deadline
from tricycle_lib.sampling.batch import COLUMNS, FORMAT, HEADER, Batch, by_id, total
from tricycle_lib.sampling.coverage import Coverage, counted_once, joined
from tricycle_lib.sampling.foreign import CountsFile, read_counts
from tricycle_lib.sampling.merging import all_batches


class Store:
    """A file of batches. It need not exist yet, and each of its rows is read only once.

    Adding to it waits for other jobs until the `deadline`.
    """

    def __init__(self, path: PathLike, deadline: Deadline | None = None) -> None:
        self.path = store_path(path)
        refusal = (
            f"{self.path} is not a store of counts that can be added to. If sinter "
            "wrote it, `tricycle merge NEW OLD` makes one from it"
        )
        self._journal = Journal(
            self.path, HEADER, refusal, _is_whole, self._take, deadline, self._restored
        )

    def _restored(self) -> list[str]:
        """The rows of a store that a spreadsheet saved again. A file of sinter's stays sinter's."""
        if not self.path.is_file() or FORMAT not in read_text(self.path):
            return []
        return [batch.line() for batch in all_batches([read_counts(self.path)])]

    def _take(self, number: int, line: str) -> None:
        if number == 1:
            self._parts: list[list[Batch]] = []
            self._held = Coverage()
            self._labels: dict[str, Any] = {}
        if line == HEADER:  # stores that were simply concatenated each have one
            self._parts.append([])
        elif line:
            batch = _parse(line, f"{self.path}, line {number}")
            self._parts[-1].append(batch)
            self._held.add(batch)
            self._labels.setdefault(batch.id, batch.metadata)

    def batches(self) -> list[Batch]:
        """Every whole batch, once."""
        self._journal.read()
        batches = counted_once(self._parts)
        self._held = Coverage(batches)  # the rest of a row that does not count can be added anew
        return batches

    def totals(self) -> dict[str, Counts]:
        """The summed counts of each experiment, by its id."""
        return {known_as: total(own) for known_as, own in by_id(self.batches()).items()}

    def require_writable(self) -> None:
        """Fail before the work, and not after it, if the lock cannot be had."""
        self._journal.require_writable()

    def add(self, batches: Iterable[Batch]) -> int:
        """Append the batches whose shots are not there yet, and return how many those were."""
        with self._journal.writing():
            new = {batch.key: batch for batch in batches if not self._held.overlaps(batch)}
            self._journal.append(self._lines(new.values()))
        return len(new)

    def merge(self, files: list[CountsFile]) -> int:
        """Take in these files, join adjacent batches, and return how many had new shots."""
        with self._journal.writing():
            known = counted_once(self._parts)
            batches = all_batches(files, known)
            kept = Coverage(batches)
            _require_kept(self.path, chain.from_iterable(self._parts), kept)
            for file in files:
                _require_kept(file.path, file.rows, kept)
            self._journal.replace(self._lines(joined(batches)))
        held = Coverage(known)
        return len([batch for batch in batches if not held.covers(batch)])

    def _lines(self, batches: Iterable[Batch]) -> list[str]:
        """An id keeps its first labels, since sinter refuses a file in which it has two sets."""
        firsts: dict[str, Any] = {}
        lines = []
        for batch in batches:
            labels = firsts.setdefault(batch.id, self._labels.get(batch.id, batch.metadata))
            lines.append(replace(batch, metadata=labels).line())
        return lines


def _require_kept(path: PathLike, rows: Iterable[Batch], kept: Coverage) -> None:
    for row in rows:
        if row.is_seeded and not kept.covers(row):
            raise ValueError(
                f"shots {row.start:,} to {row.end:,} of {excerpt(row.id)} in {path} overlap "
                "another batch in part, so some would count twice or be lost; first collect "
                f"into one store with seed {row.seed} until it has them all"
            )


def merge_stores(target: PathLike, *sources: PathLike) -> int:
    """Add the counts of other stores to one, such as those of several machines.

    Adjacent batches are joined into one row, also without any source, so that the store is small.

    Args:
        target: The store to add to. It need not exist.
        sources: Other stores, also as a spreadsheet saved them, or sinter's own CSV files. They are
            left as they are.

    Returns:
        How many batches were new to `target`. A file of sinter's gives one for each experiment
        that has rows which were not merged before.

    >>> import tricycle_lib as tl
    >>> import tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> first, second = f"{folder.name}/a.csv", f"{folder.name}/b.csv"
    >>> code = tl.published_codes["27-3"]
    >>> memory = tl.MemoryExperiment(code, rounds=1, p=0.01, decoder=None)
    >>> _ = tl.collect([memory], max_shots=100, store=first, workers=1)
    >>> tl.merge_stores(second, first), tl.merge_stores(second, first)
    (1, 0)
    """
    store = Store(target)
    store.batches()  # a target that is no store is refused before it gets a lock
    return store.merge([read_counts(source) for source in sources or [target]])


def _is_whole(line: str) -> bool:
    """A row of any format counts, so that one which cannot be read is refused and not dropped."""
    return line == HEADER or bool(re.search(rf"{FORMAT[:-1]}\d+\W*$", line))


def _parse(line: str, place: str) -> Batch:
    csv.field_size_limit(max(csv.field_size_limit(), len(line)))
    try:
        cells = next(csv.reader([line]))
        if len(cells) != len(COLUMNS):
            raise ValueError(f"it has {len(cells)} cells, not {len(COLUMNS)}")
        batch = Batch.from_row(dict(zip(COLUMNS, cells, strict=True)))
        whole("shots", batch.counts.shots, 1)
        return batch
    except (ValueError, csv.Error) as error:
        raise ValueError(f"{place} is not a batch of counts ({error}); mend or delete it") from None
