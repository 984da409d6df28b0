"""Which factory of the catalogue to build, for a number of qubits, their noise and a target."""

import math
from dataclasses import replace
from typing import Any

from tricycle_lib.atoms.architecture import Hardware
from tricycle_lib.circuits.noise import NoiseModel
from tricycle_lib.factory.ahead import compiling_ahead
from tricycle_lib.factory.catalog import STORED_P, Entry, catalog, from_json, stored_result
from tricycle_lib.factory.cost import cost_of
from tricycle_lib.factory.experiment import FactoryExperiment
from tricycle_lib.factory.factory import Factory
from tricycle_lib.factory.options import factory_noise
from tricycle_lib.factory.ranking import COMPUTED, LIMITS, STORED, Design, Designs
from tricycle_lib.factory.survey import Candidate, still_open, survey
from tricycle_lib.runtime.checks import listing, number, one_of, refuse_changed, whole
from tricycle_lib.runtime.files import PathLike, as_path
from tricycle_lib.runtime.interrupts import stoppable
from tricycle_lib.runtime.rounding import significant
from tricycle_lib.runtime.work import Deadline, worker_count
from tricycle_lib.sampling.statistics import Rate, acceptance
from tricycle_lib.simulator.evidence import Evidence

STORED_NOISE = NoiseModel.uniform(STORED_P)
_LEAST_SCALE = 1e-8  # of the noise of atoms, for a coherence time that is finite
_ASSUMED = (
    "A state is kept on noisy records alone, and an ideal round then decodes it. Numbers are for "
    "one CCZ state, with 95% intervals, and every qubit of the machine is charged. Times are those "
    "of the factory's atom program. Decoding, the reloading of lost atoms and moving a state into "
    "the computing code are free."
)


@stoppable
def design_factory(
    *,
    qubits: int,
    target: float,
    p: float | None = None,
    noise: NoiseModel | str = "uniform",
    p_ccz: float | None = None,
    hardware: Hardware | None = None,
    time_limit: float | None = 100,
    store: PathLike | None = None,
    seed: int = 0,
    workers: int | None = None,
    deliver: bool = True,
) -> Designs:
    """Rank the catalogue's factories that fit, by their cost for a CCZ state that meets a target.

    At uniform noise of 0.1% the numbers are stored. At any other noise the factories are computed,
    cheapest first and each until it is decided, for as long as a cheaper one may meet the target.

    Args:
        qubits: The size of the machine, check qubits included. All of them are charged.
        target: The greatest infidelity of one CCZ state.
        p: The error rate of every operation.
        noise: Any `NoiseModel`, in place of `p`. The name "atoms" takes `NoiseModel.neutral_atoms`
            and `Hardware()`, both scaled to a gate error of `p` if that is given.
        p_ccz: The strength of depolarizing after each CCZ; by default that of a CNOT.
        hardware: Atoms whose program gives each layer its idle noise, in place of the model's.
        time_limit: Seconds, or None for no limit.
        store: A file that keeps the counts, and from which a run resumes.
        seed: Decides the faults.
        workers: Processes, each of which takes one factory; by default one per core.
        deliver: Only True, since every design delivers its states.

    Returns:
        The `choices`, best first, the `unreached` codes, a `summary` and the `assumptions`.
        A choice has its `code`, `factory`, `infidelity`, `qubit_layers` and `microseconds`.

    >>> import tricycle_lib as tl
    >>> best = tl.design_factory(qubits=1000, p=1e-3, target=1e-3)[0]
    >>> best.meets_target, best.qubit_layers < 20_000
    (True, True)
    """
    deadline = Deadline(time_limit)
    qubits = whole("qubits", qubits, 1, 10**8)
    target = number("target", target, 0, 1)
    seed = whole("seed", seed)
    workers = worker_count(workers)
    store = None if store is None else as_path(store)
    refuse_changed(design_factory, "here, since every design delivers its states", deliver=deliver)
    if isinstance(noise, str):
        noise, usual = named_machine(p, noise)
        hardware = usual if hardware is None else hardware
    else:
        noise = factory_noise(p, noise)
    machine: dict[str, Any] = {"noise": noise, "p_ccz": p_ccz, "hardware": hardware}
    entries = {entry.name: entry for entry in catalog()}
    factories = {name: Factory(entry.parts.code, **machine) for name, entry in entries.items()}
    smallest = next(iter(factories.values()))

    known: dict[str, Design] = {}
    candidates = []
    for name, factory in factories.items():
        if 3 * entries[name].parts.code.n > qubits or factory.qubits > qubits:
            continue
        stored = _stored(entries[name], factory, qubits, target)
        if stored:
            known[name] = stored
        if not stored or stored.origin == LIMITS:
            is_assured = stored is not None and stored.meets_target
            candidates.append(Candidate(name, factory, qubits, target, is_assured))
    bar = _least_cost(known)
    if still_open(candidates, bar):
        with compiling_ahead(workers):
            survey(candidates, bar, deadline, store=store, seed=seed, workers=workers)
    bar = min([bar, *(each.price for each in candidates)])
    for each in candidates:
        matters = each.floor <= bar or each.is_decided
        if matters and each.evidence and each.evidence.plain.accepted:
            fresh = _design(entries[each.name], each.factory, each.evidence, qubits, target)
            known[each.name] = _within(fresh, known.get(each.name))

    unpriced = [each for each in still_open(candidates, bar) if math.isinf(each.price)]
    unreached = [each.name for each in unpriced if not each.is_missed]
    choices = sorted(known.values(), key=_rank)
    sentences = [_answer(choices, target), *_left_out(candidates, known, unreached, bar)]
    if not choices and not candidates:
        sentences = [f"No factory fits; the smallest needs {smallest.qubits:,} qubits."]
    assumed = _assumptions(smallest, choices)
    return Designs(tuple(choices), tuple(unreached), " ".join(sentences), assumed)


def named_machine(p: float | None, name: str) -> tuple[NoiseModel, Hardware | None]:
    """The noise that is "uniform", or that of "atoms" and their hardware, at a gate error `p`."""
    if one_of("noise", name, ("uniform", "atoms")) == "uniform":
        return factory_noise(p, None), None
    scale = 1.0 if p is None else number("p", p, 0, 0.1) / NoiseModel.neutral_atoms().gate
    coherence_time = significant(Hardware().coherence_time / max(scale, _LEAST_SCALE), 12)
    return NoiseModel.neutral_atoms(scale), Hardware(coherence_time=coherence_time)


def _design(entry: Entry, factory: Factory, own: Evidence, qubits: int, target: float) -> Design:
    is_stored = factory.noise == STORED_NOISE and not factory.hardware
    memory = entry.evidence("memory") if is_stored else None
    return Design(
        code=entry.name,
        factory=factory,
        infidelity=own.one_state,
        joint_infidelity=own.whole,
        cost=cost_of(factory, own.plain, qubits),
        packed_cost=cost_of(factory, own.plain),
        acceptance=acceptance(own.plain).value,
        memory=memory.one_state if memory else None,
        target=target,
        origin=COMPUTED,
    )


def _stored(entry: Entry, factory: Factory, qubits: int, target: float) -> Design | None:
    """The stored numbers at their own noise, and as upper limits where no rate is higher."""
    noise = factory.noise
    rates = (noise.gate, noise.measurement, noise.reset, noise.idle, factory.p_ccz)
    if max(rates) > STORED_P or noise.loss or noise.bias != 1 or factory.hardware:
        return None
    is_same = min(rates) == STORED_P
    theirs = factory if is_same else Factory(entry.parts.code, noise=STORED_NOISE)
    result = stored_result(FactoryExperiment(theirs).id)
    if not result:
        return None
    found = _design(entry, factory, from_json(result), qubits, target)
    if is_same:
        return replace(found, origin=STORED)
    errors: dict[str, Any] = {
        "infidelity": Rate(math.nan, 0.0, found.infidelity.upper),
        "joint_infidelity": Rate(math.nan, 0.0, found.joint_infidelity.upper),
    }
    return replace(found, origin=LIMITS, **errors)


def _within(fresh: Design, limits: Design | None) -> Design:
    """The better of each number, so that sampling never undoes what a worse machine gets."""
    if not limits:
        return fresh
    return replace(
        fresh if fresh.qubit_layers <= limits.qubit_layers else limits,
        infidelity=_below(fresh.infidelity, limits.infidelity.upper),
        joint_infidelity=_below(fresh.joint_infidelity, limits.joint_infidelity.upper),
    )


def _below(rate: Rate, limit: float) -> Rate:
    """A rate's interval, cut off at a limit. One that lies wholly above it refutes the limit."""
    if not rate.lower <= limit < rate.upper:
        return rate
    return Rate(rate.value if rate.value <= limit else math.nan, rate.lower, limit)


def _least_cost(known: dict[str, Design]) -> float:
    return min((x.qubit_layers for x in known.values() if x.meets_target), default=math.inf)


def _rank(design: Design) -> tuple[int, float]:
    """Of those that miss the target, one without a value counts at its lower limit."""
    value, lower, upper = design.infidelity
    if design.meets_target:
        return 0, design.qubit_layers
    if design.verdict == "undecided":
        return 1, upper
    return 2, lower if math.isnan(value) else value


def _answer(choices: list[Design], target: float) -> str:
    if choices and choices[0].meets_target:
        return f"The cheapest that meets {target:g} is {choices[0].code}."
    closest = " The closest come first." if choices else ""
    return f"No factory that fits is shown to meet {target:g}.{closest}"


def _left_out(
    candidates: list[Candidate], known: dict[str, Design], unreached: list[str], least: float
) -> list[str]:
    """A sentence on each reason why a factory has no verdict."""
    costly = [x.name for x in candidates if x.floor > least and x.name not in known]
    rest = [x for x in candidates if x.floor <= least and x.name not in unreached]
    close = [x.name for x in rest if x.name in known and known[x.name].verdict == "undecided"]
    reasons = {
        "The time did not suffice for {}, so a longer run may give a better answer.": unreached,
        "Sampling could not tell {} from the target.": close,
        "Too few attempts were kept to measure {}.": [x.name for x in rest if x.name not in known],
        "There was no need to compute {}, which would cost more.": costly,
    }
    return [text.format(listing(names, "and")) for text, names in reasons.items() if names]


def _assumptions(factory: Factory, choices: list[Design]) -> str:
    noise = factory.noise
    rates = {name: getattr(noise, name) for name in ("gate", "measurement", "reset", "idle")}
    rates |= {"CCZ": factory.p_ccz} | noise.to_dict()
    waiting = ""
    if factory.hardware:
        del rates["idle"]
        waiting = f"; idling by a coherence time of {factory.hardware.coherence_time / 1e6:g} s"
    listed = ", ".join(f"{name} {rate:g}" for name, rate in rates.items())
    sentences = [f"Noise: {listed}{waiting}.", _ASSUMED]
    if any(each.origin == LIMITS for each in choices):
        sentences.append(f"Upper limits are the stored numbers for uniform noise of {STORED_P:g}.")
    return " ".join(sentences)
