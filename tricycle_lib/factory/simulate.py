"""One call that simulates a factory and sums it up."""

import math
from dataclasses import dataclass, replace
from typing import Any

from tricycle_lib.codes.quadcycle import QuadcycleCode
from tricycle_lib.codes.tricycle import TricycleCode
from tricycle_lib.decoders.counting import Counts
from tricycle_lib.decoders.presets import Decoder
from tricycle_lib.factory.cost import Cost, Costed, cost_of, machine_size
from tricycle_lib.factory.experiment import FactoryExperiment
from tricycle_lib.factory.factory import Factory
from tricycle_lib.runtime.checks import whole
from tricycle_lib.runtime.files import PathLike
from tricycle_lib.runtime.interrupts import stoppable
from tricycle_lib.runtime.work import Deadline
from tricycle_lib.sampling.engine import Goal, pursue
from tricycle_lib.sampling.experiment import Experiment
from tricycle_lib.sampling.statistics import Rate, acceptance, binomial_rate, failure_rate
from tricycle_lib.simulator.judge import CAUSES
from tricycle_lib.simulator.shots import ONE_STATE


def measured(rate: Rate) -> Rate:
    """The same rate, with NaN for its value if it rests on no trial."""
    return rate if rate.trials else replace(rate, value=math.nan)


@dataclass(frozen=True, eq=False, repr=False)
class FactoryResult(Costed):
    """The sampled output of a factory.

    Attributes:
        factory: What was simulated.
        counts: The shots that tested all CCZ states together, or with an ideal gauge the whole
            hypergraph state.
        state_counts: Shots that each tested one CCZ state.
        cost: That of one CCZ state.
        causes: With a decoder, the infidelity that is due to "X", "Z" and "CZ" errors.
    """

    factory: Factory
    counts: Counts
    state_counts: Counts
    cost: Cost
    causes: dict[str, Rate]

    @property
    def shots(self) -> int:
        """The number of attempts."""
        return self.counts.shots

    @property
    def accepted(self) -> int:
        """The number of attempts that were kept."""
        return self.counts.accepted

    @property
    def infidelity(self) -> float:
        """The infidelity of all that a kept attempt holds; NaN if none was kept."""
        return self.counts.errors / self.accepted if self.accepted else math.nan

    @property
    def rates(self) -> dict[str, Rate]:
        """The acceptance and both infidelities, with their counts and 95% intervals."""
        return {
            "acceptance": measured(acceptance(self.counts)),
            "infidelity": measured(failure_rate(self.counts)),
            "state_infidelity": measured(failure_rate(self.state_counts)),
        }

    def __repr__(self) -> str:
        kept, infidelity, per_state = self.rates.values()
        causes = ", ".join(f"{rate.events} by {name}" for name, rate in self.causes.items())
        assumed = ", assuming gauge qubits ideally in |0>" if self.factory.gauge == "ideal" else ""
        lines = [
            str(self.factory),
            f"acceptance: {kept}",
            f"infidelity: {infidelity}; {causes} errors" if causes else f"infidelity: {infidelity}",
            f"per CCZ state{assumed}: {per_state}",
            f"cost: {self.cost}",
        ]
        return "\n".join(lines)


def _worth_a_pool(experiment: FactoryExperiment) -> int:
    """The shots from which worker processes repay their start."""
    if experiment.mode == "correct":
        return 1000
    return 10**6 if experiment.decoder else 10**8


@stoppable
def simulate_factory(
    code: TricycleCode | QuadcycleCode | Factory | str,
    p: float | None = None,
    shots: int = 10_000,
    mode: str = "detect",
    seed: int = 0,
    *,
    qubits: int | None = None,
    decoder: Decoder | str | None = None,
    max_score: float | None = None,
    time_limit: float | None = None,
    store: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    **protocol: Any,
) -> FactoryResult:
    """Simulate a whole factory exactly, from |+> to the magic state, by plain shots.

    Args:
        code: The code of each of the three blocks, or a `Factory`, which any options then change.
        p: The noise of every operation; 0.001 unless `noise` or a `Factory` is given.
        shots: The number of attempts.
        mode: "detect" aborts where the protocol says so. "correct" never aborts and decodes
            everything, and takes the undelivered protocol.
        seed: Decides the faults.
        qubits: The size of the machine, for the cost. By default that is for perfect packing.
        decoder: "mle" (the default), "bposd" or "bplsd".
        max_score: For "bplsd": abort a shot if one of its cluster scores is higher.
        time_limit: Seconds, or None for no limit.
        store: A file that keeps the counts, and from which a run resumes.
        workers: Processes; by default one per core.
        scheduler: The address of a Dask cluster to use instead.
        protocol: The other arguments of `Factory`, such as `noise`, `schedule` or `deliver`.

    Returns:
        The `shots`, how many were `accepted`, their `infidelity`, all `rates` with intervals, and
        the `qubit_layers_per_state`.

    >>> import tricycle_lib as tl
    >>> result = tl.simulate_factory(tl.published_codes["27-3"], p=0, shots=100)
    >>> result.shots, result.accepted, result.infidelity
    (100, 100, 0.0)
    """
    deadline = Deadline(time_limit)
    goal = Goal(whole("shots", shots, 1))
    if p is not None:
        protocol["p"] = p
    with deadline.setting_up():
        if isinstance(code, Factory):
            factory = code.changed(**protocol) if protocol else code
        else:
            if protocol.get("noise") is None:
                protocol.setdefault("p", 1e-3)
            factory = Factory(code, **protocol)
        settings: dict[str, Any] = {"decoder": decoder, "max_score": max_score}
        together = FactoryExperiment(factory, mode, **settings)
        factory = factory.in_mode(together.mode)
        qubits = machine_size(factory, qubits)
        goals: dict[Experiment, Goal] = {together: goal}  # its id takes the searches for its parts
        if not (together.decoder and together.has_plain_states):
            goals[FactoryExperiment(factory, mode, per_state=True, **settings)] = goal
    if workers is None and goal.shots < _worth_a_pool(together):
        workers = 1
    totals = pursue(
        goals,
        time_limit=None if time_limit is None else deadline.left,
        store=store,
        seed=seed,
        workers=workers,
        scheduler=scheduler,
        command="tricycle_lib.simulate_factory",
    )
    counts, *apart = totals.values()
    one_state = (
        apart[0] if apart else Counts(counts.shots, counts.extra[ONE_STATE], counts.discards)
    )
    causes = {}
    for name in CAUSES if together.decoder else ():
        causes[name] = measured(binomial_rate(counts.extra[f"errors,{name}"], counts.accepted))
    return FactoryResult(factory, counts, one_state, cost_of(factory, counts, qubits), causes)
