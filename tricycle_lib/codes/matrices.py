"""Check matrices in and out: MatrixMarket, alist, .npy and .npz."""

import io
import re
import zipfile
import zlib
from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse
from numpy.typing import ArrayLike

from tricycle_lib.algebra import gf2
from tricycle_lib.algebra.bits import Bits
from tricycle_lib.codes.alist import alist_text, parse_alist
from tricycle_lib.codes.css import CssCode
from tricycle_lib.runtime.checks import excerpt, listing
from tricycle_lib.runtime.files import PathLike, read_bytes, read_text, write_file

SUFFIXES = (".mtx", ".alist", ".npy", ".npz")


def read_css(hx_path: PathLike, hz_path: PathLike) -> CssCode:
    """The CSS code of two matrix files, or of one .npz with arrays hx and hz named twice.

    Args:
        hx_path: The file of the X checks, in any format of `read_matrix`.
        hz_path: That of the Z checks.

    Returns:
        The code.

    >>> import tricycle_lib as tl
    >>> import tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> path = tl.write_matrix(f"{folder.name}/h.mtx", [[1, 1, 1, 1]])
    >>> tl.read_css(path, path)
    <CssCode [[4,2]]>
    """
    return CssCode(read_matrix(hx_path, key="hx"), read_matrix(hz_path, key="hz"))


def read_matrix(path: PathLike, *, key: str | None = None) -> Bits:
    """A binary matrix from a file whose format is told from its content.

    Args:
        path: A file in a format that `write_matrix` writes.
        key: Picks the array of an .npz that holds several.

    Returns:
        A `uint8` array.

    >>> import tricycle_lib as tl
    >>> import tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> tl.read_matrix(tl.write_matrix(f"{folder.name}/h.npy", [[1, 0, 1]])).tolist()
    [[1, 0, 1]]
    """
    raw = read_bytes(path)
    text = None if raw.startswith((b"\x93NUMPY", b"PK")) else read_text(path)
    try:
        if text is None:
            return _from_numpy(raw, key)
        if text.lstrip().lower().startswith("%%matrixmarket"):
            return _from_matrix_market(text)
        if Path(path).suffix.lower() == ".mtx":
            raise ValueError("a MatrixMarket file starts with %%MatrixMarket")
        if Path(path).suffix.lower() != ".alist" and not re.match(r"\s*\d+[ \t]+\d+ *\n", text):
            raise ValueError(f"not a matrix in one of the formats {listing(SUFFIXES, 'or')}")
        return parse_alist(text)
    except (ValueError, OverflowError, EOFError, KeyError, zipfile.BadZipFile, zlib.error) as error:
        raise ValueError(f"{path}: {error}") from None


def _from_numpy(raw: bytes, key: str | None) -> Bits:
    loaded = np.load(io.BytesIO(raw), allow_pickle=False)
    if isinstance(loaded, np.ndarray):
        return gf2.as_matrix("the matrix", loaded)
    if {"format", "shape", "data"} <= set(loaded.files):
        return gf2.as_matrix("the matrix", scipy.sparse.load_npz(io.BytesIO(raw)))
    names = {name.lower().replace("_", ""): name for name in loaded.files}
    if key is not None and key.lower().replace("_", "") in names:
        return gf2.as_matrix(key, loaded[names[key.lower().replace("_", "")]])
    if len(loaded.files) != 1:
        wanted = f"one named {key}" if key else "a key to choose one"
        raise ValueError(f"it holds the arrays {listing(loaded.files)}; expected one, or {wanted}")
    return gf2.as_matrix("the matrix", loaded[loaded.files[0]])


def _from_matrix_market(text: str) -> Bits:
    field = re.search(r"^%\s*Field:\s*(\S+)", text, re.MULTILINE)  # QDistRnd's extension
    if field and field[1].upper() not in ("GF(2)", "GF(2^1)"):
        raise ValueError(f"the field is {excerpt(field[1])}, and only GF(2) is supported")
    lines = [(i, line.split()) for i, line in enumerate(text.split("\n"), 1) if line.strip()]
    banner = ["%%MatrixMarket", *(word.lower() for word in lines[0][1][1:])]
    if "complex" in banner:
        raise ValueError("complex entries describe a non-CSS code; give H_X and H_Z apart")
    if "integer" in banner:  # scipy would read 1.5 as 1
        banner[banner.index("integer")] = "real"
    body = [(i, words) for i, words in lines[1:] if not words[0].startswith("%")]
    for number, words in body:
        if not all(re.fullmatch(r"[-+]?[0-9]+\.?[0-9]*([eE][-+]?[0-9]+)?", w) for w in words):
            raise ValueError(f'line {number}: "{excerpt(" ".join(words))}" is not a row of numbers')
    clean = "".join(" ".join(words) + "\n" for words in [banner, *(w for _, w in body)]).encode()
    height, width, entries, layout, *_ = scipy.io.mminfo(io.BytesIO(clean))
    gf2.check_shape("the matrix", (height, width))
    if layout == "coordinate" and entries != len(body) - 1:
        raise ValueError(f"the size line announces {entries} entries, but {len(body) - 1} follow")
    return gf2.as_matrix("the matrix", abs(scipy.io.mmread(io.BytesIO(clean), spmatrix=False)))


def write_matrix(path: PathLike, matrix: ArrayLike) -> Path:
    """Write a binary matrix in the format of the path's suffix; an .npz is scipy-sparse.

    Args:
        path: The file to write, ending in .mtx, .alist, .npy or .npz.
        matrix: A dense or sparse 0/1 matrix.

    Returns:
        The path.

    >>> import tricycle_lib as tl
    >>> import tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> tl.write_matrix(f"{folder.name}/hx.alist", tl.paper_codes["48-6"].hx).name
    'hx.alist'
    """
    bits, suffix = gf2.as_matrix("matrix", matrix), Path(path).suffix.lower()
    stream = io.BytesIO()
    if suffix == ".mtx":
        sparse = scipy.sparse.coo_array(bits).astype(np.int64)
        scipy.io.mmwrite(stream, sparse, " Field: GF(2)", field="integer", symmetry="general")
    elif suffix == ".alist":
        stream.write(alist_text(bits).encode())
    elif suffix == ".npy":
        np.save(stream, bits)
    elif suffix == ".npz":
        scipy.sparse.save_npz(stream, scipy.sparse.csr_array(bits))
    else:
        raise ValueError(f"{path}: the name must end in {listing(SUFFIXES, 'or')}")
    return write_file(path, stream.getvalue())
