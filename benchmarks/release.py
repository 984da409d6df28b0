"""Running a benchmark's function on the last release, to measure beside it in the same run."""

import pickle
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

COMMIT = "0327b6d"
_BENCHMARKS = Path(__file__).parent
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Release:
    """A folder with the release's package and data, and with today's benchmarks."""

    folder: Path

    def call(self, function: Callable[..., _Result], *args: Any) -> _Result:
        """The result of a function of `benchmarks`, in a process whose package is the release.

        The function's module may import only what the release has too. Arguments and result are
        pickled, so they should be plain values, arrays or stim's objects. The function does its own
        timing, after a first call that compiles the kernels.
        """
        exchange = self.folder / "call.pickle"
        exchange.write_bytes(pickle.dumps((function, args)))
        command = [sys.executable, "-m", "benchmarks.release", exchange.name]
        subprocess.run(command, cwd=self.folder, check=True)
        result: _Result = pickle.loads(exchange.read_bytes())
        return result


@contextmanager
def last_release() -> Iterator[Release]:
    """The release, taken from the history of this clone into a temporary folder."""
    with TemporaryDirectory() as name:
        folder = Path(name)
        archive = folder / "release.zip"
        command = ["git", "archive", f"--output={archive}", COMMIT, "tricycle_lib", "data"]
        if subprocess.run(command, cwd=_BENCHMARKS.parent, check=False).returncode:
            raise ValueError(f"this benchmark needs a git clone that has commit {COMMIT}")
        shutil.unpack_archive(archive, folder)
        shutil.copytree(_BENCHMARKS, folder / "benchmarks")
        yield Release(folder)


def _answer(exchange: Path) -> None:
    function, args = pickle.loads(exchange.read_bytes())
    exchange.write_bytes(pickle.dumps(function(*args)))


if __name__ == "__main__":
    _answer(Path(sys.argv[1]))
