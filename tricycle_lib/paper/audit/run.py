"""The run of one of the paper's notebooks, which also collects its findings."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from tricycle_lib.decoders.counting import Counts
from tricycle_lib.paper.audit import claims
from tricycle_lib.paper.audit.verdicts import Finding
from tricycle_lib.paper.campaigns.trials import TRIALS, goals_of
from tricycle_lib.report import run as library
from tricycle_lib.report.tables import Table
from tricycle_lib.runtime.checks import listing
from tricycle_lib.runtime.files import checkout
from tricycle_lib.runtime.progress import say
from tricycle_lib.sampling.experiment import Experiment
from tricycle_lib.sampling.statistics import Rate

_OF_THE_PAPER = ("fig", "table", "claims", "atom_moves")
_FOLDED = ("reproduced", "consistent", "not checkable")  # verdicts that are no news


class Run(library.Run):
    """`tl.Run` for a notebook with claims. What it writes into `figures/` is never sampled now."""

    def __init__(self, notebook: str, *options: Any, **named: Any) -> None:
        super().__init__(*options, **named)
        self.notebook = notebook
        self.findings: dict[str, Finding] = {}
        self._own: list[dict[str, str]] = []
        self._files: dict[str, None] = {}
        self._trials: dict[str, dict[Experiment, Counts]] = {}
        if self.is_adjusted and self.out and self.out.resolve().name == "figures":
            self.out = self.out.resolve().parent / "build" / "adjusted"
            say(f"With other rates, shots or another decoder, the files go to {self.out}.")

    def _read(self, name: str, goals: library.Goals) -> dict[Experiment, Counts]:
        found = super()._read(name, goals)
        missing = [each for each in goals if each not in found]
        if missing and self.out and not self.is_adjusted:
            raise ValueError(
                f"{library.stored_path(name)} has no counts for {len(missing)} of {len(goals)} "
                f"experiments, such as {missing[0]}; run `{library.filling_command(name)}`"
            )
        return found

    def trial_counts(self, store: str) -> dict[Experiment, Counts]:
        """The counts of the fixed trials in one store. Every profile asks for the same shots."""
        if store not in self._trials:
            self._trials[store] = self.reach(store, goals_of(store))
        return self._trials[store]

    def file(self, name: str, content: str | bytes) -> None:
        """Write one file. What is no item of the paper goes into `beyond`, without LaTeX."""
        if not name.startswith(_OF_THE_PAPER):
            if name.endswith(".tex"):
                return
            name = f"beyond/{name}"
        super().file(name, content)
        self._files[name] = None

    @staticmethod
    @contextmanager
    def explaining() -> Iterator[None]:
        """Print why a call does not apply to the reader's code, and let the notebook go on."""
        try:
            yield
        except ValueError as error:
            print(f"Not for this code: {error}.")

    def claim(self, key: str) -> claims.Claim:
        """One of this notebook's claims."""
        known = claims.paper_claims().get(key)
        if known is None or known.notebook != self.notebook[:2]:
            raise ValueError(f"data/paper_claims.toml gives {self.notebook} no claim {key!r}")
        return known

    def record(
        self, claim: str, value: Any, method: str, text: str | None = None, **details: Any
    ) -> None:
        """Note what was computed for a claim, other than by sampling.

        `value` is a number, text, a truth value, None if nothing was settled, or bounds: a pair or
        anything with `lower` and `upper`. `text` is how the claims table shows it, and `details`
        are further fields of a `Finding`.
        """
        if self.claim(claim).reason:
            raise ValueError(f"{claim} is not checkable, so it takes only an indication")
        if isinstance(value, Rate) or claim in TRIALS:
            raise ValueError(f"a sampled value settles {claim} only through a trial fixed before")
        self.findings[claim] = Finding.of(value, method, text, **details)

    def indicate(self, claim: str, text: str, method: str, *, stand_in: bool = False) -> None:
        """Put a result of ours beside a claim that is not checkable."""
        if not self.claim(claim).reason:
            raise ValueError(f"{claim} is checkable, so it takes a finding and not an indication")
        self.findings[claim] = Finding(text, method, stand_in=stand_in or None)

    def note(self, question: str, answer: str, method: str) -> None:
        """Note the result of an experiment that the paper did not run. It gets no verdict."""
        self._own = [entry for entry in self._own if entry["question"] != question]
        self._own.append({"question": question, "answer": answer, "method": method})

    def verdicts(self, *prefixes: str) -> Table:
        """The claims found so far whose ids begin with one of these, with their verdicts."""
        return Table.of(
            {column: entry[column] for column in ("about", "paper", "computed", "verdict")}
            for entry in claims.judge(self.findings)
            if entry["id"] in self.findings and entry["id"].startswith(prefixes)
        )

    def finish(self) -> Table:
        """Write the findings, and return this notebook's claims with the exceptions first."""
        if self.out:
            results = claims.Results(self.findings, self._own, list(self._files))
            results.write(self.out / "findings" / f"{self.notebook}.json")
        entries = [entry for entry in claims.judge(self.findings) if entry["id"] in self.findings]
        counts = {verdict: count for verdict, count in claims.tally(entries).items() if count}
        summary = listing(f"{count} {verdict}" for verdict, count in counts.items())
        caption = f"This notebook's claims: {summary}." if counts else "No claim is checked here."
        table = self.verdicts("")
        rows = sorted(table.rows, key=lambda row: row[-1] in _FOLDED)
        folded = sum(row[-1] in _FOLDED for row in rows)
        return Table(table.header, tuple(rows), caption, folded)

    @property
    def _results(self) -> Path:
        return (self.out or (checkout() or Path.cwd()) / "figures") / "findings"

    def all_claims(self) -> list[dict[str, str]]:
        """Every claim, judged on the findings in `out`, or else on the committed ones."""
        return claims.judge(claims.read_findings(self._results))

    def all_own_findings(self) -> list[dict[str, str]]:
        """Every notebook's results beyond the paper, from the same place."""
        results = claims.read_results(self._results)
        return [{"notebook": name[:2]} | own for name, each in results.items() for own in each.own]
