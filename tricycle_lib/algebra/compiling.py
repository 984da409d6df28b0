"""Compiling kernels with numba: cached where possible, and outside every time limit."""

import hashlib
import re
import warnings
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from tricycle_lib.runtime.clock import clock

_Function = TypeVar("_Function", bound=Callable[..., Any])
_ROOT = Path(__file__).parents[2]


def kernel(function: _Function) -> _Function:
    """Compile with numba, cached on disk and without the GIL, so plain threads use every core."""
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    if not numba.config.DISABLE_JIT:
        try:
            compiled.enable_caching()
        except RuntimeError:
            _warn_of_no_cache()
        else:  # numba's own stamp is the time of one file, and misses what that file inlines
            stamp = source_stamp(Path(function.__code__.co_filename), _ROOT)
            compiled._cache._cache_file._source_stamp = stamp
    return cast(_Function, compiled)


def inlined(function: _Function) -> _Function:
    """Compile a small helper into the body of each kernel that calls it."""
    return cast(_Function, numba.njit(inline="always", error_model="numpy")(function))


@cache
def source_stamp(path: Path, root: Path) -> str:
    """A hash of a module and of every module with compiled code that it imports, however far."""
    text = path.read_text(encoding="utf-8")
    parts = [text]
    for module, name in re.findall(r"^from (tricycle_lib[\w.]*) import (\w*)", text, re.MULTILINE):
        place = root.joinpath(*module.split("."))
        source = (place / name if place.is_dir() else place).with_suffix(".py")
        if source.is_file() and re.search(rb"@kernel|@inlined|numba", source.read_bytes()):
            parts.append(source_stamp(source, root))
    return hashlib.sha256("".join(parts).encode()).hexdigest()


@cache
def _warn_of_no_cache() -> None:
    warnings.warn(
        "no folder is writable for compiled kernels, so every run compiles them again; "
        "set NUMBA_CACHE_DIR to a writable one",
        stacklevel=1,
    )


class _StopTheClock(event.Listener):
    def on_start(self, _: object) -> None:
        clock.pause()

    def on_end(self, _: object) -> None:
        clock.resume()


event.register("numba:compiler_lock", _StopTheClock())
