"""Finding the bundled data, reading text as people save it, and writing without loss."""

import json
import math
import os
import re
import shutil
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import charset_normalizer

from tricycle_lib.runtime.checks import shown

PathLike = str | os.PathLike[str]

MAX_BYTES = 2**30

_PACKAGE = Path(__file__).resolve().parents[1]
# Left to choose among all encodings, the library takes a short Western table for something else.
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]
# How stores of counts, ours and sinter's, search journals and stores of distances begin.
_STORE = re.compile(
    rb"strong.id\W+json.metadata"
    rb'|"format":\s*"tricycle-search-'
    rb'|\A\W*(format\W+\d+\W+)?distances":\s*\{',
    re.IGNORECASE,
)
_pipes: ContextVar[dict[tuple[int, int], bytes]] = ContextVar("pipes")
_CONTAINERS = {
    b"PK\x03\x04": "a workbook or zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"\x1f\x8b": "gzip-compressed",
}


def checkout() -> Path | None:
    """The source checkout that this package runs from, or None when installed from a wheel."""
    return None if (_PACKAGE / "_bundled").is_dir() else _PACKAGE.parent


def bundled(*parts: str) -> Path:
    """A path under `data` or `notebooks`, in the checkout or in the installed wheel."""
    return (checkout() or _PACKAGE / "_bundled").joinpath(*parts)


def as_path(path: object) -> Path:
    """A user's path, with ~ expanded."""
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise ValueError(f"{shown(path)} is not a path")
    return Path(os.path.expanduser(path))  # noqa: PTH111, as pathlib's raises for an unknown user


@contextmanager
def remembering_pipes() -> Iterator[None]:
    """Within this block a pipe, such as /dev/stdin, gives its content to every reader."""
    token = _pipes.set(_pipes.get({}))
    try:
        yield
    finally:
        _pipes.reset(token)


def read_bytes(path: PathLike) -> bytes:
    """The content of a user's file; any failure is a ValueError that names it."""
    try:
        status = as_path(path).stat()
        if stat.S_ISREG(status.st_mode):
            return _read_within_limit(path, status.st_size)
        remembered = _pipes.get({})
        identity = status.st_dev, status.st_ino
        if identity not in remembered:
            remembered[identity] = _read_within_limit(path, 0)
        return remembered[identity]
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None


def _read_within_limit(path: PathLike, claimed: int) -> bytes:
    content = bytearray()
    with as_path(path).open("rb") as file:
        while max(claimed, len(content)) <= MAX_BYTES:
            part = file.read(2**22)
            if not part:
                return bytes(content)
            content += part
    raise ValueError(f"{path} is larger than the limit of {MAX_BYTES:,} bytes")


def read_text(path: PathLike) -> str:
    """The text of a user's file in any usual encoding, with Unix line ends."""
    return decoded(read_bytes(path), path)


def decoded(raw: bytes, path: PathLike) -> str:
    """As `read_text`, for what was read from `path` already."""
    for magic, kind in _CONTAINERS.items():
        if raw.startswith(magic):
            raise ValueError(f"{path} is {kind}, not text; save it as plain text or CSV")
    readings = charset_normalizer.from_bytes(
        raw,
        cp_isolation=_ENCODINGS,
        threshold=math.inf,  # matrices and circuits look like no language
        preemptive_behaviour=False,
    )
    # Our formats are written in ASCII. The library's own ranking can take UTF-8 for Windows-1252.
    text = max(map(str, readings), key=_share_of_ascii, default="\0")
    if "\0" in text:
        raise ValueError(f"{path} is a binary file, or text in an unknown encoding; use UTF-8")
    text = text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    if text.startswith("```"):  # pasted with its Markdown fence
        text = "\n" + text.partition("\n")[2].rstrip().removesuffix("```")
    return text


def _share_of_ascii(text: str) -> float:
    return (len(text.encode("ascii", "ignore")) - text.count("\0")) / max(len(text), 1)


def versioned_json(text: str, *versions: int) -> Any:
    """The content of a JSON object whose "format" must be one of `versions`."""
    stored = json.loads(text)
    if stored["format"] not in versions:
        known = " or ".join(map(str, versions))
        raise ValueError(f"its format is {shown(stored['format'])}, and this version reads {known}")
    return stored


def real_path(path: PathLike) -> Path:
    """A path with every symbolic link followed. The file need not exist."""
    return Path(os.path.realpath(as_path(path)))


def is_special(path: Path) -> bool:
    """Whether this is a pipe, a device or a folder, or a name for one of the open files."""
    is_open_file = str(path).startswith(("/dev/std", "/dev/fd/", "/proc/self/fd/"))
    return is_open_file or (os.path.exists(path) and not os.path.isfile(path))  # noqa: PTH110, PTH113


def is_hard_linked(path: Path) -> bool:
    """Whether a file has other names, which replacing it would leave with the old content."""
    return path.is_file() and path.stat().st_nlink > 1


def refuse_installed(path: PathLike) -> None:
    """Refuse to write into the package's own folder, which an upgrade replaces."""
    if real_path(path).is_relative_to(_PACKAGE):
        raise ValueError(
            f"{path} belongs to the installed package, which is never written to; "
            "name a file of your own, or run this in a clone of the project"
        )


def check_output(path: PathLike) -> None:
    """Refuse a file that `write_file` must not or cannot replace."""
    target = as_path(path)
    if is_special(target):
        return
    refuse_installed(target)
    try:
        with target.open("rb") as file:
            start = file.read(8192)
    except FileNotFoundError:
        return
    except OSError as error:
        raise ValueError(f"cannot write {path}: {error.strerror}") from None
    if _STORE.search(start.replace(b"\0", b"")):  # in any of the encodings
        raise ValueError(f"{path} is a store, whose work would be lost; write to another file")


def write_file(path: PathLike, content: str | bytes) -> Path:
    """Write a result with `replace_file`, but never over a store or into the package."""
    check_output(path)
    return replace_file(path, content)


def replace_file(path: PathLike, content: str | bytes) -> Path:
    """Replace a file in one step, so that a kill or a full disk leaves the old one whole.

    Links stay links. A file with hard links must be overwritten in place for that, so a whole copy
    of its new content lies beside it meanwhile.
    """
    target = as_path(path)
    raw = content.encode() if isinstance(content, str) else content
    try:
        if is_special(target):
            with target.open("ab") as file:
                file.write(raw)
            return target
        real = real_path(target)
        real.parent.mkdir(parents=True, exist_ok=True)
        draft = real.with_name(f".{real.name}.{os.getpid()}.tmp")
        try:
            write_through(draft, "wb", raw)
            if is_hard_linked(real):
                _overwrite(real, raw, draft)
                return target
            if real.exists():
                shutil.copymode(real, draft)
            draft.replace(real)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise ValueError(f"cannot write {path}: {error.strerror}") from None
    return target


def _overwrite(path: Path, raw: bytes, draft: Path) -> None:
    path.open("r+b").close()  # a file that may not be written needs no copy
    copy = draft.replace(path.with_name(f"{path.name}.{os.getpid()}.bak"))
    write_through(path, "r+b", raw)
    copy.unlink()


def write_through(path: Path, mode: str, raw: bytes) -> None:
    """Make these bytes the end of a file, and wait until they are on the disk."""
    with path.open(mode) as file:
        file.write(raw)
        file.truncate()
        file.flush()
        os.fsync(file.fileno())


def json_text(data: object) -> str:
    """JSON that people can read and that compares well line by line."""
    return json.dumps(data, indent=1, ensure_ascii=False, allow_nan=False) + "\n"
