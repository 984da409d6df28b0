"""Notebook 10's widget, which finds claims by verdict, group, place and words."""

from collections.abc import Iterator
from dataclasses import replace

import ipywidgets

from tricycle_lib.paper.audit.lookup import Entries, matches, reason
from tricycle_lib.report.pages import Part
from tricycle_lib.report.tables import Table
from tricycle_lib.report.widgets import Explorer, wide

_ANY = "any"
_UNFOLDED = 12  # rows
_COLUMNS = ("place", "about", "paper", "computed", "verdict")


def explore_claims(entries: Entries) -> Explorer:
    """Filter the paper's claims by verdict, by group and by their words."""

    def view(verdict: str, group: str, words: str) -> Iterator[Part]:
        chosen = [
            entry
            for entry in entries
            if verdict in (_ANY, entry["verdict"])
            and group in (_ANY, entry["group"])
            and matches(entry, words)
        ]
        yield f"{len(chosen)} of {len(entries)} claims match."
        rows = [
            {key: entry[key] for key in _COLUMNS} | {"reason": reason(entry)} for entry in chosen
        ]
        if rows:
            table = Table.of(rows)
            yield replace(table, folded=max(0, len(rows) - _UNFOLDED))

    verdicts = [_ANY, *sorted({entry["verdict"] for entry in entries})]
    groups = [_ANY, *sorted({entry["group"] for entry in entries})]
    return Explorer(
        view,
        wide(ipywidgets.Dropdown, "verdict", options=verdicts),
        wide(ipywidgets.Dropdown, "group", options=groups),
        wide(ipywidgets.Text, "words", placeholder="such as: threshold, 48-6 or Fig. 3"),
    )
