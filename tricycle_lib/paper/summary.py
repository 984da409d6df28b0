"""Notebook 10: all claims together, and the page that sums them up."""

from tricycle_lib.paper.audit.claims import paper_claims, tally, tally_by_group
from tricycle_lib.paper.audit.lookup import ORDER, REMARKS, Entries, reason
from tricycle_lib.paper.audit.run import Run
from tricycle_lib.paper.audit.verdicts import RULES, VERDICTS
from tricycle_lib.report.tables import Table, markdown_text
from tricycle_lib.runtime.files import json_text

_VERSION = (
    "We audit *Magic tricycles* as arXiv:2508.10714v2. We have not seen its journal version, "
    "Phys. Rev. X 16, 021014 (2026), which may differ."
)


def verdict_table(entries: Entries) -> Table:
    """What each verdict that occurs means."""
    occurring = (verdict for verdict, count in tally(entries).items() if count)
    return Table.of({"verdict": verdict, "meaning": VERDICTS[verdict]} for verdict in occurring)


def tally_table(entries: Entries) -> Table:
    """The number of claims by group and verdict."""
    caption = "A cell of a table counts as a claim, so the groups are not of equal weight."
    return Table.of(tally_by_group(entries), caption)


def headline_table(entries: Entries) -> Table:
    """The paper's main numbers beside ours."""
    chosen = (entry for entry in entries if paper_claims()[entry["id"]].headline)
    return Table.of(
        {"claim": e["about"], "paper": e["paper"], "ours": e["computed"], "verdict": e["verdict"]}
        for e in chosen
    )


def rules_table() -> Table:
    """The rules in words."""
    return Table.of({"rule": name, "meaning": text} for name, (_, text) in RULES.items())


def claims_table(entries: Entries, verdict: str) -> Table:
    """The claims with one verdict, without the columns that are empty for all of them."""
    chosen = [entry for entry in entries if entry["verdict"] == verdict]
    left_out = {"verdict", "group"} | ({"why no more"} if verdict != "consistent" else set())
    columns = [c for c in entries[0] if c not in left_out and any(entry[c] for entry in chosen)]
    return Table.of({column: entry[column] for column in columns} for entry in chosen)


def short_table(entries: Entries, verdict: str) -> Table:
    """The same claims in columns that fit a page: what was said, what we get, and one remark."""
    columns = ["place", "about", "paper", "computed", *REMARKS.get(verdict, ())]
    return Table.of({c: e[c] for c in columns} for e in entries if e["verdict"] == verdict)


def errors(entries: Entries) -> list[str]:
    """A sentence or two for each error behind the claims that differ."""
    return list(dict.fromkeys(reason(entry) for entry in entries if entry["verdict"] == "differs"))


def write(run: Run, entries: Entries) -> None:
    """Write `claims.json` and `claims.md`."""
    parts = [
        "# The paper's claims\n",
        f"{_VERSION}\n",
        headline_table(entries).markdown(),
        tally_table(entries).markdown(),
        "The claims that differ come from these errors:\n",
        "".join(f"- {markdown_text(error)}\n" for error in errors(entries)),
        "What we found beyond the paper is in [a table of its own](beyond/own_findings.md).\n",
        "## Verdicts and rules\n",
        'The column "paper" is quoted. The column "computed" is ours, and its method says whether '
        "it is stored or extrapolated. Brackets are 95% intervals.\n",
        verdict_table(entries).markdown(),
        rules_table().markdown(),
    ]
    for verdict in (verdict for verdict in ORDER if tally(entries)[verdict]):
        parts += [f"## {verdict.capitalize()}\n", claims_table(entries, verdict).markdown()]
    run.file("claims.json", json_text(entries))
    run.file("claims.md", "\n".join(parts))
