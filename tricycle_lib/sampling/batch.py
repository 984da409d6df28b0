"""One row of a store of counts: sinter's columns and four more."""

import csv
import io
import json
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from tricycle_lib.decoders.counting import Counts
from tricycle_lib.runtime.checks import excerpt, number, whole

FORMAT = "tricycle-counts-1"
# The format comes last, so a row that ends with it is known to be whole.
HEADER = (
    "shots,errors,discards,seconds,decoder,strong_id,json_metadata,custom_counts,"
    "seed,start,made_by,format"
)


@dataclass(frozen=True)
class Batch:
    """The counts of the shots from `start` on in one seeded stream of one experiment.

    A negative seed marks a row that came from sinter, whose `metadata` may be any JSON value.
    """

    id: str
    seed: int
    start: int
    counts: Counts
    metadata: Any
    made_by: str
    decoder: str

    @property
    def key(self) -> tuple[str, int, int]:
        """What decides the batch's random numbers; a store counts each key once."""
        return self.id, self.seed, self.start

    def line(self) -> str:
        """The row as CSV."""

        def compact(data: object) -> str:
            return json.dumps(data, sort_keys=True, separators=(",", ":"))

        counts, stream = self.counts, io.StringIO()
        row: list[object] = [counts.shots, counts.errors, counts.discards, f"{counts.seconds:.3f}"]
        row += [_one_line(self.decoder), _one_line(self.id), compact(self.metadata)]
        row += [compact(counts.extra) if counts.extra else "", self.seed, self.start]
        csv.writer(stream, lineterminator="").writerow([*row, _one_line(self.made_by), FORMAT])
        return stream.getvalue()

    @classmethod
    def from_row(cls, row: Mapping[str, str]) -> "Batch":
        """The batch of a row's cells, by heading; a ValueError says what is wrong with them."""
        if row["format"] != FORMAT:
            shown = excerpt(row["format"])
            raise ValueError(f"the format is {shown}, and this version reads {FORMAT}")
        shots, errors, discards = (int(row[key]) for key in ("shots", "errors", "discards"))
        if min(errors, discards) < 0 or not max(1, errors + discards) <= shots < 2**63:
            raise ValueError(f"{errors} errors and {discards} discards do not fit {shots} shots")
        try:
            extra, metadata = (
                json.loads(row[k] or "{}") for k in ("custom_counts", "json_metadata")
            )
        except RecursionError:
            raise ValueError("its JSON is nested too deeply") from None
        if not isinstance(extra, dict):
            raise ValueError("custom_counts is not a JSON object")
        extra = Counter({key: whole(excerpt(key), value) for key, value in extra.items()})
        seconds = number("seconds", float(row["seconds"]), 0, 1e15)
        counts = Counts(shots, errors, discards, seconds, extra)
        seed, start = int(row["seed"]), whole("start", int(row["start"]))
        return cls(row["strong_id"], seed, start, counts, metadata, row["made_by"], row["decoder"])


def _one_line(text: str) -> str:
    """Text on one line, and without a first character that a spreadsheet would run."""
    return " ".join(text.split()).lstrip("=+-@ ")
