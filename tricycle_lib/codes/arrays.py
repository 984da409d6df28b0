"""Check matrices in numpy's .npy and .npz files, whose claimed sizes are checked first."""

import io
import math
import tokenize
import zipfile
import zlib
from typing import IO

import numpy as np
import scipy.sparse

from tricycle_lib.algebra import gf2
from tricycle_lib.algebra.bits import Bits
from tricycle_lib.codes.plain import array_name
from tricycle_lib.runtime.checks import listing
from tricycle_lib.runtime.files import MAX_BYTES

_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, tokenize.TokenError, SyntaxError, EOFError, OSError),
    *(KeyError, IndexError, TypeError, AttributeError, RuntimeError, ZeroDivisionError),
)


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
        if (size := sum(member.file_size for member in members)) > MAX_BYTES:
            raise ValueError(f"it unpacks to {size:,} bytes; the limit is {MAX_BYTES:,}")
        for member in members:
            with archive.open(member) as stream:
                _check_header(stream, member.file_size)
    loaded = np.load(io.BytesIO(raw), allow_pickle=False)
    if {"format", "shape", "data"} <= set(loaded.files):
        gf2.check_shape("the matrix", tuple(loaded["shape"].tolist()))
        return gf2.as_matrix("the matrix", scipy.sparse.load_npz(io.BytesIO(raw)))
    names = {array_name(name): name for name in loaded.files}
    if key is not None and array_name(key) in names:
        return gf2.as_matrix(key, loaded[names[array_name(key)]])
    if len(loaded.files) != 1:
        wanted = f"one named {key}" if key else "a key to choose one"
        raise ValueError(f"it holds the arrays {listing(loaded.files)}; expected one, or {wanted}")
    return gf2.as_matrix("the matrix", loaded[loaded.files[0]])
