"""Making sure that Ctrl-C is not lost.

Python discards an exception that is raised in a finaliser or in a callback from C, and Ctrl-C can
land in one: file locks, futures and numba's compiler all have them.
"""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_lost = threading.Event()


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


@contextmanager
def keeping_interrupts() -> Iterator[None]:
    """Keep a discarded Ctrl-C for `raise_kept_interrupt`, or else for the end of the block."""
    if not _in_main_thread():
        yield
        return
    previous = sys.unraisablehook

    def keep(discarded: "sys.UnraisableHookArgs") -> None:
        if issubclass(discarded.exc_type, KeyboardInterrupt):
            _lost.set()
        else:
            previous(discarded)

    sys.unraisablehook = keep
    try:
        yield
    finally:
        sys.unraisablehook = previous
        raise_kept_interrupt()


def raise_kept_interrupt() -> None:
    """Raise a Ctrl-C that was discarded, once, in the thread that it was meant for."""
    if _lost.is_set() and _in_main_thread():
        _lost.clear()
        raise KeyboardInterrupt
