"""One call for a factory's cost, and for an infidelity that is too low for plain sampling."""

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace
from operator import attrgetter
from typing import Any

from tricycle_lib.decoders.counting import Counts
from tricycle_lib.factory.ahead import compiling_ahead
from tricycle_lib.factory.catalog import from_json, stored_result
from tricycle_lib.factory.cost import Cost, Costed, cost_of, machine_size
from tricycle_lib.factory.experiment import FactoryExperiment
from tricycle_lib.factory.factory import Factory
from tricycle_lib.factory.simulate import measured
from tricycle_lib.runtime.checks import refuse_changed, switch, warn_changed, whole
from tricycle_lib.runtime.interrupts import stoppable
from tricycle_lib.runtime.work import Deadline, OutOfTime
from tricycle_lib.sampling.engine import Goal, pursue
from tricycle_lib.sampling.experiment import Experiment
from tricycle_lib.sampling.statistics import Rate, acceptance, failure_rate, ratio
from tricycle_lib.sampling.strata import Stratified, sample_strata
from tricycle_lib.simulator.evidence import Evidence, gather
from tricycle_lib.simulator.experiment import CczExperiment, ExactExperiment
from tricycle_lib.simulator.rare import FaultKinds, RareFailures
from tricycle_lib.simulator.series import NO_SERIES, Series, fault_series

_ACCEPTANCE_SHOTS = 10**7
_TRIALS = 10**8


@dataclass(frozen=True, eq=False, repr=False)
class RareEstimate(Costed):
    """An infidelity, what it rests on, and the cost. A value that was not measured is NaN.

    Attributes:
        series: The sums over sets of faults by their number, which give the order in p. They are of
            all sets of up to three faults if nothing is decoded, and else of the listed sets.
        acceptance: From plain sampling.
        trials: The failures among guided trials if that is the `method`, and else among the plain
            shots that were kept.
        infidelity: Of all that was tested together, with its 95% interval. All numbers of faults
            are included.
        method: "plain shots", "guided trials" or "listing".
        causes: With a decoder, the part of the infidelity from "X", "Z" and "CZ" errors.
        state_infidelity: That of one CCZ state, where the same trials give it.
        evidence: With a decoder, the counts and the list behind these rates.
        cost: For a factory, that of one CCZ state.
    """

    series: Series
    acceptance: Rate
    trials: Rate
    infidelity: Rate
    method: str
    causes: dict[str, Rate] = field(default_factory=dict)
    state_infidelity: Rate | None = None
    evidence: Evidence | None = None
    cost: Cost | None = None

    def __repr__(self) -> str:
        is_guided = self.method == "guided trials"
        counts = f"{self.trials.events:,} of {self.trials.trials:,}"
        lines = [
            f"acceptance: {replace(self.acceptance, trials=None)}",
            f"infidelity: {self.infidelity}",
            *(f"  by {name} errors: {part}" for name, part in self.causes.items()),
        ]
        if self.state_infidelity:
            lines.append(f"infidelity of one CCZ state: {self.state_infidelity}")
        if self.cost:
            lines.append(f"cost: {self.cost}")
        lines.append(f"failures: {counts} {self.method if is_guided else 'kept plain shots'}")
        if self.evidence:
            lines += self.evidence.described()
        if self.series.terms:
            order = self.series.order or f"at least {self.series.least_order}"
            lines.append(f"order in p{' of the listed sets' if self.evidence else ''}: {order}")
        return "\n".join(lines)


def summed_up(
    experiment: ExactExperiment, evidence: Evidence, qubits: int | None = None
) -> RareEstimate:
    """The estimate from the evidence of an experiment with a decoder."""
    kept = measured(acceptance(evidence.plain))
    found = RareEstimate(
        series=Series(kept.value, evidence.listing.terms, {}) if evidence.listing else NO_SERIES,
        acceptance=kept,
        trials=measured(failure_rate(evidence.plain)),
        infidelity=evidence.one_state if experiment.per_state else evidence.whole,
        method="listing" if evidence.listing else "plain shots",
        causes={} if experiment.per_state else evidence.causes,
        evidence=evidence,
    )
    if not isinstance(experiment, FactoryExperiment):
        return found
    one_state = evidence.one_state if experiment.has_plain_states else None
    cost = cost_of(experiment.factory, evidence.plain, qubits)
    return replace(found, state_infidelity=one_state, cost=cost)


def stored_estimate(factory: Factory, qubits: int | None = None) -> RareEstimate | None:
    """The estimate that the catalogue holds for this very experiment, if any."""
    experiment = FactoryExperiment(factory)
    result = stored_result(experiment.id)
    if not result:
        return None
    return summed_up(experiment, from_json(result), machine_size(factory, qubits))


def rare_infidelity(experiment: RareFailures | Stratified, trials: Counts, plain: Counts) -> Rate:
    """The infidelity from the counts of trials, and of plain shots for the acceptance."""
    value, lower, upper = ratio(experiment.tally(trials).rate(), acceptance(plain))
    if not plain.accepted:
        return Rate(math.nan, min(lower, 1.0), 1.0)
    return Rate(min(value, 1.0) if trials.shots else math.nan, min(lower, 1.0), min(upper, 1.0))


def _from_plain(counts: Counts, series: Series) -> tuple[RareEstimate, Counts]:
    rate = measured(failure_rate(counts))
    infidelity = Rate(rate.value, rate.lower, rate.upper)
    kept = measured(acceptance(counts))
    return RareEstimate(series, kept, rate, infidelity, "plain shots"), counts


def _by_guided_trials(
    plain: ExactExperiment,
    whole_state: ExactExperiment,
    trials: int,
    stratified: bool,
    deadline: Deadline,
    **options: Any,
) -> tuple[RareEstimate, Counts]:
    """The estimate and its plain shots. Those come first, since every trial needs them.

    Their first batch may take all of the time, as that includes starting the workers.
    """

    def run(experiment: Experiment, shots: int, until: Deadline, warn: bool = False) -> Counts:
        goals = {experiment: Goal(shots)}
        return pursue(goals, time_limit=until.left, warn=warn, **options)[experiment]

    shots = min(trials, _ACCEPTANCE_SHOTS)
    counts = run(plain, min(shots, plain.batching.size(0)), deadline, warn=True)
    counts = max(counts, run(plain, shots, deadline.share(0.3)), key=attrgetter("shots"))
    series = NO_SERIES
    with suppress(OutOfTime):
        series = fault_series(whole_state, deadline.share(0.7))
    rare = RareFailures(plain, series.least_order)
    try:
        with deadline.enforced():
            is_exclusive = len(plain.table().noise.exclusive) > 0
            if not is_exclusive:
                _ = rare.weights  # they are kept, and may take long
    except OutOfTime:
        return _from_plain(counts, series)
    if is_exclusive:  # such noise has no trials but plain shots
        counts = max(counts, run(plain, trials, deadline), key=attrgetter("shots"))
        return _from_plain(counts, series)
    sampled: RareFailures | Stratified = rare
    if stratified:
        sampled, guided = sample_strata(FaultKinds(rare), deadline, trials, **options)
    else:
        guided = run(rare, trials, deadline)
    if not guided.shots:
        return _from_plain(counts, series)
    infidelity = rare_infidelity(sampled, guided, counts)
    found = RareEstimate(
        series, acceptance(counts), failure_rate(guided), infidelity, "guided trials"
    )
    return found, counts


@stoppable
def estimate_infidelity(
    factory: Factory | CczExperiment,
    *,
    qubits: int | None = None,
    trials: int = _TRIALS,
    per_state: bool = False,
    stratified: bool = False,
    time_limit: float | None = None,
    **options: Any,
) -> RareEstimate:
    """The infidelity of a factory or a circuit, however low it is, and a factory's cost.

    With a decoder, the sets of faults that fail unseen are listed, and the decoder's own mistakes
    are sampled from halves of logicals. Where plain shots show 100 failures, or where there can be
    no list, those are used. Without a decoder, all sets of up to three faults are enumerated to
    find the order in p. Sets of at least that many are then sampled in guided trials.

    Args:
        factory: A `Factory`, or any circuit as a `CczExperiment`.
        qubits: The size of the machine, for the cost. By default that is for perfect packing.
        trials: The most shots or trials of each kind.
        per_state: Test only one CCZ state, with any ideal gauge qubits in |0>.
        stratified: Deal guided trials to each mix of faults by how often it fails, after a pilot.
            That helps where a rare mix causes most failures.
        time_limit: Seconds, or None for no limit.
        options: The `store`, `seed`, `workers` and `scheduler` of `collect`.

    Returns:
        The `infidelity` and its `causes`, the `state_infidelity` of one CCZ state, the `cost`, the
        `acceptance`, the `method` and any `series`. A value that was not measured is NaN.

    >>> import tricycle_lib as tl
    >>> factory = tl.Factory(tl.published_codes["27-3"], p=1e-3)
    >>> found = tl.estimate_infidelity(factory, qubits=1000)
    >>> found.state_infidelity.upper < 2e-4, found.qubit_layers_per_state < 20_000
    (True, True)
    """
    deadline = Deadline(time_limit)
    trials = whole("trials", trials, 1)
    stratified = switch("stratified", stratified)
    options |= {"command": "tricycle_lib.estimate_infidelity"}
    plain: ExactExperiment
    whole_state: ExactExperiment
    if isinstance(factory, CczExperiment):
        refuse_changed(estimate_infidelity, "to a circuit", per_state=per_state, qubits=qubits)
        plain = whole_state = factory
    else:
        plain = FactoryExperiment(factory, per_state=per_state)
        whole_state = FactoryExperiment(factory)
    with compiling_ahead(options.get("workers") if plain.decoder else 1):
        if not isinstance(factory, CczExperiment):
            with deadline.setting_up():
                qubits = machine_size(factory, qubits)
                _ = plain.id  # that takes the searches for its parts
        if plain.decoder:
            warn_changed(estimate_infidelity, "with a decoder", stratified=stratified)
            return summed_up(plain, gather(plain, trials, deadline, **options), qubits)
    found, counts = _by_guided_trials(plain, whole_state, trials, stratified, deadline, **options)
    if isinstance(factory, CczExperiment):
        return found
    one_state = found.infidelity if per_state else None
    return replace(found, state_infidelity=one_state, cost=cost_of(factory, counts, qubits))
