"""One row of a store of counts: sinter's columns and four more."""

import csv
import hashlib
import io
import json
import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import sinter

from tricycle_lib.decoders.counting import Counts
from tricycle_lib.runtime.checks import excerpt

FORMAT = "tricycle-counts-1"
# The format comes last, so a row that ends with it is known to be whole.
HEADER = (
    "shots,errors,discards,seconds,decoder,strong_id,json_metadata,custom_counts,"
    "seed,start,made_by,format"
)
COLUMNS = HEADER.split(",")

_MOST_SECONDS = 1e300  # so that their sum is finite
_Number = TypeVar("_Number", int, float)


@dataclass(frozen=True)
class Batch:
    """The counts of the shots from `start` on in one seeded stream of one experiment.

    A negative seed marks counts from a file of sinter's, whose `metadata` may be any JSON value.
    The seed then stands for that file's path, and the start for how far the file was read.
    """

    id: str
    seed: int
    start: int
    counts: Counts
    metadata: Any
    made_by: str
    decoder: str

    @property
    def is_seeded(self) -> bool:
        """Whether its shots have a place in a stream, unlike sinter's."""
        return self.seed >= 0

    @property
    def stream(self) -> tuple[str, int]:
        """What decides the random numbers of this batch and its neighbours."""
        return self.id, self.seed

    @property
    def key(self) -> tuple[str, int, int]:
        """A store counts each key once."""
        return self.id, self.seed, self.start

    @property
    def end(self) -> int:
        """The start of the next batch."""
        return self.start + self.counts.shots

    def line(self) -> str:
        """The row as CSV."""
        row = [
            self.counts.shots,
            self.counts.errors,
            self.counts.discards,
            f"{self.counts.seconds:.3f}",
            _one_line(self.decoder),
            _one_line(self.id),
            _compact(self.metadata),
            _compact(self.counts.extra) if self.counts.extra else "",
            self.seed,
            self.start,
            _one_line(self.made_by),
            FORMAT,
        ]
        text = io.StringIO()
        csv.writer(text, lineterminator="").writerow(row)
        return text.getvalue()

    @classmethod
    def from_row(cls, row: Mapping[str, str]) -> "Batch":
        """The batch of a row's cells, by heading; a ValueError says what is wrong with them.

        Without an id, its decoder and metadata make one.
        """
        if row["format"] != FORMAT:
            shown = excerpt(row["format"])
            raise ValueError(f"the format is {shown}, and this version reads {FORMAT}")
        counts = Counts(
            _number(row, "shots", int),
            _number(row, "errors", int),
            _number(row, "discards", int),
            _number(row, "seconds", float, most=_MOST_SECONDS),
            _extra(row),
        )
        if counts.errors > counts.accepted:
            raise ValueError("its counts do not fit together")
        decoder = row["decoder"].strip()
        labels = _json(row, "json_metadata")
        known_as = row["strong_id"].strip() or hashed([decoder, labels])
        seed = _number(row, "seed", int, least=-math.inf)
        start = _number(row, "start", int)
        return cls(known_as, seed, start, counts, labels, row["made_by"], decoder)


def _number(
    row: Mapping[str, str],
    column: str,
    kind: Callable[[str], _Number],
    least: float = 0,
    most: float = math.inf,
) -> _Number:
    try:
        value = kind(row[column])
        if least <= value <= most:
            return value
    except ValueError:
        pass
    raise ValueError(f"its {column} is '{excerpt(row[column])}'")


def _json(row: Mapping[str, str], column: str) -> Any:
    try:
        return json.loads(row[column])
    except json.JSONDecodeError as error:
        raise ValueError(f"its {column} is not JSON: {error.msg}") from None
    except RecursionError:
        raise ValueError(f"its {column} is nested too deeply") from None


def _extra(row: Mapping[str, str]) -> Counter[str]:
    found = _json(row, "custom_counts") if row["custom_counts"] else {}
    if not isinstance(found, dict) or not all(isinstance(x, int) for x in found.values()):
        raise ValueError("its custom_counts does not map names to whole numbers")
    return Counter(found)


def total(batches: Iterable[Batch]) -> Counts:
    """The sum of some batches' counts; many times quicker than adding them one by one."""
    shots = 0
    errors = 0
    discards = 0
    seconds = 0.0
    extra: Counter[str] = Counter()
    for batch in batches:
        shots += batch.counts.shots
        errors += batch.counts.errors
        discards += batch.counts.discards
        seconds += batch.counts.seconds
        if batch.counts.extra:
            extra.update(batch.counts.extra)
    return Counts(shots, errors, discards, seconds, +extra)


def by_id(batches: Iterable[Batch]) -> dict[str, list[Batch]]:
    """The batches of each experiment."""
    return dict(sinter.group_by(batches, key=lambda batch: batch.id))


def _compact(data: object) -> str:
    return json.dumps(data, sort_keys=True, separators=(",", ":"))


def hashed(data: object) -> str:
    """A hash of JSON data, in hexadecimal."""
    return hashlib.sha256(_compact(data).encode()).hexdigest()[:24]


def _one_line(text: str) -> str:
    """Printable text on one line, without a first character that a spreadsheet would run."""
    return " ".join(excerpt(text, len(text)).split()).lstrip("=+-@ ")
