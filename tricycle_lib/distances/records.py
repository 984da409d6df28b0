"""Stored bounds and witnesses, which also let an interrupted proof resume."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path

from filelock import FileLock

from tricycle_lib.distances.problem import Distance, Problem
from tricycle_lib.runtime.files import PathLike, read_text, versioned_json, write_file

FORMAT = 1


@dataclass
class Record:
    """The state of one proof.

    The search at weight `lower` is cut into `shards`, of which `finished` are done. How the
    kernel deals its shards is part of the format.
    """

    witness: list[int]
    upper_method: str
    lower: int = 1
    shards: int = 1
    finished: int = 0
    nodes: int = 0
    seconds: float = 0.0
    made_by: list[str] = field(default_factory=list)

    def distance(self, problem: Problem, lower_method: str) -> Distance:
        """The bounds so far."""
        lower = min(self.lower, len(self.witness))
        return Distance(lower, problem.vector(self.witness), lower_method, self.upper_method)


def _read(path: Path) -> dict[str, Record]:
    if not path.exists():
        return {}
    text = read_text(path)
    try:
        stored = versioned_json(text, FORMAT)
        records = {key: Record(**entry) for key, entry in stored["distances"].items()}
        for r in records.values():
            if {type(x) for x in (r.lower, r.shards, r.finished, r.nodes, *r.witness)} != {int}:
                raise ValueError("a bound or a witness is not made of whole numbers")
        return records
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise ValueError(f"{path} is not a store of distances ({error})") from None


def load_record(path: PathLike, problem: Problem) -> Record | None:
    """The stored record of a problem, after checking its witness again."""
    record = _read(Path(path).expanduser()).get(problem.id)
    if record is None:
        return None
    vector = problem.vector(record.witness)
    if not (record.lower <= len(record.witness) == vector.sum() and problem.is_logical(vector)):
        raise ValueError(f"{path}: entry {problem.id} has no valid witness; delete that entry")
    return record


def save_record(path: PathLike, problem: Problem, record: Record) -> None:
    """Store a record, keeping whatever another run has done better in the meantime."""
    path = Path(path).expanduser()
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(f"{path}.lock"):
            records = _read(path)
            both = (record, records.get(problem.id, record))
            furthest = max(both, key=lambda r: (r.lower, r.finished / r.shards))
            lightest = min(both, key=lambda r: len(r.witness))
            found = {"witness": lightest.witness, "upper_method": lightest.upper_method}
            entries = {key: asdict(r) for key, r in records.items()}
            entries[problem.id] = asdict(furthest) | found
            lines = ",\n".join(f'"{key}": {json.dumps(entry)}' for key, entry in entries.items())
            write_file(path, f'{{"format": {FORMAT}, "distances": {{\n{lines}\n}}}}\n')
    except OSError as error:
        raise ValueError(f"cannot write {path}: {error.strerror}") from None
