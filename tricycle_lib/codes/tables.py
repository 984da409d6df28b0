"""Tables of tricycle codes, as spreadsheets save them."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from tricycle_lib.codes.tricycle import TricycleCode
from tricycle_lib.runtime.checks import excerpt, listing
from tricycle_lib.runtime.files import PathLike, read_text, write_file

_SEPARATORS = ",;\t|"
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")
_Row = tuple[int, list[str]]


def read_codes(path: PathLike) -> dict[str, TricycleCode]:
    """Read a table with the columns name, a, b, c and either orders or l, m, n.

    Encoding, separator, column order and letter case are detected. Rows above the header, empty
    rows and other columns are ignored.

    Args:
        path: A CSV file, or one with another separator.

    Returns:
        The codes by name.

    >>> import tricycle_lib as tl
    >>> import tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> path = Path(folder.name, "codes.csv")
    >>> _ = path.write_text('''name,orders,a,b,c
    ... mine,3x3,1+x,1+y,x+y''')
    >>> tl.read_codes(path)["mine"].k
    3
    """
    return {name: code for name, code, _ in read_code_rows(path)}


def read_code_rows(path: PathLike) -> Iterator[tuple[str, TricycleCode, dict[str, str]]]:
    """The name, code and cells (by lower-case heading) of each row of a table of codes."""
    rows = _rows_from_header(read_text(path), path)
    header = rows[0][1]
    columns = _columns(header, path)
    seen: dict[str, int] = {}
    for line, row in rows[1:]:
        filled = [cell for cell in row if cell]
        if row == header or all(set(cell) <= set("-: ") for cell in filled):
            continue  # empty, a Markdown rule, or the header again
        cells = {key: row[i] if i < len(row) else "" for key, i in columns.items()}
        if row[0].startswith("#") and not (cells["a"] and cells["b"] and cells["c"]):
            continue
        try:
            if any(row[len(header) :]):
                raise ValueError(
                    f"{len(row)} cells under {len(header)} headings; "
                    "put quotes around a cell that holds the separator"
                )
            name = cells["name"]
            if not name:
                raise ValueError("the name is empty")
            if name in seen:
                raise ValueError(f'the name "{excerpt(name)}" is already on line {seen[name]}')
            code = TricycleCode(_orders(cells), cells["a"], cells["b"], cells["c"])
        except ValueError as error:
            raise ValueError(f"{path}, line {line}: {error}") from None
        seen[name] = line
        yield name, code, cells


def _orders(cells: dict[str, str]) -> str:
    if cells.get("orders") or "l" not in cells:
        return cells["orders"]
    factors = [re.sub(r"([.,]0+)?([eE]\+?0+)?$", "", cells.get(key, "")) for key in "lmn"]
    while factors and factors[-1] in ("", "-", "–", "NA", "N/A", "NaN", "nan"):
        factors.pop()
    for key, factor in zip("lmn", factors, strict=False):
        if not factor.isdecimal():
            raise ValueError(f'{key} = "{excerpt(factor)}": expected a positive whole number')
    return "x".join(factors)


def _rows_from_header(text: str, path: PathLike) -> list[_Row]:
    """The numbered rows from the header on, split by the separator that reveals a header."""
    for separator in _SEPARATORS:
        stream = io.StringIO(text.replace("\u00a0", " "))
        reader = csv.reader(stream, delimiter=separator, skipinitialspace=True)
        rows: list[_Row] = []
        try:
            for row in reader:
                cells = [_clean(cell) for cell in row]
                if rows or {"a", "b", "c"} <= {cell.lower() for cell in cells}:
                    rows.append((reader.line_num, cells))
        except csv.Error as error:
            raise ValueError(f"{path}, line {reader.line_num}: {error}") from None
        if rows:
            return rows
    raise ValueError(
        f"{path} has no header row with the columns name, a, b, c and either orders or l, m, n, "
        "separated by commas, semicolons, tabs or bars"
    )


def _clean(cell: str) -> str:
    cell = cell.strip().strip("\u200b")
    if match := re.fullmatch(r'="(.*)"', cell):  # how spreadsheets keep 27-3 from being a date
        return match[1]
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(_FORMULA_STARTS) else cell


def _columns(header: list[str], path: PathLike) -> dict[str, int]:
    keys = [cell.lower() for cell in header]
    if {"l", "n", "N"} <= set(header):  # N is then the block length, not the third order
        keys[header.index("N")] = "block length"
    needed = ["name", "a", "b", "c", "orders" if "orders" in keys or "l" not in keys else "l"]
    if missing := [key for key in needed if key not in keys]:
        raise ValueError(
            f"{path} has no column {listing(missing, 'or')}; "
            "it needs name, a, b, c and either orders or l, m, n"
        )
    for key in needed + ["m", "n"] * ("l" in needed):
        if keys.count(key) > 1:
            raise ValueError(f'{path} has more than one column "{key}"')
    return {key: i for i, key in enumerate(keys)}


def write_codes(path: PathLike, codes: Mapping[str, TricycleCode]) -> Path:
    """Write a CSV table that `read_codes` reads back.

    Args:
        path: The file to write.
        codes: Tricycle codes by name.

    Returns:
        The path.

    >>> import tricycle_lib as tl
    >>> import tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> path = tl.write_codes(f"{folder.name}/codes.csv", tl.paper_codes)
    >>> tl.read_codes(path) == dict(tl.paper_codes)
    True
    """
    rows = [[name, *code_cells(code)] for name, code in codes.items()]
    return write_file(path, csv_text(["name", "orders", "a", "b", "c"], rows))


def code_cells(code: TricycleCode) -> list[str]:
    """The cells under orders, a, b and c."""
    return ["x".join(map(str, code.orders)), *map(str, code.polynomials)]


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """CSV in which no text can be taken for a spreadsheet formula."""
    stream = io.StringIO()
    csv.writer(stream, lineterminator="\n").writerows(
        [f"'{c}" if isinstance(c, str) and c.startswith(_FORMULA_STARTS) else c for c in row]
        for row in [header, *rows]
    )
    return stream.getvalue()
