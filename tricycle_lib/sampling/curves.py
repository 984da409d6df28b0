"""Counts sorted into curves of error rate against p, from nothing but their metadata."""

import json
import os
import warnings
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from numbers import Real
from typing import Any

from tricycle_lib.codes.bicycle import BicycleCode
from tricycle_lib.codes.tricycle import TricycleCode
from tricycle_lib.decoders.counting import Counts
from tricycle_lib.runtime.checks import excerpt, one_of
from tricycle_lib.runtime.files import PathLike
from tricycle_lib.sampling.foreign import read_batches
from tricycle_lib.sampling.statistics import Rate, failure_rate

Source = PathLike | Counts | Iterable[PathLike | Counts]
Curves = dict[str, dict[float, Rate]]

UNITS = {"block": "per block", "round": "per round and logical qubit"}
_WEIGHTED = ("shares", "least", "enumerated", "faults")  # these mark trials, which are not shots
_ALONG_A_CURVE = ("p", "p_ccz", "name", "circuit_sha256", "dem_sha256")
_IN_THE_NAME = ("code", "n", "k", "decoder", "qubits", "detectors")


def totals(source: Source) -> list[Counts]:
    """The counts of each experiment in some stores or results, each with its `metadata`."""
    several = isinstance(source, Iterable) and not isinstance(source, str | bytes)
    items: list[Any] = list(source) if several else [source]  # type: ignore[arg-type]
    batches = {b.key: b for x in items if not isinstance(x, Counts) for b in read_batches(x)}
    found: dict[str, Counts] = {}
    for batch in batches.values():
        given = batch.metadata if isinstance(batch.metadata, dict) else {"name": batch.metadata}
        first = Counts(metadata=given | {"decoder": batch.decoder})
        found[batch.id] = found.get(batch.id, first) + batch.counts
    everything = [*(x for x in items if isinstance(x, Counts)), *found.values()]
    plain = [c for c in everything if not any(c.metadata.get(key) for key in _WEIGHTED)]
    if len(plain) < len(everything):
        warnings.warn("stratified trials are not plain shots, and were left out", stacklevel=3)
    if not any(counts.shots for counts in plain):
        raise ValueError("there are no counts to draw")
    return [
        replace(counts, metadata=_labelled(counts.metadata)) for counts in plain if counts.shots
    ]


def _labelled(metadata: dict[str, Any]) -> dict[str, Any]:
    """Rows from before there were labels have only the polynomials."""
    if "k" in metadata or not isinstance(given := metadata.get("code"), dict):
        return metadata
    try:
        code = TricycleCode(**given) if "c" in given else BicycleCode(**given)
    except (TypeError, ValueError):
        return metadata
    return {"name": f"{code.n}-{code.k}", "n": code.n, "k": code.k} | metadata


def _positive(value: object) -> float | None:
    return float(value) if isinstance(value, Real) and 0 < float(value) < 1e18 else None


def rounds_and_qubits(counts: Counts) -> float | None:
    """Rounds times logical qubits, if this is a memory whose metadata gives both."""
    rounds, k = (_positive(counts.metadata.get(key)) for key in ("rounds", "k"))
    return rounds * k if rounds and k and counts.metadata.get("experiment") != "factory" else None


def unit_of(found: list[Counts], per: str | None) -> str:
    """The key in `UNITS` that was asked for, or else "round" if all the counts allow it."""
    known = all(map(rounds_and_qubits, found))
    if per is not None and one_of("per", per, UNITS) == "round" and not known:
        raise ValueError('per = "round" needs "rounds" and "k" in the metadata of every experiment')
    return one_of("per", per or ("round" if known else "block"), UNITS)


def error_curves(found: list[Counts], unit: str) -> Curves:
    """A labelled curve for each set of experiments that differ only in p."""
    groups = defaultdict[str, list[Counts]](list)
    for counts in found:
        if _positive(counts.metadata.get("p")):
            groups[json.dumps(_settings(counts.metadata), sort_keys=True)].append(counts)
    if not groups:
        raise ValueError(
            "no experiment has a positive p; give one as metadata (--metadata p=0.001)"
        )
    if missing := len(found) - sum(map(len, groups.values())):
        warnings.warn(f"{missing} experiments without a positive p were left out", stacklevel=3)
    members = [curve for group in groups.values() for curve in _one_point_per_p(group)]
    members.sort(key=lambda curve: _positive(curve[0].metadata.get("n")) or 0)
    return {
        label: {
            counts.metadata["p"]: failure_rate(
                counts, exact=counts.metadata.get("decoder") == "mle"
            ).per((rounds_and_qubits(counts) or 1) if unit == "round" else 1)
            for counts in curve
        }
        for label, curve in zip(labels(members), members, strict=True)
    }


def _one_point_per_p(group: list[Counts]) -> list[list[Counts]]:
    """Circuits that look alike may still differ; at one p each gets a curve of its own."""
    curves: list[dict[float, Counts]] = []
    for counts in sorted(group, key=lambda each: str(each.metadata.get("name"))):
        if all(counts.metadata["p"] in curve for curve in curves):
            curves.append({})
        next(c for c in curves if counts.metadata["p"] not in c)[counts.metadata["p"]] = counts
    return [list(curve.values()) for curve in curves]


def _settings(metadata: dict[str, Any]) -> dict[str, Any]:
    """What stays the same along a curve. A noise rate that equals p moves with it."""
    flat = {key: value for key, value in metadata.items() if key not in _ALONG_A_CURVE}
    for nested in ("noise", "settings"):
        if isinstance(flat.get(nested), dict):
            p, inner = metadata.get("p"), flat.pop(nested)
            flat |= {key: "p" if nested == "noise" and x == p else x for key, x in inner.items()}
    return flat


def labels(curves: list[list[Counts]], with_p: bool = False) -> list[str]:
    """A distinct label for each curve: its name and decoder, and what else sets it apart."""
    settings, heads = [_settings(curve[0].metadata) for curve in curves], list(map(_head, curves))
    for index, curve in enumerate(curves if with_p else ()):
        if p := _positive(curve[0].metadata.get("p")):
            heads[index] += f", p = {100 * p:.3g}%"
    found: list[str] = []
    for own, head in zip(settings, heads, strict=True):
        rivals = [other for other, name in zip(settings, heads, strict=True) if name == head]
        differing = [key for key in own if any(other.get(key) != own[key] for other in rivals)]
        details = [f"{key} {own[key]}" for key in differing if key not in _IN_THE_NAME]
        label = ", ".join([head, *(text for text in details if len(text) <= 30)])
        copies = sum(earlier.partition(" #")[0] == label for earlier in found)
        found.append(label + f" #{copies + 1}" * bool(copies))
    return found


def _head(curve: list[Counts]) -> str:
    first, names = curve[0].metadata, {str(c.metadata.get("name") or "") for c in curve}
    name = os.path.commonprefix(list(names))  # noqa: RUF071, as these are names
    name = name if len(names) == 1 else name.rstrip("0123456789.").rstrip("p=_- ,")
    if "n" in first and "k" in first and name in ("", f"{first['n']}-{first['k']}"):
        name = f"[[{first['n']},{first['k']}]]"
    return ", ".join(excerpt(str(part), 40) for part in (name, first.get("decoder")) if part)
