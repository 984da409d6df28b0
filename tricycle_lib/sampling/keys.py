"""The keys of experiments' metadata: which of them tell curves apart, and how a legend says so.

Keys and values are only ever compared and shown. Nothing here evaluates them.
"""

import hashlib
import json
import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict
from typing import Any

import sinter

from tricycle_lib.circuits.noise import NoiseModel
from tricycle_lib.decoders.presets import IN_LANES
from tricycle_lib.runtime.checks import excerpt, listing

Row = dict[str, Any]

FACTORIES = ("factory", "deliveries")  # the second only in stores of release 0327b6d
_FINGERPRINTS = ("circuit_sha256", "dem_sha256")  # these differ from point to point
# Keys that usually follow from others. A legend shows one only if it has nothing better.
_DERIVED = ("gate", "schedule", "code", "experiment", "qubits", "detectors", "q", "r", "k", "n")
_NUMBER = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_LONGEST = 30  # characters of a value in a legend


def flat(metadata: Mapping[str, Any], asked: Sequence[object] = ()) -> Row:
    """The metadata with the entries of "noise" and "settings" as keys of their own.

    A key that is `asked` for is there even if it is None, or left out of a recipe as the default.
    """
    row = {key: value for key, value in metadata.items() if value is not None or key in asked}
    for nested in ("noise", "settings"):
        if isinstance(row.get(nested), dict):
            for key, value in row.pop(nested).items():
                row[f"{nested}.{key}" if key in row else key] = value
    for key, value in _omitted(metadata).items():
        if key in asked:
            row.setdefault(key, value)
    return row


def _omitted(metadata: Mapping[str, Any]) -> Row:
    """What a recipe of ours means by the absence of a key. Ids rest on it, so it is fixed."""
    kind = metadata.get("experiment")
    found: Row = {}
    if kind in ("memory", "circuit", *FACTORIES) and metadata.get("decoder") in IN_LANES:
        found["engine"] = "lanes"
    if kind in ("memory", *FACTORIES):
        found |= asdict(NoiseModel()) | {"gate": metadata.get("p")}
    if kind in FACTORIES:
        found |= {"gauge": "ideal", "restart": "all", "ending": "detect"}
        found |= {"repair_every": None, "deliver": None}
    return found


def number(value: Any) -> float | None:
    """The finite number that a value is or spells, if any."""
    try:
        found = float(value)
    except (TypeError, ValueError, OverflowError):
        return None
    return found if math.isfinite(found) and not isinstance(value, bool) else None


def text(value: object) -> str:
    """A value as text; 1 and 1.0 are the same."""
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return value if isinstance(value, str) else json.dumps(value, sort_keys=True, default=str)


def names_in(rows: Iterable[Row]) -> list[str]:
    """The keys of some rows, in the order in which they first come."""
    return list(dict.fromkeys(key for row in rows for key in row))


def values(rows: Iterable[Row], key: str) -> list[str]:
    """The distinct values of a key, in their natural order."""
    return sorted({text(row[key]) for row in rows if key in row}, key=_natural)


def require(option: str, key: object, rows: Sequence[Row]) -> None:
    """Refuse a key that no experiment has."""
    if not any(isinstance(key, str) and key in row for row in rows):
        known = excerpt(listing(sorted(names_in(rows))), 300)
        raise ValueError(f"{option} = {excerpt(repr(key))}: no such key; the keys are {known}")


def matching(rows: Sequence[Row], key: str, wanted: object) -> list[bool]:
    """Whether each row has this value or one of this list.

    A text that no row has as it stands may be spelt otherwise: in another letter case, or as 1e-3
    or 0.1% for "0.001". So the labels "1.1" and "1.10" can still be told apart.
    """
    options = [wanted, *wanted] if isinstance(wanted, list | tuple | set | range) else [wanted]
    exact = {row[key] for row in rows if isinstance(row.get(key), str)} & set(map(str, options))
    loose = {_meant(option) for option in options if str(option) not in exact}
    meant = set(map(_meant, options))

    def is_wanted(value: object) -> bool:
        if isinstance(value, str):
            return value in exact or _meant(value) in loose
        return _meant(value) in meant

    return [key in row and is_wanted(row[key]) for row in rows]


def _meant(value: object) -> str:
    """One spelling, without case and spaces, and without the rounding of 0.1 + 0.2."""
    spelt = text(value) if number(value) is None else str(value)
    spelt = "".join(spelt.casefold().split())
    with suppress(ValueError):
        size = float(spelt[:-1]) / 100 if spelt.endswith("%") else float(spelt)
        return text(size) if size.is_integer() else f"{size:.12g}"
    return "null" if spelt == "none" else spelt


def picked(row: Row, names: Iterable[str]) -> Row:
    """Those of these keys that a row has, as text."""
    return {name: text(row[name]) for name in names if name in row}


def settings(rows: Sequence[Row], x: str | None) -> list[Row]:
    """For each row, what stays the same along its curve, as text."""
    found: list[Row] = [{} for _ in rows]
    for key in names_in(rows):
        if key == x or key in _FINGERPRINTS:
            continue
        own = {i: row for i, row in enumerate(rows) if key in row}
        if key == "name":
            own = {i: row for i, row in own.items() if not _repeats_keys(row)}
        # Of the ways to spell the values, take the one under which most of them are alike.
        forms = [[text(row[key]) for row in own.values()]]
        if x is not None:
            for spell in (_if_equal, _in_terms_of):
                forms.append([spell(row[key], float(row[x]), x) for row in own.values()])
        simplest = min(forms, key=lambda form: len(set(form)))
        for index, value in zip(own, simplest, strict=True):
            found[index][key] = value
    return found


def _repeats_keys(row: Row) -> bool:
    """Whether the name is a file's, such as "d=3,p=0.002.stim", and its labels are in the row."""
    with suppress(ValueError, TypeError):
        return set(sinter.comma_separated_key_values(row["name"])) <= set(row)
    return False


def follows(key: str, x: str, rows: Sequence[Row]) -> bool:
    """Whether x is a size, such as a distance, and this key goes with it, as the qubits do.

    That is so for a whole number that never keeps its value when x changes, and for what describes
    a code of ours when x is its N or K.
    """
    places = [float(row[x]) for row in rows]
    if len(set(places)) < 2 or not all(place.is_integer() for place in places):
        return False
    if x in ("n", "k") and all(isinstance(row.get("code"), dict) for row in rows):
        return key in ("name", "code", "schedule", "rounds", "n", "k")
    seen = defaultdict[object, set[float]](set)
    for row, place in zip(rows, places, strict=True):
        if type(row.get(key)) is not int:
            return False
        words = sorted((k, v) for k, v in row.items() if isinstance(v, str) and k != "name")
        seen[row[key], *words].add(place)
    return all(len(own) == 1 for own in seen.values())


def _if_equal(value: object, place: float, x: str) -> str:
    """A number that equals x moves with it."""
    return x if isinstance(value, float) and value == place else text(value)


def _in_terms_of(value: object, place: float, x: str) -> str:
    """A rate as a multiple of x, and a text with x in place of the number that spells it."""
    if isinstance(value, str):
        return _NUMBER.sub(lambda m: x if float(m[0]) == place else m[0], value)
    if isinstance(value, float) and 0 < value < 1 and place:
        return f"{value / place:.6g} {x}".removeprefix("1 ")
    return text(value)


def separating(rows: Sequence[Row], named: list[str], others: list[str]) -> list[str]:
    """The named keys, and as few others as tell all the rows apart."""

    def kinds(names: list[str]) -> int:
        return len({tuple(map(row.get, names)) for row in rows})

    chosen = list(dict.fromkeys([*named, *others]))
    most = kinds(chosen)
    spare = set(others) - set(named)
    for key in [key for key in _DERIVED if key in spare] + sorted(spare - set(_DERIVED)):
        fewer = [name for name in chosen if name != key]
        if kinds(fewer) == most:
            chosen = fewer
    return chosen


def _natural(value: str) -> tuple[float, list[Any]]:
    """A key that puts 9 before 10, also within a text."""
    parts = [(len(part) if part.isdigit() else 0, part) for part in re.split(r"(\d+)", value)]
    size = math.inf if number(value) is None else float(value)
    return size, parts


def order(row: Row, names: Sequence[str]) -> list[Any]:
    """The place of a curve in the legend: smaller codes first."""
    return [_natural(row.get(name, "")) for name in sorted(names, key=lambda name: name != "n")]


def differences(rows: Sequence[Row]) -> str:
    """The keys in which rows differ, each with a few of its values."""
    parts = []
    for key in names_in(rows):
        own = values(rows, key)
        if len(own) > 1:
            parts.append(f"{key} ({excerpt(', '.join(own), 24)})")
    return excerpt(listing(parts), 400)


def labels(
    rows: Sequence[Row], heads: Sequence[list[str]], named: list[str]
) -> list[tuple[str, tuple[str, ...]]]:
    """A distinct label for each row, and those of its parts that differ between the rows.

    A label has its head, the `named` keys, and each other key in which it differs from a row with
    the same head.
    """
    parts = []
    for own, head in zip(rows, heads, strict=True):
        alike = [row for row, other in zip(rows, heads, strict=True) if other == head]
        differing = [key for key in names_in(alike) if len({row.get(key) for row in alike}) > 1]
        plain = [key for key in differing if not _is_derived(key, alike)]
        shown = separating(alike, [*named, *plain], differing)
        tail = [_part(key, own[key]) for key in shown if key in own]
        parts.append([*map(_short, head), *tail])
    found = []
    copies = Counter[str]()
    for own_parts in parts:
        label = ", ".join(filter(None, own_parts))
        copies[label] += 1
        suffix = f" #{copies[label]}" if copies[label] > 1 else ""
        traits = [part for part in own_parts if not all(part in other for other in parts)]
        found.append((label + suffix, (*traits, suffix)))
    return found


def _is_derived(key: str, rows: Sequence[Row]) -> bool:
    """A user's short word for a code or a schedule is worth showing, unlike our long text."""
    is_word = all(number(v) is None and len(v) <= _LONGEST for v in values(rows, key))
    return (key in _DERIVED and not is_word) or any(key not in row for row in rows)


def _part(key: str, value: str) -> str:
    if re.fullmatch(rf"[0-9a-f]{{24,}}|[\[{{].{{{_LONGEST},}}", value):
        return f"{excerpt(key)} {_digest(value)}"
    return _short(value) if key in ("name", "decoder") else f"{excerpt(key)} {_short(value)}"


def _short(value: str) -> str:
    """Printable text. If it has to be cut, a hash keeps it apart from texts that begin alike."""
    shown = "".join(char if char.isprintable() else ascii(char)[1:-1] for char in value)
    return shown if len(shown) <= 40 else f"{shown[:20]}...{shown[-14:]} {_digest(value)}"


def _digest(value: str) -> str:
    return "#" + hashlib.sha256(ascii(value).encode()).hexdigest()[:4]
