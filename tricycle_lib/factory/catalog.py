"""The tuned factories in `data/factories.json`, and what is known of each at uniform noise."""

import json
from collections import Counter
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from tricycle_lib.codes.css import CssCode
from tricycle_lib.codes.quadcycle import QuadcycleCode
from tricycle_lib.decoders.counting import Counts
from tricycle_lib.factory.gauge import GaugePlan
from tricycle_lib.runtime.files import bundled, read_text, write_file
from tricycle_lib.sampling.statistics import Rate
from tricycle_lib.simulator.evidence import Evidence
from tricycle_lib.simulator.listing import Listing

STORED_P = 0.001  # on every operation, in the stored results


@dataclass(frozen=True)
class Parts:
    """What a search tunes in a delivering factory.

    Attributes:
        code: The output code.
        schedule: The text of the tricycle code's schedule for its Z checks.
        output_schedule: That of the output code's for its X checks.
        preorientations: The in and out part of each polynomial.
        gauge: How the gauge qubits are measured.
    """

    code: QuadcycleCode
    schedule: str
    output_schedule: str
    preorientations: tuple[tuple[str, str], ...]
    gauge: GaugePlan

    def to_dict(self) -> dict[str, Any]:
        """As JSON data."""
        return vars(self) | {"code": self.code.to_dict()}

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> "Parts":
        """What `to_dict` gave, after JSON."""
        copies, lateness, seeds = data["gauge"]
        return cls(
            code=QuadcycleCode(**data["code"]),
            schedule=data["schedule"],
            output_schedule=data["output_schedule"],
            preorientations=tuple((first, second) for first, second in data["preorientations"]),
            gauge=GaugePlan(copies, lateness, tuple(seeds)),
        )


@dataclass(frozen=True)
class Entry:
    """One factory.

    Attributes:
        name: That of its output code.
        parts: Its tuned parts.
        results: For the "factory" and for a round of "memory", the id of the experiment and its
            `Evidence`, as JSON data.
    """

    name: str
    parts: Parts
    results: dict[str, Any] = field(default_factory=dict)

    def evidence(self, kind: str) -> Evidence | None:
        """One of the `results`, if it is there."""
        return from_json(self.results[kind]) if kind in self.results else None


@lru_cache(maxsize=1)
def _read() -> tuple[tuple[Entry, ...], list[dict[str, Any]]]:
    data = json.loads(read_text(bundled("data", "factories.json")))
    rows = data["factories"]
    entries = (Entry(row["name"], Parts.from_dict(row["parts"]), row["results"]) for row in rows)
    return tuple(entries), data["others"]


def catalog() -> tuple[Entry, ...]:
    """Every entry, smallest first."""
    return _read()[0]


def other_results() -> list[dict[str, Any]]:
    """The results of the further factories that the notebooks show."""
    return _read()[1]


def stored_parts(code: CssCode) -> Parts | None:
    """Those of the entry with this output code or this tricycle code."""
    return next((x.parts for x in catalog() if code in (x.parts.code, x.parts.code.tricycle)), None)


def stored_result(experiment_id: str) -> dict[str, Any] | None:
    """What the file holds for an experiment."""
    results = [result for entry in catalog() for result in entry.results.values()]
    return next((each for each in results + other_results() if each["id"] == experiment_id), None)


def write_catalog(entries: list[Entry], others: list[dict[str, Any]], made_by: str) -> None:
    """Replace the file, which has a line for each entry and for each other result."""
    entries = sorted(entries, key=lambda each: each.parts.code.n)
    rows = [vars(each) | {"parts": each.parts.to_dict()} for each in entries]
    first, second = (",\n".join(map(json.dumps, own)) for own in (rows, others))
    lists = f'"factories": [\n{first}\n], "others": [\n{second}\n]'
    write_file(
        bundled("data", "factories.json"), f'{{"made_by": {json.dumps(made_by)}, {lists}}}\n'
    )
    _read.cache_clear()


def as_json(experiment_id: str, evidence: Evidence) -> dict[str, Any]:
    """One of an entry's `results`."""

    def counts(own: Counts) -> list[Any]:
        return [
            own.shots,
            own.errors,
            own.discards,
            round(own.seconds),
            dict(sorted(own.extra.items())),
        ]

    listing = None
    if evidence.listing:
        listing = vars(evidence.listing) | {
            "causes": {cause: list(rate) for cause, rate in evidence.listing.causes.items()},
            "whole": list(evidence.listing.whole),
            "one_state": list(evidence.listing.one_state),
        }
    mistakes = {cause: counts(own) for cause, own in evidence.mistakes.items()}
    return {
        "id": experiment_id,
        "plain": counts(evidence.plain),
        "listing": listing,
        "mistakes": mistakes,
    }


def from_json(result: dict[str, Any]) -> Evidence:
    """The evidence of what `as_json` gave."""

    def counts(own: list[Any]) -> Counts:
        shots, errors, discards, seconds, extra = own
        return Counts(shots, errors, discards, seconds, Counter(extra))

    listing = None
    if result["listing"]:
        fields = dict(result["listing"])
        fields["causes"] = {cause: Rate(*rate) for cause, rate in fields["causes"].items()}
        fields["whole"] = Rate(*fields["whole"])
        fields["one_state"] = Rate(*fields["one_state"])
        fields["terms"] = {int(size): term for size, term in fields["terms"].items()}
        listing = Listing(**fields)
    mistakes = {cause: counts(own) for cause, own in result["mistakes"].items()}
    return Evidence(counts(result["plain"]), listing, mistakes)
