"""Refusing, before any work, an output that would replace an input, a store or another output.

It knows the arguments by their names. `--out` and `--write-...` are outputs, and `--store` is a
store. Every other path is an input, and so is a word for a code or a schedule that names a file.
"""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from tricycle_lib.cli import naming, output
from tricycle_lib.runtime import files

_WRITE_FOLDERS = ("report", "reproduce", "notebooks")


def check_files(subcommand: str, values: Mapping[str, Any]) -> None:
    """Raise a ValueError if a subcommand with these arguments would write where it must not."""
    taken = [("an input", path) for path in _inputs(values)]
    written = [name for name in values if _is_written(name) and values[name] is not None]
    for name in sorted(written, key=lambda name: name != "store"):
        flag = output.flag(name)
        path = files.as_path(values[name])
        for role, other in taken:
            if _is_same_file(path, other):
                raise ValueError(f"{flag} {path} is also {role} of this command; name another file")
        taken.append((f"the {flag}", path))
        if name == "store":
            continue
        if subcommand in _WRITE_FOLDERS:
            files.refuse_installed(path)
        elif os.path.isdir(path):  # noqa: PTH112, as pathlib's raises for a name that is too long
            raise ValueError(f"{flag} {path} is a folder; name a file")
        files.check_output(path)


def _is_written(name: str) -> bool:
    return name in ("store", "out") or name.startswith("write_")


def _inputs(values: Mapping[str, Any]) -> Iterator[Path]:
    for name, given in values.items():
        if _is_written(name):
            continue
        for value in given if isinstance(given, list | tuple) else [given]:
            if isinstance(value, Path) or _is_file_word(values, name, value):
                yield files.as_path(value)


def _is_file_word(values: Mapping[str, Any], name: str, word: Any) -> bool:
    """Whether a word is read as a file. The name of a code or a schedule goes before a file's."""
    if name not in ("code", "schedule") or not os.path.exists(files.as_path(word)):  # noqa: PTH110
        return False
    if name == "schedule":
        return not naming.is_schedule_name(word)
    from tricycle_lib.codes.catalog import named_codes

    return "table" not in values and word not in named_codes()


def _is_same_file(first: Path, second: Path) -> bool:
    """Also through links, and for files that do not exist yet. A device may be named twice."""
    try:
        return first.samefile(second) and first.is_file()
    except OSError:
        return files.real_path(first) == files.real_path(second)
