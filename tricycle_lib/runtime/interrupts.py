"""Ctrl-C that lands in the wrong place is kept, and raised at the next look at a deadline.

Python discards an exception in a finaliser or in a callback from C, as of file locks and numba's
compiler. In the code of futures it can leave a lock held, on which the pool's shutdown then hangs.
"""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_kept = threading.Event()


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
            _kept.set()
        else:
            previous(discarded)

    sys.unraisablehook = keep
    try:
        yield
    finally:
        sys.unraisablehook = previous
        raise_kept_interrupt()


@contextmanager
def deferring_interrupts() -> Iterator[None]:
    """Keep the first Ctrl-C wherever it lands. A second one is raised at once."""
    if not _in_main_thread() or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return

    def defer(*_: object) -> None:
        raise_kept_interrupt()
        _kept.set()

    signal.signal(signal.SIGINT, defer)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        raise_kept_interrupt()


def raise_kept_interrupt() -> None:
    """Raise a kept Ctrl-C, once, in the thread that it was meant for."""
    if _kept.is_set() and _in_main_thread():
        _kept.clear()
        raise KeyboardInterrupt
