"""Append-only files of lines that survive kills, full disks and concurrent writers."""

import os
from collections.abc import Callable, Iterable
from pathlib import Path

from filelock import FileLock

from tricycle_lib.runtime.files import read_text


def read_lines(path: Path, header: str, is_whole: Callable[[str], bool], refusal: str) -> list[str]:
    """The lines of a journal, without a last one that a kill tore; none if it does not exist.

    A file with another header raises `refusal`. Header and lines come from one reading, because
    readers take no lock and another run may start the file between two.
    """
    if not path.exists():
        return []
    *lines, last = read_text(path).split("\n")
    if not header.startswith(lines[0] if lines else last):
        raise ValueError(refusal)
    return [*lines, last] if last and is_whole(last) else lines


def append_lines(
    path: Path, header: str, lines: Callable[[], Iterable[str]], is_whole: Callable[[str], bool]
) -> None:
    """Add lines under a lock, all or none. `lines` is called while the lock is held."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(f"{path}.lock"):
            text = "".join(line + "\n" for line in lines())
            with path.open("a+b", buffering=0) as file:
                file.seek(0)
                stored = file.read()
                if b"\0" in stored[:4]:
                    raise ValueError(f"{path} was saved as UTF-16; save it as UTF-8 to add to it")
                end = stored.rfind(b"\n") + 1
                if stored[end:] and is_whole(stored[end:].decode(errors="replace")):
                    end, text = len(stored), "\n" + text
                raw = (text if end else f"{header}\n{text}").encode()
                file.truncate(end)
                try:
                    while raw:
                        raw = raw[file.write(raw) :]
                    os.fsync(file.fileno())
                except OSError:
                    file.truncate(end)
                    raise
    except OSError as error:
        message = f"cannot add to {path}: {error.strerror}; what it held is intact"
        raise ValueError(message) from None
