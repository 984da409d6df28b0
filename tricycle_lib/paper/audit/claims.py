"""The paper's claims beside our findings."""

import json
import tomllib
from collections import Counter
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path
from typing import Any

from tricycle_lib.paper.audit.verdicts import RULES, VERDICTS, Finding
from tricycle_lib.report.tables import Table
from tricycle_lib.runtime.files import bundled, json_text, read_text, versioned_json, write_file

FORMAT = 1


@dataclass(frozen=True)
class Claim:
    """One number or statement of the paper.

    Attributes:
        id: Its name here.
        place: Where the paper makes it.
        about: What it is about, in our words.
        paper: The quoted value.
        rule: A key of `RULES`.
        value: The quoted value as the rule takes it.
        notebook: The number of the notebook that settles it.
        reason: Why it cannot be checked, in place of a rule.
    """

    id: str
    place: str
    about: str
    paper: str
    rule: str = "equals"
    value: Any = True
    notebook: str = ""
    reason: str = ""

    def verdict(self, finding: Finding | None) -> str:
        """The verdict that the rule gives."""
        if self.reason:
            return "not checkable"
        return "pending" if finding is None else RULES[self.rule][0](self.value, finding)


@cache
def paper_claims() -> dict[str, Claim]:
    """Every claim, by id."""
    entries = tomllib.loads(read_text(bundled("data", "paper_claims.toml")))["claims"]
    return {key: Claim(key, **entry) for key, entry in entries.items()}


def write_findings(path: Path, findings: dict[str, Finding], files: list[str]) -> None:
    """Store one notebook's findings, and the names of the files that it wrote."""
    entries = {
        key: {name: value for name, value in asdict(finding).items() if value is not None}
        for key, finding in sorted(findings.items())
    }
    write_file(path, json_text({"format": FORMAT, "files": files, "findings": entries}))


def _read(path: Path) -> tuple[dict[str, Finding], list[str]]:
    try:
        stored = versioned_json(read_text(path), FORMAT)
        findings = {key: Finding(**entry) for key, entry in stored["findings"].items()}
        return findings, stored.get("files", [])
    except (ValueError, KeyError, TypeError) as error:
        remedy = f"run `tricycle reproduce --only {path.stem[:2]}`"
        raise ValueError(f"{path} holds no findings ({error}); {remedy}") from None


def read_findings(folder: Path) -> dict[str, Finding]:
    """The findings of every notebook that has written to `folder`."""
    return {k: f for path in sorted(folder.glob("*.json")) for k, f in _read(path)[0].items()}


def read_outputs(folder: Path) -> dict[str, list[str]]:
    """The files of every notebook that has written to `folder`."""
    return {path.stem: _read(path)[1] for path in sorted(folder.glob("*.json"))}


def judge(findings: dict[str, Finding]) -> list[dict[str, str]]:
    """One entry per claim, with its verdict."""
    entries = []
    for claim in paper_claims().values():
        finding = findings.get(claim.id)
        entries.append(
            {
                "id": claim.id,
                "place": claim.place,
                "about": claim.about,
                "paper": claim.paper,
                "computed": finding.text if finding else "",
                "method": claim.reason or (finding.method if finding else ""),
                "rule": "" if claim.reason else _rule_text(claim),
                "verdict": claim.verdict(finding),
            }
        )
    return entries


def _rule_text(claim: Claim) -> str:
    if claim.rule == "within":
        return f"within {claim.value[0]:.3g} to {claim.value[1]:.3g}"
    return claim.rule


def tally(entries: list[dict[str, str]]) -> dict[str, int]:
    """The number of claims with each verdict."""
    counts = Counter(entry["verdict"] for entry in entries)
    return {verdict: counts[verdict] for verdict in VERDICTS}


def rules_table() -> Table:
    """The rules in words."""
    return Table.of({"rule": name, "meaning": text} for name, (_, text) in RULES.items())


def claims_table(entries: list[dict[str, str]], verdict: str) -> Table:
    """The claims with one verdict."""
    columns = ["id", "place", "about", "paper", "computed", "method", "rule"]
    chosen = [entry for entry in entries if entry["verdict"] == verdict]
    columns = [column for column in columns if any(entry[column] for entry in chosen)]
    return Table.of({column: entry[column] for column in columns} for entry in chosen)


def claims_markdown(entries: list[dict[str, str]]) -> str:
    """The whole claims page, with disagreements first."""
    counts = tally(entries)
    parts = [
        "# The paper's claims\n",
        'The column "paper" is quoted from *Magic tricycles* (arXiv:2508.10714). The column '
        '"computed" is ours, and its method says whether it is stored or extrapolated.\n',
        Table.of([counts]).markdown(),
        "## Rules\n",
        rules_table().markdown(),
    ]
    for verdict in ("differs", "improved", "inconclusive", "reproduced", *VERDICTS[4:]):
        if counts[verdict]:
            parts += [f"## {verdict.capitalize()}\n", claims_table(entries, verdict).markdown()]
    return "\n".join(parts)


def _accepted_path() -> Path:
    return bundled("data", "accepted_verdicts.json")


def _verdicts(claims_json: Path) -> dict[str, str]:
    try:
        return {entry["id"]: entry["verdict"] for entry in json.loads(read_text(claims_json))}
    except (json.JSONDecodeError, KeyError, TypeError):
        raise ValueError(f"{claims_json} is not a claims.json from notebook 10") from None


def changed_verdicts(claims_json: Path) -> list[str]:
    """A line for each verdict in the file that is not the accepted one."""
    old, new = json.loads(read_text(_accepted_path()))["verdicts"], _verdicts(claims_json)
    return [
        f"{key}: {old.get(key, 'absent')} -> {new.get(key, 'absent')}"
        for key in {**old, **new}
        if old.get(key) != new.get(key)
    ]


def accept_verdicts(claims_json: Path) -> None:
    """Make the file's verdicts the accepted ones."""
    write_file(_accepted_path(), json_text({"format": FORMAT, "verdicts": _verdicts(claims_json)}))
