"""Counts sorted into curves of an error rate, from nothing but their metadata."""

import math
import os
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

from tricycle_lib.codes.bicycle import BicycleCode
from tricycle_lib.codes.tricycle import TricycleCode
from tricycle_lib.decoders.counting import Counts
from tricycle_lib.runtime.checks import excerpt, instance, listing, one_of
from tricycle_lib.runtime.files import PathLike
from tricycle_lib.sampling import keys
from tricycle_lib.sampling.batch import by_id
from tricycle_lib.sampling.experiment import is_weighted
from tricycle_lib.sampling.foreign import read_counts
from tricycle_lib.sampling.merging import all_batches
from tricycle_lib.sampling.rates import DIVIDED, PER_BLOCK, PER_QUBIT, PER_ROUND, in_units
from tricycle_lib.sampling.statistics import Rate, failure_rate

Source = PathLike | Counts | Iterable[PathLike | Counts]

MOST_CURVES = 56  # that colours and markers can tell apart
_PLACE = "\0place"  # on the x axis, under a key that no metadata has


def totals(source: Source, *, unsampled: bool = False) -> list[Counts]:
    """The counts of each experiment in some stores or results, each with its `metadata`.

    With `unsampled`, an experiment that got no shot in its time stays, so that its curve keeps its
    colour and its place in a legend.
    """
    several = isinstance(source, Iterable) and not isinstance(source, str | bytes)
    items: list[Any] = list(source) if several else [source]  # type: ignore[arg-type]
    batches = all_batches(read_counts(item) for item in items if not isinstance(item, Counts))
    everything = [item for item in items if isinstance(item, Counts)]
    for first, *rest in by_id(batches).values():
        if first.seed < 0 and any(batch.metadata != first.metadata for batch in rest):
            raise ValueError(f"the strong_id {excerpt(first.id)} stands for two sets of metadata")
        given = first.metadata if isinstance(first.metadata, dict) else {"name": first.metadata}
        labelled = replace(first.counts, metadata=_labelled(given) | {"decoder": first.decoder})
        everything.append(sum((batch.counts for batch in rest), labelled))
    plain = [counts for counts in everything if not is_weighted(counts.metadata)]
    if everything and not plain:
        raise ValueError("these counts are weighted trials, which cannot be drawn as plain shots")
    if len(plain) < len(everything):
        left_out = len(everything) - len(plain)
        warnings.warn(f"{left_out} experiments with weighted trials were left out", stacklevel=3)
    kept = [counts for counts in plain if counts.shots or (unsampled and counts.metadata)]
    if not kept:
        raise ValueError("there are no counts to draw")
    return kept


def _labelled(metadata: dict[str, Any]) -> dict[str, Any]:
    """Rows from before there were labels have only the polynomials."""
    given = metadata.get("code")
    if "k" in metadata or not isinstance(given, dict):
        return metadata
    try:
        code = TricycleCode(**given) if "c" in given else BicycleCode(**given)
    except (TypeError, ValueError):
        return metadata
    return {"name": f"{code.n}-{code.k}", "n": code.n, "k": code.k} | metadata


def _size(counts: Counts, *names: str) -> float | None:
    """The first of these keys that is a positive number. A factory's rounds are no memory's."""
    if counts.metadata.get("experiment") in keys.FACTORIES:
        return None
    values = (keys.number(counts.metadata.get(name)) for name in names)
    return next((value for value in values if value and value > 0), None)


def unit_of(found: list[Counts], per: str | None) -> str:
    """The units that `per` asks for. By default, those of the paper if all counts allow them."""
    as_in_paper = all(_size(counts, "rounds") and _size(counts, "k") for counts in found)
    default = "round" if as_in_paper else "block"
    per = one_of("per", default if per is None else per, ("block", "qubit", "round"))
    if per == "block":
        return PER_BLOCK
    if per == "qubit":
        if not all(_size(counts, "k") for counts in found):
            raise ValueError('per = "qubit" needs "k" in the metadata of every experiment')
        return PER_QUBIT
    if not all(_size(counts, "rounds", "r") for counts in found):
        raise ValueError('per = "round" needs "rounds" or "r" in the metadata of every experiment')
    return DIVIDED if as_in_paper else PER_ROUND


def normalized(rate: Rate, counts: Counts, unit: str) -> Rate:
    """A block's rate in these units, by the rounds and the K in the metadata of its counts."""
    return in_units(rate, unit, _size(counts, "rounds", "r") or 1, _size(counts, "k") or 1)


def error_rate(counts: Counts, per: str | None = None) -> Rate:
    """The failures among an experiment's accepted shots, as `plot.error_rates` draws them.

    Under exact MLE, the interval allows either outcome for a shot that ran out of time.

    Args:
        counts: One result of `collect`.
        per: "block" divides by nothing, and "qubit" by the logical qubits. "round" divides by the
            rounds and the logical qubits, as the paper does, and is the default for a memory. With
            sinter's key "r", it converts as sinter does.

    Returns:
        The rate as `value`, with the 95% interval from `lower` to `upper`.

    >>> import tricycle_lib as tl
    >>> memory = tl.MemoryExperiment(tl.published_codes["27-3"], rounds=2, p=0, decoder="mle")
    >>> [counts] = tl.collect([memory], max_shots=100, workers=1)
    >>> tl.error_rate(counts, per="block"), tl.error_rate(counts)
    (< 0.036 (0 of 100), < 0.006 (0 of 100))
    """
    instance("counts", counts, Counts)
    if is_weighted(counts.metadata):
        raise ValueError("these counts are weighted trials, whose share of failures is no rate")
    return _rate(counts, unit_of([counts], per))


def _rate(counts: Counts, unit: str) -> Rate:
    rate = failure_rate(counts, exact=counts.metadata.get("decoder") == "mle")
    return normalized(rate, counts, unit)


@dataclass(frozen=True)
class Curve:
    """Experiments that differ only along the x axis.

    Attributes:
        label: What sets it apart from the other curves.
        traits: The parts of the label that differ between curves, the most important first.
        points: The counts at each x.
    """

    label: str
    traits: tuple[str, ...]
    points: dict[float, Counts]

    def rates(self, unit: str) -> dict[float, Rate]:
        """The failure rate at each x."""
        return {x: _rate(counts, unit) for x, counts in self.points.items()}


def selected(found: list[Counts], where: Mapping[str, Any] | None) -> list[Counts]:
    """The experiments whose metadata has each of these values, or one of a list of them."""
    if where is not None:
        instance("where", where, Mapping)
    for key, wanted in (where or {}).items():
        rows = [keys.flat(counts.metadata, [key]) for counts in found]
        keys.require("where", key, rows)
        kept = list(compress(found, keys.matching(rows, key, wanted)))
        if not kept:
            known = excerpt(listing(keys.values(rows, key), "or"), 200)
            raise ValueError(
                f"where = {excerpt(f'{key}={wanted}')}: no experiment is left; {key} is {known}"
            )
        found = kept
    return found


def curves_of(found: list[Counts], x: str | None, group: Iterable[str] | str | None) -> list[Curve]:
    """One curve for each setting of the keys in `group`, or else of all that do not follow x.

    Two experiments never share a point: a curve that would need it is split by further keys.
    Without `x`, each experiment is a curve of its own.
    """
    named: list[str] = []
    if group is not None:
        instance("group", group, Iterable)
        named = [group] if isinstance(group, str) else list(group)
    if x is not None:
        found = _on_axis(found, x)
    rows = [keys.flat(counts.metadata, [x, *named]) for counts in found]
    settings = keys.settings(rows, x)
    every = keys.names_in(settings)
    wanted = named
    if group is None:
        wanted = [key for key in every if x is None or not keys.follows(key, x, rows)]
    for key in named:
        keys.require("group", key, rows)
    for own, row in zip(settings, rows, strict=True):
        own |= keys.picked(row, [key for key in named if key not in every])
        own[_PLACE] = 0.0 if x is None else float(row[x])
    _, *chosen = keys.separating(settings, [_PLACE, *wanted], every)
    groups = _grouped(settings, chosen)
    firsts = [keys.picked(settings[own[0]], chosen) for own in groups]
    if len(groups) > MOST_CURVES:
        raise ValueError(
            f"{len(groups)} curves do not fit one picture; choose some with --where KEY=VALUE "
            f"(where= in Python). They differ in {keys.differences(firsts)}"
        )
    heads = [
        _head([rows[i] for i in own], first) if group is None else []
        for own, first in zip(groups, firsts, strict=True)
    ]
    return [
        Curve(label, traits, {settings[i][_PLACE]: found[i] for i in own})
        for (label, traits), own in zip(keys.labels(firsts, heads, named), groups, strict=True)
    ]


def _grouped(settings: list[keys.Row], chosen: list[str]) -> list[list[int]]:
    """The numbers of the experiments on each curve, in the order of the legend."""
    members = defaultdict(list)
    copies = Counter[object]()  # of a point: the metadata can be the same for two experiments
    for index, own in enumerate(settings):
        setting = tuple(map(own.get, chosen))
        copies[setting, own[_PLACE]] += 1
        members[setting, copies[setting, own[_PLACE]]].append(index)
    return sorted(members.values(), key=lambda own: keys.order(settings[own[0]], chosen))


def _on_axis(found: list[Counts], x: str) -> list[Counts]:
    """The experiments that have a place on the x axis."""
    instance("x", x, str)
    rows = [keys.flat(counts.metadata, [x]) for counts in found]
    places = [keys.number(row.get(x)) for row in rows]
    is_rate = x == "p" or all(0 <= place < 1 for place in places if place is not None)
    kept = list(compress(found, (at is not None and (at > 0 or not is_rate) for at in places)))
    if not kept:
        numeric = {key for row in rows for key in row if keys.number(row[key]) is not None}
        raise ValueError(
            f"no experiment has a positive {excerpt(x)}; name the x axis with --x KEY (x= in "
            f"Python). Keys with numbers: {excerpt(listing(sorted(numeric)), 200) or 'none'}"
        )
    missing = len(rows) - len(kept)
    if missing:
        message = f"{missing} experiments without a positive {excerpt(x)} were left out"
        warnings.warn(message, stacklevel=4)
    return kept


def _head(rows: list[keys.Row], own: keys.Row) -> list[str]:
    """The name and the decoder of a curve."""
    first = rows[0]
    names = {keys.text(row.get("name") or "") for row in rows}
    name = os.path.commonprefix(list(names))  # noqa: RUF071, as these are names
    if "name" not in own:
        name = ""
    elif len(names) > 1:
        name = name.rstrip("0123456789.").rstrip("p=_- ,")
    sizes = [keys.number(first.get(key, math.nan)) for key in "nk"]
    if all(sizes) and "n" in own and name in ("", f"{first['n']}-{first['k']}"):
        name = f"[[{first['n']},{first['k']}]]"
    return [name, keys.text(first.get("decoder") or "")]
