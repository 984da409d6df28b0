"""Counts that are not in the store's exact form: sinter's own CSV, or a spreadsheet's copy."""

import hashlib
import re
from collections import Counter

from tricycle_lib.runtime.files import PathLike, read_text
from tricycle_lib.runtime.sheets import rows_from_header
from tricycle_lib.sampling.batch import FORMAT, Batch

_NEEDED = {"shots", "errors", "discards", "seconds", "decoder", "strong_id", "json_metadata"}


def read_batches(path: PathLike) -> list[Batch]:
    """Every batch of any file of counts, once. A last line that a kill tore is left out."""
    text = read_text(path)
    rows = rows_from_header(text, lambda cells: {cell.lower() for cell in cells} >= _NEEDED)
    if not rows and text.strip():
        raise ValueError(f"{path} is not a store of counts: it lacks the columns of sinter's CSV")
    found: dict[tuple[str, int, int], Batch] = {}
    copies = Counter[bytes]()
    for line, cells in rows[1:]:
        try:
            row = dict(zip((name.lower() for name in rows[0][1]), cells, strict=False))
            if len(cells) < len(rows[0][1]) and "format" in row | dict.fromkeys(rows[0][1]):
                raise ValueError("cells are missing")
            batch = Batch.from_row(_completed(row, copies))
        except (ValueError, KeyError) as error:
            if line == rows[-1][0] and not text.endswith("\n") and row.get("format") != FORMAT:
                break
            raise ValueError(
                f"{path}, line {line} is not a batch of counts ({error}); mend or delete it"
            ) from None
        found.setdefault(batch.key, batch)
    return list(found.values())


def _completed(row: dict[str, str], copies: Counter[bytes]) -> dict[str, str]:
    """A row as the store would have it."""
    for key in ("shots", "errors", "discards", "seed", "start", "strong_id"):
        if re.fullmatch(r"-?\d([.,]\d+)?[eE]\+\d+", cell := row.get(key, "")):
            raise ValueError(f"a spreadsheet has rounded {key} to {cell}")
        if re.fullmatch(r"-?[1-9]\d{0,2}(,\d{3})+", cell):
            row[key] = cell.replace(",", "")
        elif key != "strong_id" and re.fullmatch(r"-?\d+[.,]0{1,2}", cell):
            row[key] = re.split("[.,]", cell)[0]
    row["seconds"] = row["seconds"].replace(",", "" if "." in row["seconds"] else ".")
    if "seed" not in row:
        # sinter's rows have no seed. A negative one from their content lets a merge recognise them.
        content = [row[key] for key in ("strong_id", "shots", "errors", "discards")]
        digest = hashlib.sha256(repr([*content, float(row["seconds"])]).encode()).digest()
        copies[digest] += 1
        row["seed"] = str(-1 - int.from_bytes(digest[:4]))
        row["start"] = str(int.from_bytes(digest[4:8]) + copies[digest])
    return {"custom_counts": "", "made_by": "sinter", "format": FORMAT} | row
