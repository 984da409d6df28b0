"""Looking up a claim: where in the paper it stands, and why it has its verdict."""

import re

from tricycle_lib.paper.audit.claims import paper_claims, paper_errors

Entry = dict[str, str]
Entries = list[Entry]

# The verdicts, from the most to the least newsworthy.
ORDER = (
    "differs",
    "slip",
    "improved",
    "inconclusive",
    "not checkable",
    "consistent",
    "reproduced",
    "pending",
)
# The columns of an entry that explain each verdict.
REMARKS = {
    "differs": ["other readings"],
    "slip": ["mended"],
    "consistent": ["why no more"],
    "inconclusive": ["left open", "other readings"],
    "not checkable": ["left open"],
}

_NUMBER = r"\d+(?:\.\d+)*[a-z]?\b"
# Such as "fig. 4a", "figure 4", "tables 1, 2" or "app. g", in text without capitals.
_PLACE = re.compile(
    r"\b(?P<kind>fig(?:ure)?|table|sec(?:tion)?|app(?:endix)?)s?"
    rf"(?:\.?\s*(?P<numbers>{_NUMBER}(?:\s*,\s*{_NUMBER})*)|[.\s]+(?P<letter>[a-z])\b)"
)


def places(text: str) -> set[tuple[str, str]]:
    """The figures, tables, sections and appendices that a text names."""
    return {
        (found["kind"][:3], label.strip())
        for found in _PLACE.finditer(text.casefold())
        for label in (found["numbers"] or found["letter"]).split(",")
    }


def wholes(text: str) -> set[tuple[str, str]]:
    """The places that a text names, and those that they are part of: Fig. 4 for Fig. 4a."""
    return {
        (kind, label[:end])
        for kind, label in places(text)
        for end in range(1, len(label) + 1)
        if not label[end : end + 1].isdigit()
    }


def matches(entry: Entry, words: str) -> bool:
    """Whether a claim is at every place that the words name, and has all the other words."""
    if not places(words) <= wholes(entry["place"]):
        return False
    text = " ".join([*entry.values(), reason(entry)]).casefold()
    return all(word in text for word in _PLACE.sub(" ", words.casefold()).split())


def reason(entry: Entry) -> str:
    """Why a claim has its verdict: the error behind it, a remark, or else our method."""
    if entry["verdict"] == "differs":
        claim = paper_claims()[entry["id"]]
        unexplained = f"{claim.about}: the paper has {claim.paper}, and we get {entry['computed']}."
        return paper_errors().get(claim.error, unexplained)
    columns = [column for column in REMARKS.get(entry["verdict"], ()) if entry[column]]
    if entry["verdict"] == "inconclusive":
        remarks = [f"{column.capitalize()}: {entry[column].rstrip('.')}." for column in columns]
    else:
        remarks = [entry[column] for column in columns]
    return " ".join(remarks) or entry["method"]
