"""The experiments behind each noise figure, and where each profile gets their counts."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from tricycle_lib.codes.catalog import paper_codes
from tricycle_lib.collection.audit import audit
from tricycle_lib.collection.engine import Goal, pursue
from tricycle_lib.collection.store import Store
from tricycle_lib.experiments.base import Counts, Experiment
from tricycle_lib.experiments.memory import MemoryExperiment
from tricycle_lib.runtime.checks import one_of
from tricycle_lib.runtime.files import bundled
from tricycle_lib.runtime.work import duration


@dataclass(frozen=True)
class Campaign:
    """A named set of experiments.

    Attributes:
        name: Also the name of its store.
        experiments: Builds the experiments.
        goal: When one has enough shots for `data/`.
        paper_goal: When one has enough in the paper profile.
        fresh_seconds: The time that the fresh profile spends on all of them.
        audit_seconds: The processor time of the check against a fresh sample.
    """

    name: str
    experiments: Callable[[], list[Experiment]]
    goal: Goal
    paper_goal: Goal
    fresh_seconds: float = 120
    audit_seconds: float = 10

    @property
    def stored(self) -> Path:
        """The store in `data/`."""
        return bundled("data", "counts", f"{self.name}.csv")

    @property
    def command(self) -> str:
        """The command that fills the store."""
        return f"tricycle collect {self.name}"

    def stored_counts(self) -> dict[Experiment, Counts]:
        """The counts in `data/`; an error if they do not cover the experiments."""
        totals, experiments = Store(self.stored).totals(), self.experiments()
        if missing := [e for e in experiments if e.id not in totals]:
            raise ValueError(
                f"{self.stored} has no counts for {len(missing)} of {len(experiments)} "
                f"experiments, such as {missing[0].recipe()}; run `{self.command}`"
            )
        return {experiment: totals[experiment.id] for experiment in experiments}

    def estimate(self) -> float:
        """The processor seconds of the paper profile, judged from the stored counts."""
        return sum(
            (c.shots + self.paper_goal.shots_left(c)) * c.seconds / c.shots
            for c in self.stored_counts().values()
        )

    def counts(self, profile: str, folder: Path) -> dict[Experiment, Counts]:
        """The counts for one profile; new ones go to `folder`, and resume from it."""
        if profile == "stored":
            counts = self.stored_counts()
            remedy = f"delete {self.stored} and run `{self.command}`"
            shots = audit(counts, self.audit_seconds, remedy)
            print(f"The stored counts of {self.name} agree with {shots:,} fresh shots.")
            return counts
        if profile == "paper":
            print(f"{self.name}: about {duration(self.estimate())} of processor time")
        return pursue(
            dict.fromkeys(self.experiments(), self.goal if profile == "fresh" else self.paper_goal),
            time_limit=self.fresh_seconds if profile == "fresh" else None,
            store=folder / f"{self.name}.csv",
            seed=1,
            command=f"tricycle reproduce --profile {profile}",
        )


def _bposd() -> list[Experiment]:
    return [
        MemoryExperiment(paper_codes["48-6"], rounds=4, p=p, decoder="bposd")
        for p in (0.0005, 0.001, 0.002, 0.003, 0.005)
    ]


def _detection() -> list[Experiment]:
    return [
        MemoryExperiment(paper_codes["48-6"], rounds=4, p=p, decoder=None)
        for p in (0.0005, 0.001, 0.002, 0.003, 0.005)
    ]


CAMPAIGNS = {
    campaign.name: campaign
    for campaign in (
        Campaign("bposd", _bposd, Goal(10**6, 100), Goal(10**8, 1000)),
        Campaign("detection", _detection, Goal(2 * 10**6), Goal(10**9), 20, 2),
    )
}


def campaign(name: str) -> Campaign:
    """The campaign of this name."""
    return CAMPAIGNS[one_of("campaign", name, CAMPAIGNS)]
