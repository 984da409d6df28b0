"""The store of counts: sinter's CSV with one row per batch and four more columns."""

import csv
import io
import json
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tricycle_lib.decoders.counting import Counts
from tricycle_lib.runtime.checks import number
from tricycle_lib.runtime.files import PathLike, read_text
from tricycle_lib.runtime.journal import append_lines, read_lines

FORMAT = "tricycle-counts-1"
# The format comes last, so a row that ends with it is known to be whole.
HEADER = (
    "shots,errors,discards,seconds,decoder,strong_id,json_metadata,custom_counts,"
    "seed,start,made_by,format"
)


@dataclass(frozen=True)
class Batch:
    """The counts of the shots from `start` on in one seeded stream of one experiment."""

    id: str
    seed: int
    start: int
    counts: Counts
    recipe: dict[str, Any]
    made_by: str

    @property
    def key(self) -> tuple[str, int, int]:
        """What decides the batch's random numbers; a store counts each key once."""
        return self.id, self.seed, self.start


class Store:
    """A file of batches. It need not exist yet."""

    def __init__(self, path: PathLike) -> None:
        self.path = Path(path).expanduser()
        self._parsed: dict[str, Batch] = {}

    def batches(self) -> list[Batch]:
        """Every whole batch, once, also when stores were simply concatenated."""
        lines = read_lines(self.path, _is_whole)
        if self.path.exists() and not HEADER.startswith((lines or [read_text(self.path)])[0]):
            raise ValueError(f"{self.path} is not a store of counts: its header must be {HEADER}")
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
            known = {batch.key for batch in self.batches()}
            new.update({batch.key: batch for batch in batches if batch.key not in known})
            return [_line(batch) for batch in new.values()]

        append_lines(self.path, HEADER, lines, _is_whole)
        return len(new)


def merge_stores(target: PathLike, *sources: PathLike) -> int:
    """Add the counts of other stores to one, such as those of several machines.

    Args:
        target: The store to add to. It need not exist.
        sources: Other stores of counts, which are left as they are.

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
    stores = [Store(source) for source in sources]
    if missing := [store.path for store in stores if not store.path.exists()]:
        raise ValueError(f"cannot read {missing[0]}: no such file")
    return Store(target).add([batch for store in stores for batch in store.batches()])


def _is_whole(line: str) -> bool:
    return line == HEADER or line.rpartition(",")[2][:-1] == FORMAT[:-1]


def _line(batch: Batch) -> str:
    def compact(data: object) -> str:
        return json.dumps(data, sort_keys=True, separators=(",", ":"))

    counts, stream = batch.counts, io.StringIO()
    row: list[object] = [counts.shots, counts.errors, counts.discards, f"{counts.seconds:.3f}"]
    row += [batch.recipe["decoder"], batch.id, compact(batch.recipe)]
    row += [compact(counts.extra) if counts.extra else "", batch.seed, batch.start]
    csv.writer(stream, lineterminator="").writerow([*row, " ".join(batch.made_by.split()), FORMAT])
    return stream.getvalue()


def _parse(line: str, place: str) -> Batch:
    try:
        row = dict(zip(HEADER.split(","), next(csv.reader([line])), strict=True))
        if row["format"] != FORMAT:
            raise ValueError(f"the format is {row['format']}, and this version reads {FORMAT}")
        shots, errors, discards = (int(row[key]) for key in ("shots", "errors", "discards"))
        if min(errors, discards) < 0 or not max(1, errors + discards) <= shots:
            raise ValueError(f"{errors} errors and {discards} discards do not fit {shots} shots")
        extra = Counter(json.loads(row["custom_counts"] or "{}"))
        counts = Counts(
            shots, errors, discards, number("seconds", float(row["seconds"]), 0, 1e15), extra
        )
        seed, start, recipe = int(row["seed"]), int(row["start"]), json.loads(row["json_metadata"])
        return Batch(row["strong_id"], seed, start, counts, recipe, row["made_by"])
    except (ValueError, TypeError, csv.Error) as error:
        raise ValueError(f"{place} is not a batch of counts ({error}); mend or delete it") from None
