"""The versions that a stored result names."""

from functools import cache
from importlib.metadata import version


@cache
def versions(*packages: str) -> str:
    """The installed versions of this package and the given ones, as one line."""
    return " ".join(f"{name}=={version(name)}" for name in ("tricycle-lib", *packages))
