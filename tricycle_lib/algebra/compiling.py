"""Compiling kernels with numba: cached where possible, and outside every time limit."""

import ast
import hashlib
import inspect
import sys
import warnings
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

from tricycle_lib.runtime.clock import clock

_Function = TypeVar("_Function", bound=Callable[..., Any])
_HELPERS: list[Callable[..., Any]] = []


def kernel(function: _Function) -> _Function:
    """Compile with numba, cached on disk and without the GIL, so plain threads use every core."""
    # numba notices only edits to the kernel's own file. It names its cache after the function, so
    # a stamp in that name keeps it from loading what was compiled from other helpers or constants.
    function.__qualname__ += f"_{_source_stamp(function.__module__)}"
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    if not numba.config.DISABLE_JIT:
        try:
            compiled.enable_caching()
        except RuntimeError:
            _warn_of_no_cache()
    return cast(_Function, compiled)


def helper(function: _Function) -> _Function:
    """Compile a function that only kernels call. It needs no entry for Python, which saves time."""
    _HELPERS.append(function)
    return cast(_Function, register_jitable(error_model="numpy")(function))


def inlined(function: _Function) -> _Function:
    """Compile a small helper into the body of each kernel that calls it."""
    return cast(_Function, numba.njit(inline="always", error_model="numpy")(function))


def awaits_caching(compiled: Any) -> bool:
    """Whether a kernel has a folder for its compiled code, and none in it yet."""
    folder = None if numba.config.DISABLE_JIT else compiled.stats.cache_path
    return folder is not None and not any(Path(folder).glob(f"*.{compiled.__qualname__}-*"))


@cache
def _source_stamp(name: str) -> str:
    """A hash of this file, of a module, and of each module whose contents it may compile in."""
    module = sys.modules[name]
    text = Path(inspect.getfile(module)).read_bytes()
    digest = hashlib.sha256(Path(__file__).read_bytes() + text)
    for source in _sources(module, text):
        digest.update(_source_stamp(source).encode())
    return digest.hexdigest()[:12]


def _sources(module: ModuleType, text: bytes) -> Iterator[str]:
    """The modules of its own package from which a module imports what a kernel can use.

    That is anything but a plain function, or a class other than a named tuple.
    """
    package = module.__name__.partition(".")[0]
    for statement in ast.parse(text).body:
        if not isinstance(statement, ast.ImportFrom):
            continue
        source = statement.module or ""
        if source.partition(".")[0] != package:
            continue
        for alias in statement.names:
            value = getattr(sys.modules[source], alias.name)
            is_plain_class = inspect.isclass(value) and not issubclass(value, tuple)
            is_plain_function = inspect.isfunction(value) and value not in _HELPERS
            if inspect.ismodule(value):
                yield value.__name__
            elif not (is_plain_function or is_plain_class):
                yield source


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
