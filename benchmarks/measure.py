"""Timing a call, and the memory it took."""

import resource
import sys
import time
from collections.abc import Callable
from typing import Any, TypeVar

_Result = TypeVar("_Result")


def timed(call: Callable[..., _Result], *args: Any, **kwargs: Any) -> tuple[_Result, float]:
    """The result of a call and its wall-clock seconds."""
    start = time.perf_counter()
    result = call(*args, **kwargs)
    return result, rounded(time.perf_counter() - start)


def rounded(value: float) -> float:
    """A measurement to three digits."""
    return float(f"{value:.3g}")


def peak_megabytes() -> int:
    """The peak resident memory of this process so far."""
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak >> (20 if sys.platform == "darwin" else 10)
