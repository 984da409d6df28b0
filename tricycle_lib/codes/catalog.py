"""Named codes. Their tables hold orders and polynomials; all else is computed."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, TypeVar

from tricycle_lib.codes.quadcycle import QuadcycleCode
from tricycle_lib.codes.tables import bundled_rows
from tricycle_lib.codes.tricycle import TricycleCode
from tricycle_lib.runtime.checks import excerpt

_Code = TypeVar("_Code", TricycleCode, QuadcycleCode)


class UnknownCodeError(KeyError, ValueError):
    """No code has this name."""

    def __init__(self, name: object, known: tuple[str, ...]) -> None:
        super().__init__(name, known)

    def __str__(self) -> str:
        name, known = self.args
        return f'unknown code "{excerpt(str(name))}"; the known ones are {", ".join(known)}'


class Catalog(Mapping[str, _Code]):
    """The codes of one bundled table, read on first use."""

    def __init__(self, file: str) -> None:
        self._file = file

    @cached_property
    def _codes(self) -> dict[str, _Code]:
        return {name: code for name, code, _ in bundled_rows(self._file)}

    def __getitem__(self, name: str) -> _Code:
        if name not in self._codes:
            raise UnknownCodeError(name, tuple(self._codes))
        return self._codes[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._codes)

    def __len__(self) -> int:
        return len(self._codes)

    def __repr__(self) -> str:
        return f"<codes {', '.join(self)}>"


paper_codes = Catalog[TricycleCode]("paper_codes.csv")
published_codes = Catalog[TricycleCode]("published_codes.csv")
found_codes = Catalog[TricycleCode]("found_codes.csv")
quadcycle_codes = Catalog[QuadcycleCode]("quadcycle_codes.csv")


def named_codes() -> dict[str, Any]:
    """Every code that the command line knows by name."""
    return {**paper_codes, **published_codes, **found_codes, **quadcycle_codes}
