"""Worker processes on this machine or on a Dask cluster, behind the standard executor interface."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from typing import Any

from tricycle_lib.runtime.interrupts import deferring_interrupts, keeping_interrupts
from tricycle_lib.runtime.optional import optional_module
from tricycle_lib.runtime.work import worker_count

_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA")}
# loky takes a growth of 300 MB for a leak, and would restart a worker with a large decoder.
_ENVIRONMENT = _ONE_THREAD | {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e15"}


class _Inline(Executor):
    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(fn(*args, **kwargs))
        return future


@contextmanager
def worker_pool(
    workers: int | None = None, *, scheduler: str | None = None, interruptible: bool = True
) -> Iterator[tuple[Executor, Callable[[], int]]]:
    """An executor, and a function that says how many jobs it can run at once.

    Leaving the block kills what still runs. One worker whose jobs need not be cut short runs
    in this process. With the address of a Dask `scheduler`, its workers are used instead.
    Ctrl-C is deferred, so the block must ask a `Deadline` or call `raise_kept_interrupt` often.
    """
    with keeping_interrupts():
        if scheduler:
            with _connect(scheduler) as dask, deferring_interrupts():
                yield dask.get_executor(pure=False), lambda: max(1, sum(dask.nthreads().values()))
        elif (count := worker_count(workers)) == 1 and not interruptible:
            yield _Inline(), lambda: 1
        else:
            with deferring_interrupts(), _processes(count) as pool:
                yield pool, lambda: count


@contextmanager
def _processes(count: int) -> Iterator[Executor]:
    import loky

    pool = loky.ProcessPoolExecutor(
        count, initializer=_follow_parent, initargs=(os.getpid(),), env=_ENVIRONMENT
    )
    try:
        yield pool
    finally:
        pool.shutdown(kill_workers=True)


def _connect(scheduler: str) -> Any:
    distributed = optional_module("distributed", "'dask[distributed]'")
    try:
        return distributed.Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise ValueError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from None


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
