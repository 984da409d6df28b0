"""Stores that many jobs add to, and that survive kills, full disks and editors.

There is one writer at a time, under whichever of a store's names each job knows it.

A journal is a store of lines, and its writer keeps exactly the lines that its reader took. A file
that is those lines, in UTF-8 with line feeds, is *plain*. It is added to in place, and only its new
end is read. Any other file, be it torn, missing or saved by an editor, is read whole and replaced
by the plain one in one step. If it had another layout, the original is kept beside it.
"""

import hashlib
import os
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout, lock_descriptor

from tricycle_lib.runtime import files
from tricycle_lib.runtime.progress import say
from tricycle_lib.runtime.work import Deadline

_REMEMBERED = 4096  # last bytes, by which a file is known to be the one that was read
_TURN = 2.0  # seconds that a healthy job may hold a lock, and that are granted even after the limit
_SOON = 30.0  # seconds; the error of a limit this near says enough
_POLL = 0.02  # seconds


def store_path(path: object) -> Path:
    """A user's path of a store, which is read again and added to, and so cannot be a pipe."""
    found = files.as_path(path)
    if files.is_special(found):
        raise ValueError(f"{found} is not an ordinary file, so it cannot be a store")
    return found


@contextmanager
def locked(path: Path, deadline: Deadline | None = None) -> Iterator[None]:
    """Hold a store's lock. Failing to get it in time, or to write, is a ValueError.

    The lock is a file beside the store itself, and not beside a symbolic link to it. Hard links
    have no such common place, so their shared content is locked too; it is never replaced.
    """
    files.refuse_installed(path)
    real = files.real_path(path)
    lock = FileLock(f"{real}.lock")
    deadline = deadline or Deadline()
    try:
        real.parent.mkdir(parents=True, exist_ok=True)
        with ExitStack() as held:
            _wait(lambda: _take(lock), path, deadline)
            held.callback(lock.release)
            if files.is_hard_linked(real):
                file = held.enter_context(real.open("r+b"))
                _wait(lambda: lock_descriptor(file.fileno(), blocking=False), path, deadline)
            yield
    except OSError as error:
        raise ValueError(f"cannot add to {path}: {error.strerror}; what it held is kept") from None


def _take(lock: BaseFileLock) -> bool:
    try:
        lock.acquire(timeout=0)
    except Timeout:
        return False
    return True


def _wait(acquire: Callable[[], bool], path: Path, deadline: Deadline) -> None:
    turn = Deadline()
    announced = False
    while not acquire():
        time.sleep(_POLL)
        if turn.elapsed < _TURN:
            continue
        if deadline.passed:
            raise ValueError(
                f"the time ran out while another job held the lock of {path}; "
                "resume or end that job, or use another store"
            )
        if not announced and deadline.left > _SOON:
            say(f"waiting for another job, which holds the lock of {path}")
            announced = True


@dataclass
class Journal:
    """A file of lines. It need not exist yet.

    Attributes:
        path: The file.
        header: Its first line.
        refusal: The message for a file with another first line.
        is_whole: Whether a last line without a line end is complete, and not torn by a kill.
        take: Is given each line, with its number. Number 1 means that the file starts anew.
        deadline: The end of any wait for another job.
        restore: Gives the lines of a file in some other layout, or none if it cannot.
    """

    path: Path
    header: str
    refusal: str
    is_whole: Callable[[str], bool]
    take: Callable[[int, str], None]
    deadline: Deadline | None = None
    restore: Callable[[], list[str]] = list

    def __post_init__(self) -> None:
        self._inode = 0
        self._forget()

    def _forget(self) -> None:
        self._lines: list[str] = []
        self._original = b""  # of a file in another layout
        self._size = 0  # of a plain file, and 0 for any other
        self._last = b""

    def read(self) -> None:
        """Take the lines that are new. It needs no lock, since a torn line is left for later."""
        with suppress(OSError, ValueError):  # the whole file may explain, or else repeat, a fault
            if self._size and self._read_on():
                return
        self._read_anew()

    def _read_on(self) -> bool:
        """Take what was added, if the file is still the one that was read, and still plain."""
        with self.path.open("rb") as file:
            file.seek(self._size - len(self._last))
            is_same = os.fstat(file.fileno()).st_ino == self._inode
            if not is_same or file.read(len(self._last)) != self._last:
                return False
            raw = file.read()
        *lines, _ = raw.decode().split("\n")
        return self._take_all(list(map(str.strip, lines)), raw)

    def _read_anew(self) -> None:
        self._forget()
        raw = b""
        if self.path.exists():
            self._inode = self.path.stat().st_ino
            raw = files.read_bytes(self.path)
        try:
            self._take_all(self._whole_lines(files.decoded(raw, self.path)), raw)
        except ValueError:
            lines = self.restore()
            if not lines:
                raise
            self._forget()
            self._take_all([self.header, *lines], raw)
            self._original = raw

    def _whole_lines(self, text: str) -> list[str]:
        *lines, rest = map(str.strip, text.lstrip().split("\n"))
        if self.is_whole(rest):
            lines.append(rest)
        if not lines and self.header.startswith(rest):  # empty, or torn within its header
            return [self.header]
        if lines[:1] != [self.header]:
            raise ValueError(self.refusal)
        return lines

    def _take_all(self, lines: list[str], raw: bytes) -> bool:
        """Take the lines of some bytes, and return whether those are plain."""
        for line in lines:
            self._lines.append(line)
            self.take(len(self._lines), line)
        if raw != _plain(lines):
            return False
        self._size += len(raw)
        self._last = (self._last + raw[-_REMEMBERED:])[-_REMEMBERED:]
        return True

    def require_writable(self) -> None:
        """Fail before the work, and not after it, if the lock cannot be had."""
        with locked(self.path, self.deadline):
            pass

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Hold the lock, with all of the file's lines taken, for one `append` or `replace`."""
        with locked(self.path, self.deadline):
            self.read()
            yield

    def append(self, lines: list[str]) -> None:
        """Add lines, all or none."""
        if self._size:
            try:
                files.write_through(self.path, "ab", _plain(lines))
            except OSError:
                os.truncate(self.path, self._size)
                raise
        else:
            self.replace(self._lines[1:] + lines)
        self.read()

    def replace(self, lines: list[str]) -> None:
        """Put these lines below the header in place of all others, in one step."""
        self.path.open("ab").close()  # a file that may not be written stays as it is
        if self._original:
            mark = hashlib.sha256(self._original).hexdigest()[:8]
            copy = files.replace_file(f"{self.path}.{mark}.bak", self._original)
            message = f"{self.path} is put back into its own layout; the original is kept as {copy}"
            warnings.warn(message, stacklevel=2)
        files.replace_file(self.path, _plain([self.header, *lines]))
        self._forget()


def _plain(lines: list[str]) -> bytes:
    return "".join(line + "\n" for line in lines).encode(errors="replace")
