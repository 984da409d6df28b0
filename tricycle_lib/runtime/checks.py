"""Refusing a bad argument, with its value and the requirement, or one that would be ignored."""

import inspect
import math
import warnings
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager, suppress
from numbers import Integral, Real
from typing import Any


def whole(name: str, value: object, least: int = 0, most: float = math.inf) -> int:
    """`value` as an int within `least..most`."""
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        value = int(value)  # such as 1e6
    if isinstance(value, Integral) and not isinstance(value, bool) and least <= int(value) <= most:
        return int(value)
    span = f"of at least {least}" if most == math.inf else f"from {least} to {most}"
    raise ValueError(f"{name} = {shown(value)}: expected a whole number {span}")


def number(name: str, value: object, least: float = 0, most: float = math.inf) -> float:
    """`value` as a float within `least..most`."""
    if isinstance(value, Real) and not isinstance(value, bool):
        with suppress(OverflowError):
            if least <= float(value) <= most:
                return float(value)
    span = f"of at least {least}" if most == math.inf else f"from {least} to {most}"
    raise ValueError(f"{name} = {shown(value)}: expected a number {span}")


def switch(name: str, value: object) -> bool:
    """`value` as a bool. Text such as "no" would count as true, so it is refused."""
    if isinstance(value, Hashable) and value in (True, False):
        return bool(value)
    raise ValueError(f"{name} = {shown(value)}: expected True or False")


def instance(name: str, value: object, kind: type) -> None:
    """Refuse a value of another class."""
    if not isinstance(value, kind):
        raise ValueError(f"{name} = {shown(value)}: expected a {kind.__name__}")


def within(what: str, size: float, limit: float) -> None:
    """Refuse a size that a file or an argument claims, before memory is taken for it."""
    if size > limit:
        raise ValueError(f"{what} is {size:,}, above the limit of {limit:,}")


def one_of(name: str, value: object, options: Iterable[str]) -> str:
    """The option that `value` spells, in any letter case.

    >>> one_of("basis", "x", ["X", "Z"])
    'X'
    """
    options = list(options)
    for option in options:
        if isinstance(value, str) and value.casefold() == option.casefold():
            return option
    raise ValueError(f"{name} = {shown(value)}: expected {listing(options, 'or')}")


class OptionError(ValueError):
    """Options that do not apply. The command line spells their `names` as its flags."""

    def __init__(self, names: list[str], where: str) -> None:
        super().__init__(names, where)
        self.names = names
        self.where = where

    def __str__(self) -> str:
        verb = "do" if len(self.names) > 1 else "does"
        return f"{listing(self.names)} {verb} not apply {self.where}"


def refuse(given: Iterable[str], where: str) -> None:
    """Raise the error for these options, if there are any."""
    names = list(given)
    if names:
        raise OptionError(names, where)


def refuse_changed(call: Callable[..., Any], where: str, **values: object) -> None:
    """Refuse those arguments of `call` that differ from their defaults.

    >>> refuse_changed(lambda sets=10: None, "to this method", sets=20)
    Traceback (most recent call last):
    tricycle_lib.runtime.checks.OptionError: sets does not apply to this method
    """
    refuse(_changed(call, values), where)


def warn_changed(call: Callable[..., Any], where: str, **values: object) -> None:
    """As `refuse_changed`, but a warning, for a setting that cannot change what the result means.

    That is the effort of another method, such as `sets`. The manual promises that one loop can
    pass it to all methods.
    """
    names = _changed(call, values)
    if names:
        warnings.warn(str(OptionError(names, where)), stacklevel=4)


def _changed(call: Callable[..., Any], values: dict[str, object]) -> list[str]:
    parameters = inspect.signature(call).parameters
    return [name for name, value in values.items() if value != parameters[name].default]


@contextmanager
def placed(place: object) -> Iterator[None]:
    """Begin any complaint about the input with its place, such as a file or a line."""
    try:
        yield
    except (ValueError, OverflowError) as error:
        raise ValueError(f"{place}: {error}") from None


def listing(items: Iterable[object], last: str = "and") -> str:
    """Items as prose.

    >>> listing("xyz")
    'x, y and z'
    """
    words = [str(item) for item in items]
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)


def shown(value: object) -> str:
    """Any value, on one short line for a message."""
    return excerpt(repr(value))


def excerpt(text: str, limit: int = 60) -> str:
    """A user's text, shortened to one printable line for a message."""
    line = "".join(char if char.isprintable() else " " for char in text[: limit + 1])
    return line if len(line) <= limit else line[:limit] + "..."
