"""Compiling a factory's last kernels on a second core, while the first compiles the earlier ones.

numba compiles a kernel when it is first called, so a factory's first use would take them all in
turn. The other process only fills the cache, and no result depends on it.
"""

import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from tricycle_lib.algebra.compiling import awaits_caching
from tricycle_lib.decoders.parity_lp import optimise
from tricycle_lib.runtime.work import worker_count

# A syndrome that takes the exact decoder through all its steps, and then the smallest estimate.
_WARM_UP = """
import numpy as np
import tricycle_lib as tl

rng = np.random.default_rng(0)
checks = (rng.random((40, 160)) < 0.1).astype(np.uint8)
decoder = tl.MleDecoder(checks, rng.uniform(0.01, 0.1, 160), effort=2000)
decoder.decode_sampled(checks[:, ::4].sum(axis=1, dtype=np.uint8) % 2)
tl.estimate_infidelity(tl.Factory("54-6", p=1e-3), workers=1, progress=False)
"""
_BUSY = threading.Lock()


@contextmanager
def compiling_ahead(workers: int | None = None) -> Iterator[None]:
    """Run that process during this block, unless the decoder is cached or there is one worker."""
    is_of_use = worker_count(workers) > 1 and awaits_caching(optimise)
    if not (is_of_use and _BUSY.acquire(blocking=False)):
        yield
        return
    try:
        with subprocess.Popen(
            [sys.executable, "-P", "-c", _WARM_UP],
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        ) as process:
            try:
                yield
            finally:
                process.kill()
    finally:
        _BUSY.release()
