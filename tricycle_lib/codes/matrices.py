"""Reading and writing files of check matrices."""

import io
from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse
from numpy.typing import ArrayLike

from tricycle_lib.algebra import gf2
from tricycle_lib.algebra.bits import Bits
from tricycle_lib.codes.css import CssCode
from tricycle_lib.codes.matrix_formats import SUFFIXES, alist_text, parse_numpy, parse_text
from tricycle_lib.runtime import files
from tricycle_lib.runtime.checks import instance, listing, one_of, placed
from tricycle_lib.runtime.files import PathLike

_ALIST_ORDERS = ("columns", "rows")


@files.remembering_pipes()
def read_css(
    hx_path: PathLike, hz_path: PathLike | None = None, *, alist_order: str | None = None
) -> CssCode:
    """The CSS code of two matrix files, or of one .npz or JSON file that holds both matrices.

    Args:
        hx_path: The file of the X checks, in any format of `read_matrix`.
        hz_path: That of the Z checks, if it is another.
        alist_order: As for `read_matrix`. By default, the one order in which the two make a code.

    Returns:
        The code.

    >>> import tricycle_lib as tl
    >>> import tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> path = tl.write_matrix(f"{folder.name}/h.mtx", [[1, 1, 1, 1]])
    >>> tl.read_css(path, path)
    <CssCode [[4,2]]>
    """
    if hz_path is None:
        try:
            read_matrix(hx_path, alist_order="rows")
        except ValueError:  # it holds several matrices, or its fault is reported below
            hz_path = hx_path
        else:
            raise ValueError(f"{hx_path} holds one matrix; give the file of the Z checks too")

    def code_in(order: str | None) -> CssCode:
        hx = read_matrix(hx_path, key="hx", alist_order=order)
        return CssCode(hx, read_matrix(hz_path, key="hz", alist_order=order))

    codes = []
    faults = []
    for order in (None, *_ALIST_ORDERS) if alist_order is None else (alist_order,):
        try:
            codes.append(code_in(order))
        except ValueError as error:
            faults.append(str(error))
        if not faults:  # the files are clear as they stand
            break
    if len(codes) == 1:
        return codes[0]
    if len(set(faults)) == 1:  # either order makes a code, or the order is not at fault
        raise ValueError(faults[0])
    reasons = f"With columns first, {faults[1]}. With rows first, {faults[2]}"
    raise ValueError(f"{hx_path} and {hz_path} make no code. {reasons}")


def read_matrix(path: PathLike, *, key: str | None = None, alist_order: str | None = None) -> Bits:
    """A binary matrix from a file whose format is told from its content.

    Args:
        path: A file in a format that `write_matrix` writes, rows of 0 and 1 as text, or JSON.
        key: Picks the matrix of an .npz or JSON file that holds several, such as "hx".
        alist_order: What an alist lists first: "columns", as MacKay defined it, or "rows", as ldpc
            writes. A file that may be either is refused without it.

    Returns:
        A `uint8` array.

    >>> import tricycle_lib as tl
    >>> import tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> tl.read_matrix(tl.write_matrix(f"{folder.name}/h.npy", [[1, 0, 1]])).tolist()
    [[1, 0, 1]]
    """
    if alist_order is not None:
        alist_order = one_of("alist_order", alist_order, _ALIST_ORDERS)
    if key is not None:
        instance("key", key, str)
    raw = files.read_bytes(path)
    if raw.startswith((b"\x93NUMPY", b"PK")):
        with placed(path):
            return parse_numpy(raw, key)
    text = files.decoded(raw, path)
    with placed(path):
        return parse_text(text, Path(path).suffix.lower(), key, alist_order)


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
    bits = gf2.as_matrix("matrix", matrix)
    suffix = files.as_path(path).suffix.lower()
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
    return files.write_file(path, stream.getvalue())
