"""A notebook's link to the outside: its profile, its files and its findings."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from tricycle_lib.decoders.counting import Counts
from tricycle_lib.paper.audit import claims
from tricycle_lib.paper.audit.reproduce import PROFILES
from tricycle_lib.paper.audit.verdicts import Finding
from tricycle_lib.paper.campaigns.plans import campaign
from tricycle_lib.plot.style import Picture
from tricycle_lib.report.tables import Table
from tricycle_lib.runtime.checks import one_of
from tricycle_lib.runtime.files import checkout, write_file


class Run:
    """One execution of a notebook. With an empty `out` it shows everything and writes nothing."""

    def __init__(
        self, notebook: str, profile: str = "stored", out: str = "", scheduler: str = ""
    ) -> None:
        self.notebook, self.scheduler = notebook, scheduler or None
        self.profile = one_of("profile", profile, PROFILES)
        self.out = Path(out) if out else None
        self.findings: dict[str, Finding] = {}
        self._files: dict[str, None] = {}

    @property
    def work(self) -> Path:
        """Where the fresh and paper profiles keep what they collect."""
        return (self.out or (checkout() or Path.cwd()) / "build" / self.profile) / "data"

    @property
    def source(self) -> str:
        """How captions describe results that are costly to compute."""
        return "stored" if self.profile == "stored" else "computed now"

    def counts(self, name: str) -> dict[Any, Counts]:
        """The counts of a campaign by experiment: stored and audited, or collected now."""
        return campaign(name).counts(self.profile, self.work, self.scheduler)

    def file(self, name: str, content: str | bytes) -> None:
        """Write one output file."""
        if self.out:
            write_file(self.out / name, content)
            self._files[name] = None

    def figure(self, name: str, figure: Picture) -> Picture:
        """Write a figure as PNG and PDF, and return it for display."""
        for kind in ("png", "pdf") if self.out else ():
            self.file(f"{name}.{kind}", figure.render(kind))
        return figure

    def table(self, name: str, table: Table) -> Table:
        """Write a table as Markdown, CSV and LaTeX, and return it for display."""
        for kind, text in (("md", table.markdown()), ("csv", table.csv()), ("tex", table.latex())):
            self.file(f"{name}.{kind}", text)
        return table

    def record(self, claim: str, value: Any, method: str, text: str | None = None) -> None:
        """Note what was computed for a claim.

        `value` is a number, text, a truth value, None if nothing was settled, or an interval: a
        pair or anything with `lower` and `upper`. `text` is how the claims table shows it.
        """
        known = claims.paper_claims().get(claim)
        if known is None or known.notebook != self.notebook[:2]:
            raise ValueError(f"data/paper_claims.toml gives {self.notebook} no claim {claim!r}")
        value = value.item() if isinstance(value, np.generic) else value
        plain = ("fails", "holds")[value] if isinstance(value, bool) else str(value)
        shown = plain if text is None else text
        if value is None or isinstance(value, str | bool):
            self.findings[claim] = Finding(shown, method, value)
            return
        if hasattr(value, "lower"):
            value = value.lower, value.upper
        elif not isinstance(value, tuple):
            value = value, value
        # Rounding keeps the last bits of floating-point libraries out of the committed files.
        lower, upper = (
            None if x is None or math.isinf(x) else float(x if x % 1 == 0 else f"{x:.5g}")
            for x in value
        )
        self.findings[claim] = Finding(shown, method, None, lower, upper)

    def finish(self) -> Table:
        """Write the findings, and return how many of this notebook's claims got each verdict."""
        if self.out:
            path = self.out / "findings" / f"{self.notebook}.json"
            claims.write_findings(path, self.findings, list(self._files))
        entries = [entry for entry in claims.judge(self.findings) if entry["id"] in self.findings]
        counts = {verdict: count for verdict, count in claims.tally(entries).items() if count}
        return Table.of([counts], "This notebook's claims, by verdict. Notebook 10 lists them.")

    def all_claims(self) -> list[dict[str, str]]:
        """Every claim, judged on the findings in `out`, or else on the committed ones."""
        folder = self.out or (checkout() or Path.cwd()) / "figures"
        return claims.judge(claims.read_findings(folder / "findings"))
