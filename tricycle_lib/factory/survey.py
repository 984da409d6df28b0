"""Factories computed afresh, cheapest first, until none is left that could be a cheaper answer.

Each worker takes one factory, so that its set-up is paid once. It leaves its evidence in a file
after every step, so nothing is lost when the workers are killed. A factory whose interval still
holds the target gets further turns of more effort, once every other that matters has had as many.
"""

import math
import pickle
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from tricycle_lib.decoders.counting import Counts
from tricycle_lib.factory.block import prepared
from tricycle_lib.factory.cost import cost_of
from tricycle_lib.factory.experiment import FactoryExperiment
from tricycle_lib.factory.factory import Factory
from tricycle_lib.runtime.files import PathLike
from tricycle_lib.runtime.pool import worker_pool
from tricycle_lib.runtime.progress import Progress
from tricycle_lib.runtime.work import Deadline, OutOfTime
from tricycle_lib.sampling.engine import Goal, pursue
from tricycle_lib.sampling.statistics import Rate, acceptance, binomial_rate
from tricycle_lib.simulator.evidence import ENOUGH_FAILURES, USUAL, Effort, Evidence, gather

_TURNS = 3
_FIRST_SHOTS = 2**12
_SHOTS = 2**18  # the most before the list, unless more would show enough failures
_COST_SHOTS = 2**21  # the most for the usual number of kept ones
_MOST_SHOTS = 2**30
_GROWTH = 4  # of the effort, from one turn to the next
_SHARP = 0.25  # the lower limit over the upper
_CLEARLY = 3
_FEWEST_KEPT = 400  # for a cost within 10%, where the usual number would take too many shots


@dataclass(eq=False)
class Candidate:
    """A factory that fits the machine, and what is known of it so far.

    Attributes:
        name: That of its output code.
        factory: With the machine's noise.
        qubits: Those of the machine.
        target: The greatest infidelity of one state.
        is_assured: Whether it is known from elsewhere to meet the target.
        evidence: None until its first shots are done.
        floor: A lower limit on its cost.
        price: Its cost once it is shown to meet the target, and until then infinite.
        is_hopeless: Whether its blocks pass too rarely for the cost to be measured.
        turns: How many it has finished.
    """

    name: str
    factory: Factory
    qubits: int
    target: float
    is_assured: bool = False
    evidence: Evidence | None = None
    floor: float = 0.0
    price: float = math.inf
    is_hopeless: bool = False
    turns: int = 0

    def __post_init__(self) -> None:
        self.floor = _least_cost(self.factory, Counts(), self.qubits)

    def learn(self, evidence: Evidence) -> None:
        """Take the latest plain shots, with the list and trials that give the sharpest interval."""
        earlier = replace(self.evidence or evidence, plain=evidence.plain)
        evidence = max(evidence, earlier, Evidence(evidence.plain), key=_sharpness)
        self.evidence = evidence
        self.floor = _least_cost(self.factory, evidence.plain, self.qubits)
        passing = _passing(self.factory, evidence.plain).values()
        self.is_hopeless = math.prod(x.upper for x in passing) * _MOST_SHOTS < _FEWEST_KEPT
        self.price = math.inf
        if evidence.plain.accepted and self.is_met:
            self.price = cost_of(self.factory, evidence.plain, self.qubits).qubit_layers.value

    @property
    def is_met(self) -> bool:
        """Whether the interval of its infidelity lies at or below the target."""
        is_shown = self.evidence is not None and self.evidence.one_state.upper <= self.target
        return is_shown or self.is_assured

    @property
    def is_missed(self) -> bool:
        """Whether it lies above. A wide one must lie well above, since it is looked at so often."""
        margin = _CLEARLY if self.is_blurred else 1
        return self.evidence is not None and self.evidence.one_state.lower > margin * self.target

    @property
    def is_decided(self) -> bool:
        """Whether it does either."""
        return self.is_met or self.is_missed

    @property
    def is_blurred(self) -> bool:
        """Whether that interval is too wide to say how close it comes."""
        return self.evidence is None or _sharpness(self.evidence) < _SHARP

    def wants_a_turn(self, bar: float) -> bool:
        """One that missed gets a second only while none meets the target, to find the closest."""
        turns = 1 if self.is_decided else _TURNS
        if self.is_missed and self.is_blurred and math.isinf(bar):
            turns = 2
        return self.turns < turns and self.floor <= bar and not self.is_hopeless


def _sharpness(evidence: Evidence) -> float:
    _, lower, upper = evidence.one_state
    return lower / upper if upper else 1.0


def _passing(factory: Factory, plain: Counts) -> dict[str, Rate]:
    """How often each block passes alone, by its label in the counts."""
    labels = map(prepared, range(len(factory.written().blocks)))
    return {x: binomial_rate(plain.extra[x], plain.extra["preparations"]) for x in labels}


def _least_cost(factory: Factory, plain: Counts, qubits: int) -> float:
    """The cost if each block passes, and joined blocks are kept, as often as the counts allow."""
    passing = _passing(factory, plain)
    trials = plain.extra["preparations"] or 1
    passed = Counter({label: math.ceil(rate.upper * trials) for label, rate in passing.items()})
    share = math.prod(count / trials for count in passed.values())
    passed["preparations"] = trials
    if_all_are_kept = cost_of(factory, Counts(1, extra=passed), qubits).qubit_layers.value / share
    joined = math.prod(rate.lower for rate in passing.values())
    return if_all_are_kept * max(1.0, joined / acceptance(plain).upper)


class _Desk:
    """The files by which a worker hands in its evidence, and is told to stop."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.stop = folder / "stop"
        self._news = folder / "evidence"
        folder.mkdir()

    def put(self, evidence: Evidence) -> None:
        draft = self.folder / "draft"
        draft.write_bytes(pickle.dumps(evidence))
        draft.replace(self._news)

    def take(self) -> Evidence | None:
        """The evidence that was put last, unless it was taken before."""
        if not self._news.exists():
            return None
        evidence: Evidence = pickle.loads(self._news.replace(self.folder / "taken").read_bytes())
        return evidence


def _turn(candidate: Candidate, bar: float, desk: _Desk, options: dict[str, Any]) -> None:
    """Some plain shots, then the rare failures, and last the cost if the target may be met.

    It ends as soon as the target is missed, or the cost is above the `bar`.
    """
    experiment = FactoryExperiment(candidate.factory)
    more = 1 if candidate.is_missed else _GROWTH**candidate.turns
    evidence = candidate.evidence or Evidence(Counts())

    def is_out(own: Evidence) -> bool:
        candidate.learn(own)
        desk.put(candidate.evidence or own)
        is_costly = candidate.is_hopeless or candidate.floor > bar or desk.stop.exists()
        return is_costly or (candidate.is_missed and not (candidate.turns and candidate.is_blurred))

    def is_enough(own: Evidence) -> bool:
        return is_out(own) or (candidate.is_met and not candidate.is_blurred)

    def sampled(own: Evidence, kept: int, most: int) -> Evidence:
        while own.plain.accepted < kept and own.plain.shots < most and not is_out(own):
            goal = Goal(min(most, max(_FIRST_SHOTS, 2 * own.plain.shots)))
            own = replace(own, plain=pursue({experiment: goal}, **options)[experiment])
        return own

    evidence = sampled(evidence, USUAL.kept, _SHOTS)
    most = _SHOTS * more**2
    if acceptance(evidence.plain).value * most * candidate.target >= ENOUGH_FAILURES:
        evidence = sampled(evidence, math.ceil(more * ENOUGH_FAILURES / candidate.target), most)
    if is_out(evidence):
        return
    effort = Effort(0, USUAL.sets * more, USUAL.margin / more, USUAL.patience * more)
    evidence = gather(experiment, _COST_SHOTS * more, Deadline(), effort, is_enough, **options)
    for kept, most in ((USUAL.kept, _COST_SHOTS), (_FEWEST_KEPT, _MOST_SHOTS)):
        if not is_out(evidence) and candidate.is_met:
            evidence = sampled(evidence, kept, most)


def still_open(candidates: list[Candidate], bar: float) -> list[Candidate]:
    """Those that are not finished and may cost no more than the `bar`, the most urgent first."""
    wanted = [each for each in candidates if each.wants_a_turn(bar)]
    return sorted(wanted, key=lambda each: (each.turns, each.floor))


def survey(
    candidates: list[Candidate],
    bar: float,
    deadline: Deadline,
    *,
    store: PathLike | None,
    seed: int,
    workers: int | None,
) -> None:
    """Add to the candidates' evidence. Nothing that costs more than the `bar` is of interest."""
    desks: dict[Candidate, _Desk] = {}
    running: set[Candidate] = set()
    with (
        TemporaryDirectory() as folder,
        suppress(OutOfTime),
        worker_pool(workers, deadline=deadline) as pool,
        Progress("designing") as report,
    ):
        for place, each in enumerate(candidates):
            desks[each] = _Desk(Path(folder, str(place)))
        wanted = still_open(candidates, bar)
        least = bar
        while wanted and not deadline.passed:
            waiting = [each for each in wanted if each not in running]
            if waiting and pool.has_room:
                each = waiting[0]
                options = {"seed": seed, "workers": 1, "progress": False}
                own = {"store": store or desks[each].folder / "counts.csv"}
                own["command"] = "tricycle_lib.design_factory"
                running.add(each)
                desks[each].stop.unlink(missing_ok=True)
                pool.submit(each.name, _turn, each, least, desks[each], options | own)
            ended = [name for name, _ in pool.results(deadline)]
            for each in list(running):
                evidence = desks[each].take()
                if evidence:
                    each.learn(evidence)
                if each.name in ended:
                    running.remove(each)
                    each.turns += 1
            least = min(bar, *(each.price for each in candidates))
            wanted = still_open(candidates, least)
            for each in running.difference(wanted):
                desks[each].stop.touch()
            names = ", ".join(each.name for each in wanted if each in running)
            report(1 - len(wanted) / len(candidates), names)
