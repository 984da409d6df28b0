"""The paper's claims beside our findings."""

import json
import tomllib
from collections import Counter
from dataclasses import asdict, dataclass, field
from fnmatch import fnmatchcase
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from tricycle_lib.paper.audit.verdicts import RULES, VERDICTS, Finding
from tricycle_lib.runtime.files import (
    bundled,
    json_text,
    read_bytes,
    read_text,
    versioned_json,
    write_file,
)

FORMAT = 1  # of the accepted verdicts
_FINDINGS_FORMAT = 3


@dataclass(frozen=True)
class Claim:
    """One number or statement of the paper. `docs/claims.md` explains the fields."""

    id: str
    place: str
    about: str
    paper: str
    units: str = ""
    rule: str = "equals"
    value: Any = True
    cost: float | None = None
    open: str = ""
    fails: str = ""
    slip: str = ""
    error: str = ""
    reason: str = ""
    weak: str = ""
    headline: bool = False
    notebook: str = ""

    def verdict(self, finding: Finding | None) -> str:
        """The verdict that the rule gives, within the limits of a fair comparison."""
        if self.reason:
            return "not checkable"
        if finding is None:
            return "pending"
        if finding.stand_in and self.rule != "exists":
            return "not checkable"
        verdict = self._by_rule(finding)
        if verdict == "differs" and self.slip and finding.mended:
            return "slip"
        if verdict == "differs" and self.open and not self._all_readings_differ(finding):
            return "inconclusive"
        if self.cost is not None and (finding.cost is None or finding.cost > self.cost):
            return "inconclusive"
        return "consistent" if verdict == "reproduced" and self.weak else verdict

    def _by_rule(self, finding: Finding) -> str:
        return RULES[self.rule][0](self.value, finding)

    def _all_readings_differ(self, finding: Finding) -> bool:
        others = (Finding.of(value, "") for value in (finding.readings or {}).values())
        return {self._by_rule(other) for other in others} == {"differs"}


@dataclass
class Results:
    """What one notebook wrote: its findings by claim, those beyond the paper, and its files."""

    findings: dict[str, Finding] = field(default_factory=dict)
    own: list[dict[str, str]] = field(default_factory=list)
    files: list[str] = field(default_factory=list)

    def write(self, path: Path) -> None:
        """Store them."""
        findings = {
            key: {name: value for name, value in asdict(finding).items() if value is not None}
            for key, finding in sorted(self.findings.items())
        }
        content = {"files": self.files, "findings": findings, "own": self.own}
        write_file(path, json_text({"format": _FINDINGS_FORMAT, **content}))

    @classmethod
    def read(cls, path: Path) -> "Results":
        """The results in a file."""
        try:
            stored = versioned_json(read_text(path), _FINDINGS_FORMAT)
            findings = {key: Finding(**entry) for key, entry in stored["findings"].items()}
            return cls(findings, stored["own"], stored["files"])
        except (ValueError, KeyError, TypeError) as error:
            remedy = f"run `tricycle reproduce --only {path.stem[:2]}`"
            raise ValueError(f"{path} holds no findings ({error}); {remedy}") from None


def read_results(folder: Path) -> dict[str, Results]:
    """The results of every notebook that has written to `folder`."""
    return {path.stem: Results.read(path) for path in sorted(folder.glob("*.json"))}


def read_findings(folder: Path) -> dict[str, Finding]:
    """Their findings together."""
    return {k: f for each in read_results(folder).values() for k, f in each.findings.items()}


class _Quoted(NamedTuple):
    claims: dict[str, Claim]
    errors: dict[str, str]
    groups: dict[str, list[str]]


def _quoted() -> _Quoted:
    """What `data/paper_claims.toml` says at this moment, since a notebook's reader may edit it."""
    return _parsed(read_bytes(bundled("data", "paper_claims.toml")))


@lru_cache(maxsize=1)
def _parsed(content: bytes) -> _Quoted:
    try:
        stored = tomllib.loads(content.decode("utf-8-sig"))
        claims = {key: Claim(key, **entry) for key, entry in stored["claims"].items()}
        return _Quoted(claims, stored["errors"], stored["groups"])
    except (ValueError, KeyError, TypeError) as error:
        raise ValueError(f"data/paper_claims.toml is no table of claims: {error}") from None


def paper_claims() -> dict[str, Claim]:
    """Every claim, by id."""
    return _quoted().claims


def paper_errors() -> dict[str, str]:
    """The errors behind the claims that differ, each in a few sentences."""
    return _quoted().errors


def paper_groups() -> dict[str, list[str]]:
    """The groups of the tally, each with the patterns of its claims' ids."""
    return _quoted().groups


def _group(claim: Claim, groups: dict[str, list[str]]) -> str:
    for name, patterns in groups.items():
        if any(fnmatchcase(claim.id, pattern) for pattern in patterns):
            return name
    return ""


def judge(findings: dict[str, Finding]) -> list[dict[str, str]]:
    """One entry per claim, with its verdict."""
    entries = []
    groups = paper_groups()
    for claim in paper_claims().values():
        finding = findings.get(claim.id) or Finding("", "")
        tried = "; ".join(f"{name}: {_shown(x)}" for name, x in (finding.readings or {}).items())
        entries.append(
            {
                "id": claim.id,
                "group": _group(claim, groups),
                "place": claim.place,
                "about": f"{claim.about}, {claim.units}" if claim.units else claim.about,
                "paper": claim.paper,
                "computed": finding.text,
                "method": finding.method,
                "rule": "" if claim.reason else _rule_text(claim),
                "verdict": claim.verdict(findings.get(claim.id)),
                "would fail on": claim.fails,
                "left open": claim.reason or claim.open,
                "other readings": tried,
                "mended": claim.slip,
                "why no more": claim.weak,
            }
        )
    return entries


def _shown(value: Any) -> str:
    if isinstance(value, bool):
        return ("fails", "holds")[value]
    if not isinstance(value, list | tuple):
        return f"{value:.2g}"
    lower, upper = value
    sides = []
    if lower:
        sides.append(f"above {lower:.3g}")
    if upper is not None:
        sides.append(f"below {upper:.3g}")
    return " and ".join(sides) or "undecided"


def _rule_text(claim: Claim) -> str:
    if claim.rule == "within":
        return f"within {claim.value[0]:.3g} to {claim.value[1]:.3g}"
    return claim.rule


def tally(entries: list[dict[str, str]]) -> dict[str, int]:
    """The number of claims with each verdict."""
    counts = Counter(entry["verdict"] for entry in entries)
    return {verdict: counts[verdict] for verdict in VERDICTS}


def tally_by_group(entries: list[dict[str, str]]) -> list[dict[str, object]]:
    """A row for each group, with the number of its claims under each verdict that occurs."""
    occurring = [verdict for verdict, count in tally(entries).items() if count]
    rows = []
    for group in paper_groups():
        own = tally([entry for entry in entries if entry["group"] == group])
        row: dict[str, object] = {"group": group}
        rows.append(row | {verdict: own[verdict] or "" for verdict in occurring})
    return rows


def _accepted_path() -> Path:
    return bundled("data", "accepted_verdicts.json")


def accepted_verdicts() -> dict[str, str]:
    """The verdict of each claim, as it was last accepted."""
    return dict(versioned_json(read_text(_accepted_path()), FORMAT)["verdicts"])


def verdicts_in(claims_json: Path) -> dict[str, str]:
    """The verdict of each claim in a file that notebook 10 wrote."""
    try:
        return {entry["id"]: entry["verdict"] for entry in json.loads(read_text(claims_json))}
    except (json.JSONDecodeError, KeyError, TypeError):
        raise ValueError(f"{claims_json} is not a claims.json from notebook 10") from None


def changed_verdicts(claims_json: Path) -> list[str]:
    """A line for each verdict in the file that is not the accepted one."""
    old = accepted_verdicts()
    new = verdicts_in(claims_json)
    return [
        f"{key}: {old.get(key, 'absent')} -> {new.get(key, 'absent')}"
        for key in {**old, **new}
        if old.get(key) != new.get(key)
    ]


def accept_verdicts(claims_json: Path) -> None:
    """Make the file's verdicts the accepted ones."""
    write_file(
        _accepted_path(), json_text({"format": FORMAT, "verdicts": verdicts_in(claims_json)})
    )
