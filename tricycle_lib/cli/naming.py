"""The ways to name a code or a schedule on the command line."""

import shlex
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

from tricycle_lib.cli.options import GROUP, Call, File
from tricycle_lib.runtime.checks import OptionError, excerpt, placed
from tricycle_lib.runtime.files import read_text
from tricycle_lib.runtime.interrupts import presses

POLYNOMIAL_FLAGS = ("table", "orders", "a", "b", "c", "d")
MATRIX_FLAGS = ("hx", "hz", "alist_order")

_Polynomial = Annotated[str | None, Parameter(allow_leading_hyphen=True)]


@GROUP
@dataclass(frozen=True)
class Codes:
    """Codes by name, by polynomials or from a table.

    Attributes:
        code: A name such as 48-6; a table file; or ORDERS A B C, such as 3x3 "1+x" "1+y" "x+y".
        table: A table of codes; CODE then picks its rows.
        orders: The orders of the cyclic factors, such as 2x2x4.
        a: The polynomial a, with --orders.
        b: The polynomial b.
        c: The polynomial c.
        d: The polynomial d, of a quadcycle code.
    """

    code: list[str] | None = None
    _: KW_ONLY
    table: File = None
    orders: str | None = None
    a: Annotated[_Polynomial, Parameter(alias="-a")] = None
    b: Annotated[_Polynomial, Parameter(alias="-b")] = None
    c: Annotated[_Polynomial, Parameter(alias="-c")] = None
    d: Annotated[_Polynomial, Parameter(alias="-d")] = None

    def words(self, call: Call) -> list[str]:
        """The words of CODE. A surplus value of some flag must not pass for a polynomial."""
        words = self.code or []
        if shlex.join(words) not in call.line:
            raise ValueError(
                f'unexpected "{excerpt(words[-1])}": the words of CODE stand together, and most '
                "flags take one value"
            )
        return words

    def read(self, call: Call) -> tuple[dict[str, Any], bool]:
        """The codes by name, and whether a whole table was asked for."""
        from tricycle_lib.codes.catalog import UnknownCodeError, named_codes
        from tricycle_lib.codes.tables import code_of, read_codes

        words = self.words(call)
        table = self.table
        flags = [self.orders, self.a, self.b, self.c, self.d]
        given = [flag for flag in flags if flag is not None]
        parts = given + words
        if table is None and 3 <= len(parts) <= 5 and None not in flags[: len(given)]:
            return _alone(code_of(*parts))
        if given or (table is None and len(words) != 1):
            raise ValueError(
                "give one name such as 48-6, or a table, or the orders with two to four polynomials"
            )
        known = named_codes()
        if table is None and words[0] not in known and _is_path(words[0]):
            known = read_codes(words[0])
            words = []
        if table is not None:
            known = read_codes(table)
        if not known:
            raise ValueError(f"{table or parts[0]} has a header but no codes")
        for word in words:
            if word not in known:
                raise UnknownCodeError(word, tuple(known))
        return {name: known[name] for name in words or known}, len(words) != 1

    def one(self, call: Call, purpose: str) -> Any:
        """The code, where several make no sense."""
        codes, _ = self.read(call)
        if len(codes) > 1:
            raise ValueError(f"{purpose} takes one code, not {len(codes)}; use --table FILE NAME")
        return next(iter(codes.values()))

    def each(self, call: Call, describe: Callable[[Any, float | None], dict[str, Any]]) -> Any:
        """The description of the code, or a list of them for a table, each within its seconds."""
        codes, several = self.read(call)
        results: list[dict[str, Any]] = []
        for name, code in codes.items():
            seconds = call.time_left(len(codes) - len(results))
            try:
                results.append({"name": name, **describe(code, seconds)})
            except ValueError as error:
                if results and presses():
                    break
                if not several or isinstance(error, OptionError):
                    raise
                raise ValueError(f"{name}: {error}") from None
            if presses():
                break
        return results if several else results[0]


@GROUP
@dataclass(frozen=True, kw_only=True)
class AnyCodes(Codes):
    """As `Codes`, or any CSS code from matrix files, named by the flags or in place of CODE.

    Attributes:
        hx: The X checks of any CSS code.
        hz: Its Z checks.
        alist_order: What an alist lists first, columns or rows, where the files leave it open.
    """

    hx: File = None
    hz: File = None
    alist_order: str | None = None

    def read(self, call: Call) -> tuple[dict[str, Any], bool]:
        """The codes by name, and whether a whole table was asked for."""
        from tricycle_lib.codes.matrices import read_css
        from tricycle_lib.codes.matrix_formats import SUFFIXES

        if self.hx or self.hz:
            call.refuse("beside matrix files", "code", *POLYNOMIAL_FLAGS)
            if not (self.hx and self.hz):
                raise ValueError("give two matrix files, as --hx FILE --hz FILE")
            return _alone(read_css(self.hx, self.hz, alist_order=self.alist_order))
        words = self.words(call)
        are_files = len(words) == 2 and all(map(_is_path, words))
        has_suffix = any(word.lower().endswith((*SUFFIXES, ".json")) for word in words)
        if (are_files or has_suffix) and call.typed.keys().isdisjoint(POLYNOMIAL_FLAGS):
            if len(words) > 2:
                raise ValueError("give two matrix files, as --hx FILE --hz FILE, and no other code")
            return _alone(read_css(*words, alist_order=self.alist_order))
        call.refuse("without matrix files", "alist_order")
        return super().read(call)


NO_CODE = AnyCodes()


def _alone(code: Any) -> tuple[dict[str, Any], bool]:
    return {f"{code.n}-{code.k}": code}, False


def _is_path(word: str) -> bool:
    return "." in word or "/" in word or (len(word) < 200 and Path(word).exists())


def is_schedule_name(word: str) -> bool:
    """Whether a word is a name such as "best", which goes before that of a file."""
    from tricycle_lib.circuits.default import NAMED

    return word.casefold() in NAMED


def schedule_text(word: str) -> str:
    """What `--schedule` says: a name, or a saved text, which may be in a file."""
    from tricycle_lib.circuits.schedule import is_saved

    if is_saved(word) or is_schedule_name(word) or not _is_path(word):
        return word
    text = read_text(word).strip()
    if not is_saved(text):
        raise ValueError(f"{word} holds no saved schedule")
    return text


def chosen_schedule(code: Any, word: str) -> Any:
    """The schedule that `--schedule` means."""
    from tricycle_lib.circuits.default import resolve_schedule
    from tricycle_lib.circuits.schedule import Schedule, is_saved

    if is_saved(word) or is_schedule_name(word) or not _is_path(word):
        return resolve_schedule(code, word)
    with placed(word):
        return resolve_schedule(code, Schedule.from_text(code, read_text(word)))
