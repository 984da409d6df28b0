"""The store of counts: sinter's CSV with one row per batch and four more columns."""

import csv
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from tricycle_lib.decoders.counting import Counts
from tricycle_lib.runtime.files import PathLike, as_path
from tricycle_lib.runtime.journal import append_lines, read_lines
from tricycle_lib.sampling.batch import FORMAT, HEADER, Batch
from tricycle_lib.sampling.foreign import read_batches


class Store:
    """A file of batches. It need not exist yet."""

    def __init__(self, path: PathLike) -> None:
        self.path = as_path(path)
        self._parsed: dict[str, Batch] = {}

    def batches(self) -> list[Batch]:
        """Every whole batch, once, also when stores were simply concatenated."""
        refusal = (
            f"{self.path} is not a store of counts that can be added to. If sinter or a "
            "spreadsheet wrote it, `tricycle merge NEW OLD` makes one from it"
        )
        lines = read_lines(self.path, HEADER, _is_whole, refusal)
        found: dict[tuple[str, int, int], Batch] = {}
        for position, line in enumerate(lines, 1):
            if line.strip() and line != HEADER:
                if line not in self._parsed:
                    self._parsed[line] = _parse(line, f"{self.path}, line {position}")
                found.setdefault(self._parsed[line].key, self._parsed[line])
        return list(found.values())

    def totals(self) -> dict[str, Counts]:
        """The summed counts of each experiment, by its id."""
        sums: defaultdict[str, Counts] = defaultdict(Counts)
        for batch in self.batches():
            sums[batch.id] += batch.counts
        return dict(sums)

    def add(self, batches: Iterable[Batch]) -> int:
        """Append the batches that are not there yet, and return how many those were."""
        new: dict[tuple[str, int, int], Batch] = {}

        def lines() -> list[str]:
            stored = self.batches()
            known = {batch.key for batch in stored}
            new.update({batch.key: batch for batch in batches if batch.key not in known})
            # sinter refuses a file in which one id has two sets of labels, so the first one stays.
            labels = {batch.id: batch.metadata for batch in reversed([*stored, *new.values()])}
            return [replace(batch, metadata=labels[batch.id]).line() for batch in new.values()]

        append_lines(self.path, HEADER, lines, _is_whole)
        return len(new)


def merge_stores(target: PathLike, *sources: PathLike) -> int:
    """Add the counts of other stores to one, such as those of several machines.

    Args:
        target: The store to add to. It need not exist.
        sources: Other stores, also as a spreadsheet saved them, or sinter's own CSV files. They are
            left as they are.

    Returns:
        How many batches were new to `target`.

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
    store, batches = Store(target), [batch for path in sources for batch in read_batches(path)]
    everything = [*store.batches(), *batches]
    seeded = {batch.id for batch in everything if batch.seed >= 0}
    if twice := [batch.id for batch in everything if batch.seed < 0 and batch.id in seeded]:
        raise ValueError(
            f"the experiment {twice[0]} has rows with and without a seed, as after `sinter "
            "combine`, so its shots could count twice; merge the original stores"
        )
    return store.add(batches)


def _is_whole(line: str) -> bool:
    return line == HEADER or line.rpartition(",")[2][:-1] == FORMAT[:-1]


def _parse(line: str, place: str) -> Batch:
    csv.field_size_limit(max(csv.field_size_limit(), len(line)))
    try:
        return Batch.from_row(dict(zip(HEADER.split(","), next(csv.reader([line])), strict=True)))
    except (ValueError, csv.Error) as error:
        raise ValueError(f"{place} is not a batch of counts ({error}); mend or delete it") from None
