"""Tables of codes, as spreadsheets save them and papers print them."""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from itertools import count
from pathlib import Path
from typing import Any

from tricycle_lib.algebra.groups import AbelianGroup
from tricycle_lib.algebra.orders import Orders
from tricycle_lib.codes.bicycle import BicycleCode
from tricycle_lib.codes.columns import (
    CONSTANTS,
    PolynomialColumns,
    column_keys,
    is_header,
    orders_and_length,
    stated,
)
from tricycle_lib.codes.group_code import GroupCode
from tricycle_lib.codes.quadcycle import QuadcycleCode
from tricycle_lib.codes.tricycle import TricycleCode
from tricycle_lib.runtime.checks import excerpt, placed, shown
from tricycle_lib.runtime.files import PathLike, bundled, read_text, write_file
from tricycle_lib.runtime.sheets import csv_text, rows_from_header

_Entry = tuple[str, Any, dict[str, str]]
_FAMILIES: dict[int, type[GroupCode]] = {2: BicycleCode, 3: TricycleCode, 4: QuadcycleCode}


def code_of(orders: Orders | AbelianGroup, *polynomials: object) -> GroupCode:
    """The bicycle, tricycle or quadcycle code of these polynomials.

    >>> code_of("3x3", "1+x", "1+y")
    BicycleCode((3, 3), "1 + x", "1 + y")
    """
    return _FAMILIES[len(polynomials)](orders, *polynomials)


def read_codes(path: PathLike) -> dict[str, Any]:
    """Read a table with the columns a, b, any c and d, and either orders or l, m, n.

    Encoding, separator, column order and letter case are detected. Rows above the header and empty
    rows are ignored. Where the table states N or K, each code is checked against it. A row with
    two, three or four polynomials is a `BicycleCode`, a `TricycleCode` or a `QuadcycleCode`.

    Args:
        path: A CSV file, one with another separator, or a Markdown or LaTeX table.

    Returns:
        The codes by the column name, code or label, or else by N-K.

    >>> import tempfile
    >>> from pathlib import Path
    >>> import tricycle_lib as tl
    >>> folder = tempfile.TemporaryDirectory()
    >>> path = Path(folder.name, "codes.csv")
    >>> _ = path.write_text('''name,orders,a,b,c
    ... mine,3x3,1+x,1+y,x+y''')
    >>> tl.read_codes(path)["mine"].k
    3
    """
    text = unicodedata.normalize("NFC", read_text(path))  # macOS keeps accents apart
    with placed(path):
        return {name: code for name, code, _ in _entries(text, check=True)}


def bundled_rows(file: str) -> Iterator[_Entry]:
    """The name, code and cells of each row of a table in `data/`, whose K the tests check."""
    return _entries(read_text(bundled("data", file)), check=False)


def _entries(text: str, check: bool) -> Iterator[_Entry]:
    rows = rows_from_header(text, is_header)
    if not rows:
        raise ValueError(
            "no header row with the columns a, b, any c and d, and either orders or l, m, n, "
            "separated by commas, semicolons, tabs or bars"
        )
    keys = column_keys(rows[0][1])
    body = [(line, row + [""] * (len(keys) - len(row))) for line, row in rows[1:]]
    body = [(line, row) for line, row in body if not _is_comment(keys, row)]
    columns = PolynomialColumns(keys, [row for _, row in body])
    seen: dict[str, int] = {}
    for line, row in body:
        cells = dict(zip(keys, row, strict=False))
        with placed(f"line {line}"):
            if any(row[len(keys) :]):
                raise ValueError(
                    f"{len(row)} cells under {len(keys)} headings; "
                    "put quotes around a cell that holds the separator"
                )
            polynomials = columns.of(row[: len(keys)])
            orders, length = orders_and_length(cells, polynomials)
            code = code_of(orders, *polynomials)
            if cells.get("c") == "" and length is None:
                raise ValueError('c is empty; for a bicycle code, write "none" or a dash there')
            if check:
                _check_parameters(code, length, cells)
            name = _name(code, cells, seen)
        seen[name] = line
        yield name, code, cells


def _is_comment(keys: list[str], row: list[str]) -> bool:
    polynomials = (cell for key, cell in zip(keys, row, strict=False) if key in ("a", "b", "c"))
    return row[0].startswith("#") and not all(polynomials)


def _check_parameters(code: GroupCode, length: int | None, cells: dict[str, str]) -> None:
    """Compare a code with the N and K of its row, and with a cell such as [[27,3,3]]."""
    claims = [("N", length), ("K", stated(cells, "k"))]
    for key, cell in cells.items():
        if key in ("code", "parameters") or re.search(r"n,k\b", key):
            pair = re.search(r"[\[⟦ ](\d{1,9}), ?(\d{1,9})[,\]⟧\\ ]", cell)
            if pair:
                claims += [("N", int(pair[1])), ("K", int(pair[2]))]
    for symbol, value in claims:
        if value is None:
            continue
        actual = code.n if symbol == "N" else code.k
        if value != actual:
            raise ValueError(
                f"the row states {symbol} = {value}, but its polynomials over the orders "
                f"{code.orders} give {symbol} = {actual}"
            )


def _name(code: GroupCode, cells: dict[str, str], seen: dict[str, int]) -> str:
    if "name" not in cells:
        stem = cells.get("code", "").strip("$") or f"{code.n}-{code.k}"
        names = (f"{stem}_{copy}" if copy > 1 else stem for copy in count(1))
        return next(name for name in names if name not in seen)
    name = cells["name"]
    if not name:
        raise ValueError("the name is empty")
    if name in seen:
        raise ValueError(f'the name "{excerpt(name)}" is already on line {seen[name]}')
    return name


def write_codes(path: PathLike, codes: Mapping[str, GroupCode]) -> Path:
    """Write a CSV table that `read_codes` reads back.

    Args:
        path: The file to write.
        codes: Bicycle, tricycle or quadcycle codes by name.

    Returns:
        The path.

    >>> import tricycle_lib as tl
    >>> import tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> path = tl.write_codes(f"{folder.name}/codes.csv", tl.paper_codes)
    >>> tl.read_codes(path) == dict(tl.paper_codes)
    True
    """
    if not isinstance(codes, Mapping):
        raise ValueError('codes: expected codes by name, such as {"mine": code}')
    rows = []
    for key, code in codes.items():
        name = str(key)
        is_invisible = re.search("[\0\r\xa0\u200b\ufeff\ud800-\udfff]", name)
        if not name or name != name.strip() or is_invisible:
            raise ValueError(
                f"the name {shown(name)} would not read back: it is empty, "
                "has a space at an end, or has an invisible character"
            )
        if not isinstance(code, tuple(_FAMILIES.values())):
            raise ValueError(
                f"a table holds codes of polynomials, not a {type(code).__name__}; "
                "use write_matrix for its checks"
            )
        rows.append([name, *code_cells(code)])
    absent = {"c": "none", "d": ""}
    header = ["name", "orders", *"abcd"][: max(map(len, rows), default=5)]
    for row in rows:
        row[5:] = [CONSTANTS.get(d, d) for d in row[5:]]
        row += [absent[key] for key in header[len(row) :]]
    return write_file(path, csv_text(header, rows))


def code_cells(code: GroupCode) -> list[str]:
    """The cells under orders, a, b and any c and d."""
    return ["x".join(map(str, code.orders)), *map(str, code.polynomials)]
