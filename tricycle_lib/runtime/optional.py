"""Optional packages, imported only when asked for."""

from importlib import import_module
from typing import Any


class MissingPackageError(ValueError):
    """An optional package is not installed."""


def optional_module(module: str, package: str) -> Any:
    """The module, or an error with the command that installs its package."""
    try:
        return import_module(module)
    except ImportError:
        raise MissingPackageError(
            f"this needs an optional package; run `pip install {package}`"
        ) from None
