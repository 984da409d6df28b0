"""Optional packages, imported only when asked for."""

from importlib import import_module
from typing import Any


def optional_module(module: str, package: str) -> Any:
    """The module, or an error with the command that installs its package."""
    try:
        return import_module(module)
    except ImportError:
        raise ValueError(f"this needs an optional package; run `pip install {package}`") from None
