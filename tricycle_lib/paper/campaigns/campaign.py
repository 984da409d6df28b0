"""A figure's experiments, and where each profile gets their counts."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from tricycle_lib.decoders.counting import Counts
from tricycle_lib.runtime.files import bundled
from tricycle_lib.runtime.progress import say
from tricycle_lib.sampling.engine import Goal, pursue
from tricycle_lib.sampling.experiment import Experiment
from tricycle_lib.sampling.rare import Enumeration
from tricycle_lib.sampling.resampling import audit
from tricycle_lib.sampling.store import Store

_GOAL, _PAPER_GOAL = Goal(10**6, 100), Goal(10**7, 1000)


@dataclass(frozen=True)
class Campaign:
    """A named set of experiments.

    Attributes:
        name: Also the name of its store.
        experiments: Builds the experiments.
        goal: When one has enough shots for `data/`.
        paper_goal: When one has enough in the paper profile; None if every profile reads `data/`.
        audit_seconds: The processor time of the check against a fresh sample.
        costly: Builds further experiments, which the fresh profile skips and `data/` may lack.
        audited: Check only this many first experiments, where the rest are slow to set up.
        fixed: Builds a number of shots for each experiment, which then holds in every profile.
        seed: The seed of the counts in `data/`.
        own_goals: Builds the goals for `data/` of experiments that do not take `goal`.
    """

    name: str
    experiments: Callable[[], list[Experiment]]
    goal: Goal = _GOAL
    paper_goal: Goal | None = _PAPER_GOAL
    audit_seconds: float = 4
    costly: Callable[[], list[Experiment]] = list
    audited: int | None = None
    fixed: Callable[[], dict[Experiment, int]] | None = None
    seed: int = 0
    own_goals: Callable[[], dict[Experiment, Goal]] = dict

    @property
    def stored(self) -> Path:
        """The store in `data/`."""
        return bundled("data", "counts", f"{self.name}.csv")

    @property
    def command(self) -> str:
        """The command that fills the store."""
        return f"python -m tricycle_lib.maintain counts {self.name}"

    def goals(self, profile: str = "stored") -> dict[Experiment, Goal]:
        """Each experiment of a profile, and when it has enough shots."""
        if self.fixed:
            return {experiment: Goal(shots) for experiment, shots in self.fixed().items()}
        experiments = self.experiments() + ([] if profile == "fresh" else self.costly())
        goal, own = self.goal, self.own_goals()
        if profile == "paper" and self.paper_goal:
            goal, own = self.paper_goal, {}
        return {e: Goal(1) if isinstance(e, Enumeration) else own.get(e, goal) for e in experiments}

    def stored_counts(self) -> dict[Experiment, Counts]:
        """The counts in `data/`; an error if they do not cover the experiments."""
        totals, experiments = Store(self.stored).totals(), self.experiments()
        if missing := [e for e in experiments if e.id not in totals]:
            raise ValueError(
                f"{self.stored} has no counts for {len(missing)} of {len(experiments)} "
                f"experiments, such as {missing[0]}; run `{self.command}`"
            )
        return {
            experiment: totals[experiment.id]
            for experiment in [*experiments, *self.costly()]
            if experiment.id in totals
        }

    def estimate(self) -> float:
        """The processor seconds of the paper profile, judged from the stored counts."""
        if self.paper_goal is None:
            return 0
        totals = Store(self.stored).totals()
        pairs = ((totals[e.id], goal) for e, goal in self.goals("paper").items() if e.id in totals)
        return sum((c.shots + goal.shots_left(c)) * c.seconds / c.shots for c, goal in pairs)

    def counts(
        self,
        profile: str,
        folder: Path,
        scheduler: str | None = None,
        time_limit: float | None = None,
    ) -> dict[Experiment, Counts]:
        """The counts for one profile; new ones go to `folder`, and resume from it."""
        if profile == "stored":
            counts = self.stored_counts()
            remedy = f"delete {self.stored} and run `{self.command}`"
            fresh = audit(dict(list(counts.items())[: self.audited]), self.audit_seconds, remedy)
            if fresh:
                say(
                    f"{self.name}: {sum(fresh.values()):,} fresh shots of {len(fresh)} of its "
                    f"{len(counts)} experiments agree with the stored counts."
                )
            return counts
        return pursue(
            {e: goal for e, goal in self.goals(profile).items() if e.available},
            time_limit=time_limit,
            store=folder / f"{self.name}.csv",
            seed=1,
            scheduler=scheduler,
            command=f"tricycle reproduce --profile {profile}",
            warn=False,
        )
