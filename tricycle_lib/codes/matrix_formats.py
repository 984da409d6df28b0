"""The formats of a check matrix: rows of 0 and 1, JSON, MatrixMarket, alist and numpy's files.

A size that a file claims is checked before any memory is taken for it.
"""

import io
import json
import math
import re
import tokenize
import unicodedata
import zipfile
import zlib
from collections.abc import Iterator
from functools import lru_cache
from typing import IO, Any

import numpy as np
import scipy.io
import scipy.sparse

from tricycle_lib.algebra import gf2
from tricycle_lib.algebra.bits import Bits
from tricycle_lib.runtime.checks import excerpt, listing, placed, shown, whole
from tricycle_lib.runtime.files import MAX_BYTES

SUFFIXES = (".mtx", ".alist", ".npy", ".npz")
_COMMENT = re.compile(r"#(?![A-Z]+(/0!|/A|!|\?)).*")  # but not a spreadsheet's #DIV/0!
# Lines that begin with a word, and then an empty one. A row with a typing error is no such title.
_TITLE = re.compile(r'\A\s*(?:"?(?!true|false|nan)[^\W\d_]\w[^][\n]*\n)+[ \t,;"]*\n', re.IGNORECASE)
_BRACKETED = re.compile(r"\[([^][]*)\]")
_AROUND_ROWS = re.compile(
    r"\b(dtype|order|shape)=(\(.*?\)|[\w.]+)|\b[A-Za-z_][\w.]* ?[(=]|[][(),;\s\"]"
)
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, tokenize.TokenError, SyntaxError, EOFError, OSError),
    *(KeyError, IndexError, TypeError, AttributeError, RuntimeError, ZeroDivisionError),
)


def parse_text(text: str, suffix: str, key: str | None, alist_order: str | None) -> Bits:
    """The matrix of a text in any of these formats, which is told from its start and suffix."""
    start = text[:10_000].lstrip().lower()
    if start.startswith("%%matrixmarket"):
        return _parse_matrix_market(text)
    if suffix == ".mtx":
        raise ValueError("a MatrixMarket file starts with %%MatrixMarket")
    if suffix == ".json" or start.startswith("{") or re.match(r"\[\s*\[\s*\w+\s*,", start):
        return _parse_json(text, key)
    if suffix != ".alist":
        try:
            return _parse_dense(text)
        except ValueError as error:
            if not re.match(r"[1-9]\d*[ \t]+[1-9]\d* *\n", start):
                formats = listing([*SUFFIXES, ".json"], "or")
                raise ValueError(f"not a matrix of 0 and 1 ({error}), nor {formats}") from None
    return _parse_alist(text, alist_order)


def _parse_dense(text: str) -> Bits:
    """A matrix written row by row, as by `numpy.savetxt`, by `print` or by a spreadsheet.

    >>> _parse_dense("# H\\n1.0e+00 0.0e+00\\n1 1").tolist(), _parse_dense("101").tolist()
    ([[1, 0], [1, 1]], [[1, 0, 1]])
    """
    rows: list[bytes] = []
    untitled = _TITLE.sub(lambda title: "\n" * title[0].count("\n"), text)
    for number, line in _rows(_COMMENT.sub("", untitled)):
        line = line.replace('"', "").strip(" []").rstrip(" \t,;]")
        if not line or line.startswith("sep="):
            continue
        cells = line.split(next((mark for mark in ";\t," if mark in line), None))
        if len(cells) == 1 and not line.strip("01"):
            cells = list(line)
        gf2.check_shape("the matrix", (len(rows) + 1, len(cells)))
        with placed(f"line {number}"):
            rows.append(bytes(map(_bit, cells)))
        if len(cells) != len(rows[0]):
            raise ValueError(f"line {number} has {len(cells)} entries, not {len(rows[0])}")
    if not rows:
        raise ValueError("it has no rows")
    return np.frombuffer(b"".join(rows), np.uint8).reshape(len(rows), -1).copy()


def _rows(text: str) -> Iterator[tuple[int, str]]:
    """Each row with its line number. Where rows have brackets, those decide, and not the lines."""
    if text.count("[") < 2:
        yield from enumerate(text.split("\n"), 1)
        return
    if "..." in text:
        raise ValueError("numpy has left out entries as ...; write it with numpy.savetxt")
    number = 1
    for place, part in enumerate(_BRACKETED.split(text)):
        if place % 2:
            yield number, re.sub(r"\s+", " ", part)
        else:
            stray = excerpt(_AROUND_ROWS.sub("", part))
            if stray:
                raise ValueError(f'after line {number}: "{stray}" is outside the brackets of a row')
        number += part.count("\n")


@lru_cache(maxsize=64)
def _bit(cell: str) -> int:
    word = unicodedata.normalize("NFKC", cell).strip().lower()
    if word == "true" or re.fullmatch(r"\+?1([.,]0*)?(e[-+]?0+)?", word):
        return 1
    if word == "false" or re.fullmatch(r"[-+]?0([.,]0*)?(e[-+]?0+)?", word):
        return 0
    raise ValueError(f'"{excerpt(cell.strip())}" is not 0 or 1')


def _parse_json(text: str, key: str | None) -> Bits:
    """The matrix `key`, hx or hz, of a code that is given by its matrices or by its checks' qubits.

    >>> _parse_json('{"n": 3, "checks": {"X": [[0, 2]], "Z": []}}', "hx").tolist()
    [[1, 0, 1]]
    """
    try:
        content = json.loads(text)
    except json.JSONDecodeError as error:
        raise ValueError(f"it is not valid JSON ({error})") from None
    except RecursionError:
        raise ValueError("its JSON is nested too deeply") from None
    if isinstance(content, list):
        return _from_lists("the matrix", content)
    wanted = _array_name(key or "")
    fields = _by_name(content)
    if wanted in fields:
        return _from_lists(wanted, fields[wanted])
    if wanted not in ("hx", "hz"):
        raise ValueError('it holds a whole code; read it with read_css, or give key="hx" or "hz"')
    supports = _by_name(fields.get("checks")).get(wanted[1])
    if not isinstance(supports, list) or not all(isinstance(each, list) for each in supports):
        raise ValueError('expected "hx" and "hz", or "n" and "checks" with the lists "X" and "Z"')
    width = whole("n", fields.get("n"), 1)
    gf2.check_shape(wanted, (len(supports), width))
    matrix = np.zeros((len(supports), width), dtype=np.uint8)
    for row, qubits in enumerate(supports):
        name = f"a qubit of {wanted[1].upper()} check {row}"
        matrix[row, [whole(name, qubit, 0, width - 1) for qubit in qubits]] = 1
        if matrix[row].sum() != len(qubits):
            raise ValueError(f"{name} is listed twice")
    return matrix


def _from_lists(name: str, rows: Any) -> Bits:
    """A matrix of JSON, whose first entry that is text or null is named."""
    for i, row in enumerate(rows if isinstance(rows, list) else []):
        for j, entry in enumerate(row if isinstance(row, list) else []):
            if not isinstance(entry, int | float):
                raise ValueError(f"{name}[{i}, {j}] = {shown(entry)}: expected the number 0 or 1")
    return gf2.as_matrix(name, rows)


def _array_name(name: str) -> str:
    """One spelling for H_X, Hx and hx."""
    return name.lower().replace("_", "")


def _by_name(content: object) -> dict[str, Any]:
    return {_array_name(k): v for k, v in content.items()} if isinstance(content, dict) else {}


def _parse_matrix_market(text: str) -> Bits:
    field = re.search(r"^%\s*Field:\s*(\S+)", text, re.MULTILINE)  # QDistRnd's extension
    if field and field[1].upper() not in ("GF(2)", "GF(2^1)"):
        raise ValueError(f"the field is {excerpt(field[1])}, and only GF(2) is supported")
    lines = [(i, line.split()) for i, line in enumerate(text.split("\n"), 1) if line.strip()]
    banner = ["%%MatrixMarket", *(word.lower() for word in lines[0][1][1:])]
    if "complex" in banner:
        raise ValueError("complex entries describe a non-CSS code; give H_X and H_Z apart")
    if "integer" in banner:  # scipy would read 1.5 as 1
        banner[banner.index("integer")] = "real"
    body = []
    for number, words in lines[1:]:
        if words[0].startswith("%"):
            continue
        if not all(re.fullmatch(r"[-+]?[0-9]+\.?[0-9]*([eE][-+]?[0-9]+)?", w) for w in words):
            raise ValueError(f'line {number}: "{excerpt(" ".join(words))}" is not a row of numbers')
        body.append(words)
    clean = "".join(" ".join(words) + "\n" for words in [banner, *body]).encode()
    height, width, entries, layout, *_ = scipy.io.mminfo(io.BytesIO(clean))
    gf2.check_shape("the matrix", (height, width))
    if layout == "coordinate" and entries != len(body) - 1:
        raise ValueError(f"the size line announces {entries} entries, but {len(body) - 1} follow")
    if layout == "array" and height * width > 2 * len(body) + height:  # at least a triangle
        raise ValueError(f"the size line announces {height} × {width} entries, but fewer follow")
    return gf2.as_matrix("the matrix", abs(scipy.io.mmread(io.BytesIO(clean), spmatrix=False)))


def _parse_alist(text: str, order: str | None) -> Bits:
    """An alist file, with or without zero padding; its two halves must agree.

    MacKay lists the columns first and the package ldpc the rows, and no field says which it is.

    >>> _parse_alist(alist_text(np.array([[1, 1, 0], [0, 1, 1]])), None).tolist()
    [[1, 1, 0], [0, 1, 1]]
    """
    numbers = []
    for line_number, line in enumerate(text.split("\n"), 1):
        for word in line.split("#")[0].split():
            if not word.isdecimal() or len(word) > 9:
                raise ValueError(f'line {line_number}: "{excerpt(word)}" is not a count or index')
            numbers.append(int(word))
    if len(numbers) < 4:
        raise ValueError("an alist starts with its numbers of columns and rows and their weights")
    width, height = numbers[:2]
    gf2.check_shape("the matrix", (height, width))
    weights = numbers[4 : 4 + width + height]
    indices = np.array([n - 1 for n in numbers[4 + width + height :] if n], dtype=np.int64)
    if len(weights) != width + height or len(indices) != sum(weights):
        raise ValueError(f"the weights announce {sum(weights)} indices, but {len(indices)} follow")
    rows, columns = np.split(indices, [sum(weights[:width])])
    if rows.max(initial=-1) >= height or columns.max(initial=-1) >= width:
        raise ValueError(f"an index is outside the {height} rows and {width} columns")
    matrix, again = np.zeros((2, height, width), dtype=np.uint8)
    matrix[rows, np.repeat(np.arange(width), weights[:width])] = 1
    again[np.repeat(np.arange(height), weights[width:]), columns] = 1
    if not np.array_equal(matrix, again) or matrix.sum() != len(rows):
        raise ValueError("the lists of the columns and of the rows describe different matrices")
    is_padded = 0 in numbers[4 + width + height :]
    is_clear = is_padded or np.array_equal(matrix, matrix.T) or not _may_be_rows_first(text, matrix)
    if order is None and not is_clear:
        raise ValueError(
            f"this alist may list its columns first ({height} checks on {width} bits) or, as "
            f"ldpc writes, its rows ({width} checks on {height} bits); give "
            'alist_order="columns" or "rows" (--alist-order)'
        )
    return np.ascontiguousarray(matrix.T if order == "rows" else matrix)


def _may_be_rows_first(text: str, matrix: Bits) -> bool:
    """Whether ldpc may have written these lists, which have no padding.

    It ends each list with a space, and never the first line. An editor may have stripped or
    added spaces, and then the sign is that checks seldom outnumber bits. A square matrix has no
    such sign, unless its lists are uneven: MacKay's format would pad them.
    """
    spaced = [line.endswith(" ") for line in text.lstrip().split("\n", 3)[:3]]
    if spaced[0] != spaced[2]:
        return spaced[2]
    height, width = matrix.shape
    if height == width:
        return any(np.ptp(matrix.sum(axis=axis)) for axis in (0, 1))
    return bool(height > width)


def alist_text(matrix: Bits) -> str:
    """The alist of a matrix, padded with zeros, which reads back without a named order."""
    columns = [(np.flatnonzero(column) + 1).tolist() for column in matrix.T]
    rows = [(np.flatnonzero(row) + 1).tolist() for row in matrix]
    column_weights = [len(column) for column in columns]
    row_weights = [len(row) for row in rows]
    longest = [max(column_weights, default=0), max(row_weights, default=0)]
    lines = [[len(columns), len(rows)], longest, column_weights, row_weights]
    for half, length in zip((columns, rows), longest, strict=True):
        lines += [indices + [0] * (length - len(indices)) for indices in half]
    text = "".join(" ".join(map(str, line)) + "\n" for line in lines)
    if matrix.shape[0] > matrix.shape[1]:
        return text.replace("\n", " \n", 1)  # a space that ldpc never writes
    return text


def parse_numpy(raw: bytes, key: str | None) -> Bits:
    """The matrix of an .npy file, of a scipy-sparse .npz, or the array `key` of another .npz."""
    try:
        if raw.startswith(b"PK"):
            return _from_archive(raw, key)
        _check_header(io.BytesIO(raw), len(raw))
        return gf2.as_matrix("the matrix", np.load(io.BytesIO(raw), allow_pickle=False))
    except _DAMAGE as error:
        raise ValueError(f"the file is damaged ({error})") from None


def _check_header(stream: IO[bytes], size: int) -> None:
    """numpy allocates what a header claims before it reads the data."""
    old = np.lib.format.read_magic(stream) == (1, 0)
    read = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
    shape, _, dtype = read(stream)
    if not dtype.hasobject and math.prod(shape) * max(1, dtype.itemsize) > size:
        raise ValueError(f"an array claims the shape {shape}, but has only {size:,} bytes")


def _from_archive(raw: bytes, key: str | None) -> Bits:
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        members = archive.infolist()
        if not all(member.filename.endswith(".npy") for member in members):
            raise ValueError("it is a workbook or zip archive; save the matrix as CSV")
        size = sum(member.file_size for member in members)
        if size > MAX_BYTES:
            raise ValueError(f"it unpacks to {size:,} bytes; the limit is {MAX_BYTES:,}")
        for member in members:
            with archive.open(member) as stream:
                _check_header(stream, member.file_size)
    loaded = np.load(io.BytesIO(raw), allow_pickle=False)
    if {"format", "shape", "data"} <= set(loaded.files):
        gf2.check_shape("the matrix", tuple(loaded["shape"].tolist()))
        return gf2.as_matrix("the matrix", scipy.sparse.load_npz(io.BytesIO(raw)))
    names = {_array_name(name): name for name in loaded.files}
    if key is not None and _array_name(key) in names:
        return gf2.as_matrix(key, loaded[names[_array_name(key)]])
    if len(loaded.files) != 1:
        wanted = f"one named {key}" if key else "a key to choose one"
        raise ValueError(f"it holds the arrays {listing(loaded.files)}; expected one, or {wanted}")
    return gf2.as_matrix("the matrix", loaded[loaded.files[0]])
