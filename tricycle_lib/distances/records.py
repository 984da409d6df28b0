"""Stored bounds and witnesses, which also let an interrupted proof resume."""

import json
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

from tricycle_lib.algebra.bits import Ints
from tricycle_lib.distances import packing
from tricycle_lib.distances.problem import Distance, Packing, Problem, Searchable
from tricycle_lib.runtime.checks import number, whole
from tricycle_lib.runtime.files import (
    PathLike,
    is_hard_linked,
    read_text,
    replace_file,
    versioned_json,
)
from tricycle_lib.runtime.journal import locked, store_path
from tricycle_lib.runtime.work import OVERRUN, Deadline

FORMATS = (1, 2)  # 2 adds certificates, and is written only where there is one


@dataclass
class Record:
    """The state of one proof.

    The search at weight `lower` is cut into `shards`, of which `finished` are done. How the
    kernel deals its shards is part of the format. A `certificate` proves `lower` by itself.
    """

    witness: list[int]
    upper_method: str
    lower: int = 1
    shards: int = 1
    finished: int = 0
    nodes: int = 0
    seconds: float = 0.0
    made_by: list[str] = field(default_factory=list)
    certificate: list[Packing] = field(default_factory=list)

    @property
    def is_open(self) -> bool:
        """Whether the bounds still differ."""
        return self.lower < len(self.witness)

    def offer(self, columns: Ints, found_by: str) -> None:
        """Take this witness if it is lighter."""
        if len(columns) < len(self.witness):
            self.witness = sorted(columns.tolist())
            self.upper_method = found_by

    def raise_to(self, bound: int, shards: int = 1) -> None:
        """Take this lower bound if it is higher. The search at it will have so many shards."""
        if bound > self.lower:
            self.lower = bound
            self.shards = shards
            self.finished = 0
            self.nodes = 0

    def distance(self, problem: Problem, search: str) -> Distance:
        """The bounds so far; `search` names the method of a lower bound without a certificate."""
        return Distance(
            min(self.lower, len(self.witness)),
            problem.vector(self.witness),
            packing.METHOD if self.certificate else search,
            self.upper_method,
            certificate=tuple(self.certificate),
        )

    def certify(self, problem: Problem, certificate: list[Packing]) -> None:
        """Take these packings as the proof, unless they prove less than is known."""
        bound = packing.certified_bound(problem, certificate)
        if certificate and bound >= min(self.lower, len(self.witness)):
            self.raise_to(bound, self.shards)
            self.certificate = certificate

    def to_json(self) -> str:
        """The record on one line."""
        entry = asdict(self)
        if not self.certificate:
            del entry["certificate"]
        return json.dumps(entry)


def _read(path: Path) -> dict[str, Record]:
    text = read_text(path) if path.exists() else ""
    if not text.strip():
        return {}
    try:
        stored = versioned_json(text, *FORMATS)
        records = {key: Record(**entry) for key, entry in stored["distances"].items()}
        for r in records.values():
            if {type(x) for x in (r.lower, r.shards, r.finished, r.nodes, *r.witness)} != {int}:
                raise ValueError("a bound or a witness is not made of whole numbers")
            whole("shards", r.shards, max(1, r.finished), 10**6)
            whole("finished", r.finished)
            whole("lower", r.lower, 1)
            number("seconds", r.seconds, 0, 1e15)
            if not all(isinstance(text, str) for text in (r.upper_method, *r.made_by)):
                raise ValueError("a method or an origin is not text")
            r.certificate = [Packing(**entry) for entry in r.certificate]  # type: ignore[arg-type]
        return records
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise ValueError(f"{path} is not a store of distances ({error})") from None


def _read_unlocked(path: Path) -> dict[str, Record]:
    try:
        return _read(path)
    except ValueError:
        if not is_hard_linked(path):
            raise
    with locked(path, Deadline(OVERRUN)):  # another job may be overwriting it in place
        return _read(path)


def load_record(path: PathLike | None, problem: Searchable) -> Record | None:
    """The stored record of a problem, after checking its witness and any certificate again."""
    if not path:
        return None
    records = _read_unlocked(store_path(path))
    key = problem.id if problem.id in records else problem.plain_id
    if key not in records:
        return None
    record = records[key]
    if key != problem.id:  # its bounds hold, but its shards were dealt by other orbits
        record = replace(record, finished=0, nodes=0)
    vector = problem.vector(record.witness)
    if not (record.lower <= len(record.witness) == vector.sum() and problem.is_logical(vector)):
        raise ValueError(f"{path}: entry {key} has no valid witness; delete that entry")
    try:
        if record.certificate and (
            not isinstance(problem, Problem)
            or packing.certified_bound(problem, record.certificate) < record.lower
        ):
            raise ValueError(f"it does not prove {record.lower}")
    except ValueError as error:
        raise ValueError(
            f"{path}: entry {key} has no valid certificate ({error}); delete that entry"
        ) from None
    return record


def save_record(
    path: PathLike, problem: Searchable, record: Record, deadline: Deadline | None = None
) -> None:
    """Store a record, keeping whatever another run has done better in the meantime."""
    path = store_path(path)
    with locked(path, deadline):
        records = _read(path)
        both = (record, records.get(problem.id, record))
        furthest = max(both, key=lambda r: (r.lower, r.finished / r.shards, bool(r.certificate)))
        lightest = min(both, key=lambda r: len(r.witness))
        records[problem.id] = replace(
            furthest, witness=lightest.witness, upper_method=lightest.upper_method
        )
        version = 2 if any(r.certificate for r in records.values()) else 1
        lines = ",\n".join(f'"{key}": {r.to_json()}' for key, r in records.items())
        replace_file(path, f'{{"format": {version}, "distances": {{\n{lines}\n}}}}\n')
