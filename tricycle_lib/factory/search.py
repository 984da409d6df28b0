"""A resumable search for delivering factories, by their error and their cost on one machine.

1. Each group gives its best tricycle code, by `lattices`. One is kept if it gains on all smaller
   ones.
2. Each of those is judged with its best output codes of two and of four terms, with untuned parts.
   The error is the listed one plus a short estimate of the decoder's mistakes.
3. Those near the front then have their parts tuned, by `climbing`.
"""

import json
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from tabulate import tabulate

from tricycle_lib.algebra.groups import AbelianGroup
from tricycle_lib.algebra.orders import Orders
from tricycle_lib.ccz.methods import ccz_circuit
from tricycle_lib.circuits.noise import NoiseModel
from tricycle_lib.codes.quadcycle import QuadcycleCode
from tricycle_lib.codes.tricycle import TricycleCode
from tricycle_lib.factory.catalog import Parts
from tricycle_lib.factory.climbing import Merit, climb, merit
from tricycle_lib.factory.delivery import Delivery
from tricycle_lib.factory.experiment import FactoryExperiment
from tricycle_lib.factory.factory import Factory
from tricycle_lib.factory.lattices import best_lattice
from tricycle_lib.factory.options import factory_noise
from tricycle_lib.factory.outputs import output_codes
from tricycle_lib.runtime.checks import instance, refuse_changed, whole
from tricycle_lib.runtime.files import PathLike
from tricycle_lib.runtime.interrupts import stoppable
from tricycle_lib.runtime.journal import Journal, store_path
from tricycle_lib.runtime.packages import versions
from tricycle_lib.runtime.pool import worker_pool
from tricycle_lib.runtime.progress import Progress
from tricycle_lib.runtime.work import Deadline, OutOfTime
from tricycle_lib.sampling.weights import weighted_rate
from tricycle_lib.search.driver import chosen_groups
from tricycle_lib.search.journal import is_whole
from tricycle_lib.simulator.mistakes import Mistakes
from tricycle_lib.simulator.shots import ONE_STATE

_HEADER = '{"format":"tricycle-factory-search-1"}'
_GAIN = 0.75  # by which a lattice must fail less than every smaller one
_NEAR = 1.5  # by which a factory may fail more than a cheaper one, and still be tuned
_TRIALS = 1024  # for the decoder's mistakes by X errors; those by Z errors are far fewer
_STEPS = 16  # of one job that tunes


@dataclass(frozen=True)
class FactoryFind:
    """A factory that a search has judged. Its figures serve to rank, and have no intervals.

    Attributes:
        parts: Its output `code`, schedules, pre-orientations and gauge supports.
        error: That of one CCZ state.
        qubit_layers: The cost of one, on the search's machine.
        mistakes: The part of the error that is the decoder's.
        steps: How long it was tuned.
        noise: That of the search.
    """

    parts: Parts
    error: float
    qubit_layers: float
    mistakes: float
    steps: int
    noise: NoiseModel = field(repr=False)

    @property
    def factory(self) -> Factory:
        """The factory itself, for `estimate_infidelity` to confirm."""
        code = self.parts.code
        return Factory(
            code.tricycle,
            noise=self.noise,
            schedule=self.parts.schedule,
            ccz=ccz_circuit(code.tricycle, preorientations=self.parts.preorientations),
            gauge=self.parts.gauge,
            deliver=Delivery(code, schedule=self.parts.output_schedule),
        )

    def to_dict(self) -> dict[str, Any]:
        """As JSON data, without the noise."""
        figures = {x: getattr(self, x) for x in ("error", "qubit_layers", "mistakes", "steps")}
        return {"parts": self.parts.to_dict()} | figures


@dataclass(frozen=True, repr=False)
class FactorySearch:
    """The `front`, cheapest first; all `finds`, each at its best; and whether the search ended."""

    front: tuple[FactoryFind, ...]
    finds: tuple[FactoryFind, ...]
    is_complete: bool

    def __repr__(self) -> str:
        rows = [["orders", "a", "b", "c", "d", "qubit-layers", "error", "steps"]]
        for find in self.front:
            code = find.parts.code
            figures = f"{find.qubit_layers:,.0f}", f"{find.error:.2g}", str(find.steps)
            rows.append(["x".join(map(str, code.orders)), *map(str, code.polynomials), *figures])
        ending = "." if self.is_complete else "; time ran out, so there may be better ones."
        summary = f"{len(self.finds)} factories were judged{ending} These figures only rank them."
        return f"{tabulate(rows, tablefmt='plain', disable_numparse=True)}\n{summary}"


def _found(factory: Factory, own: Merit, mistakes: float, steps: int) -> FactoryFind:
    if not (factory.deliver and factory.gauge_plan and factory.ccz.preorientations):
        raise ValueError(f"{factory.code!r} has no cup-product circuit, whose parts could be tuned")
    parts = Parts(
        code=factory.deliver.code,
        schedule=factory.schedule.to_text(),
        output_schedule=factory.deliver.schedule.to_text(),
        preorientations=tuple(
            (str(x.incoming), str(x.outgoing)) for x in factory.ccz.preorientations
        ),
        gauge=factory.gauge_plan,
    )
    return FactoryFind(parts, own.error, own.cost, mistakes, steps, factory.noise)


def _judged(
    code: TricycleCode | QuadcycleCode, noise: NoiseModel, qubits: int, seed: int
) -> list[FactoryFind]:
    """With the given output code, or the best of each number of terms, where they fit."""
    outputs = [code]
    if isinstance(code, TricycleCode):
        outputs = list({each.d.weight: each for each in reversed(output_codes(code))}.values())
    finds = []
    for output in outputs:
        factory = Factory(output, noise=noise)
        if factory.qubits > qubits:
            continue
        trials = Mistakes(FactoryExperiment(factory), "X")
        mistakes = 0.0
        if trials.is_needed:
            mistakes = weighted_rate(trials.sampler()(_TRIALS, seed), ONE_STATE).value
        finds.append(_found(factory, merit(factory, qubits, mistakes), mistakes, 0))
    return finds


def _tuned(find: FactoryFind, qubits: int, seed: int) -> list[FactoryFind]:
    *_, (best, own) = climb(find.factory, qubits, _STEPS, [seed, find.steps], find.mistakes)
    return [_found(best, own, find.mistakes, find.steps + _STEPS)]


def _lattices(groups: list[tuple[int, ...]]) -> list[TricycleCode]:
    """The best code of each group, if it gains on those of all smaller groups."""
    found = filter(None, (best_lattice(AbelianGroup(orders)) for orders in groups))
    codes: list[TricycleCode] = []
    least = float("inf")
    for code, chance in sorted(found, key=lambda each: (each[0].n, each[1])):
        if chance < _GAIN * least:
            codes.append(code)
            least = chance
    return codes


def _front(finds: Iterable[FactoryFind], slack: float = 1.0) -> list[FactoryFind]:
    """Those that fail less than `slack` times as often as every cheaper one."""
    front = []
    least = float("inf")
    for find in sorted(finds, key=lambda each: each.qubit_layers):
        if find.error < slack * least:
            front.append(find)
        least = min(least, find.error)
    return front


class _Jobs:
    """The finished jobs of one search, by name. Its file may hold other searches too."""

    def __init__(
        self, path: PathLike | None, noise: NoiseModel, settings: dict[str, Any], deadline: Deadline
    ) -> None:
        self.done: dict[str, list[FactoryFind]] = {}
        self._noise = noise
        self._settings = json.loads(json.dumps(settings | {"noise": noise.to_dict()}))
        self._file = None
        if path is not None:
            self._path = store_path(path)
            refusal = (
                f"{self._path} is no journal of a factory search: its first line must be {_HEADER}"
            )
            self._file = Journal(self._path, _HEADER, refusal, is_whole, self._read, deadline)
            self._file.read()
            self._file.require_writable()

    def _read(self, number: int, line: str) -> None:
        try:
            entry = json.loads(line or "{}")
            if entry.get("settings") == self._settings:
                self.done[entry["job"]] = [
                    FactoryFind(
                        **row | {"parts": Parts.from_dict(row["parts"]), "noise": self._noise}
                    )
                    for row in entry["finds"]
                ]
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
            raise ValueError(
                f"{self._path}, line {number} is damaged ({error}); delete that line"
            ) from None

    def add(self, job: str, finds: list[FactoryFind], command: str) -> None:
        if self._file:
            entry = {
                "job": job,
                "finds": [each.to_dict() for each in finds],
                "settings": self._settings,
            }
            with self._file.writing():
                self._file.append([json.dumps(entry | {"made_by": f"{command}; {versions()}"})])
        self.done[job] = finds


_Wanted = dict[str, Callable[[], list[FactoryFind]]]


@stoppable
def search_factories(
    *,
    max_order: int | None = None,
    min_order: int = 2,
    groups: Iterable[Orders] | None = None,
    codes: Iterable[TricycleCode | QuadcycleCode] = (),
    qubits: int = 10_000,
    p: float | None = None,
    noise: NoiseModel | None = None,
    steps: int = 48,
    time_limit: float | None = None,
    store: PathLike | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    command: str = "tricycle_lib.search_factories",
) -> FactorySearch:
    """Search over groups, polynomials, schedules, pre-orientations and gauge supports.

    Args:
        max_order: Search every Abelian group up to this order, for codes of type 2-2-2.
        min_order: The order to begin with.
        groups: Search just these groups, each given by its orders.
        codes: Also try these tricycle codes, or these output codes.
        qubits: The size of the machine, all of which is charged.
        p: The noise of every operation; 0.001 unless `noise` is given.
        noise: Any other noise.
        steps: Of the tuning of each factory near the front, rounded up to a multiple of 16.
        time_limit: Seconds, or None for no limit.
        store: A file that keeps each finished job, and from which the search resumes.
        seed: Decides the steps and the trials.
        workers: Processes; by default one per core.
        scheduler: The address of a Dask cluster to use instead.
        command: What the store names as the origin of its lines.

    Returns:
        The `front` of error against cost. Each find has its `factory`.

    >>> import tricycle_lib as tl
    >>> found = tl.search_factories(groups=[7], steps=0, workers=1)
    >>> found.front[0].parts.code.n
    42
    """
    deadline = Deadline(time_limit)
    noise = factory_noise(1e-3 if p is None and noise is None else p, noise)
    qubits = whole("qubits", qubits, 1, 10**8)
    steps = whole("steps", steps)
    seed = whole("seed", seed)
    instance("command", command, str)
    if groups is not None:
        refuse_changed(search_factories, "to given groups", min_order=min_order)
    instance("codes", codes, Iterable)
    starts = list(codes)
    for code in starts:
        instance("codes", getattr(code, "tricycle", code), TricycleCode)
    jobs = _Jobs(store, noise, {"qubits": qubits, "seed": seed}, deadline)
    if not starts or max_order is not None or groups is not None:
        with deadline.setting_up():
            starts += _lattices(chosen_groups(max_order, min_order, groups))
    first: _Wanted = {}
    for code in starts:
        first[json.dumps(code.to_dict())] = partial(_judged, code, noise, qubits, seed)

    def state() -> tuple[list[FactoryFind], _Wanted]:
        """Each factory at its best, and the next jobs. Tuning waits until all are judged."""
        judged = {x.parts.code: x for job in first for x in jobs.done.get(job, [])}
        wanted = {job: call for job, call in first.items() if job not in jobs.done}
        chosen = [] if wanted else [each.parts.code for each in _front(judged.values(), _NEAR)]
        for code in (own for own in judged if own in chosen or (own in starts and not wanted)):
            while judged[code].steps < steps:
                job = json.dumps([code.to_dict(), judged[code].steps])
                if job not in jobs.done:
                    wanted[job] = partial(_tuned, judged[code], qubits, seed)
                    break
                [judged[code]] = jobs.done[job]
        return list(judged.values()), wanted

    running: set[str] = set()
    with (
        suppress(OutOfTime),
        worker_pool(workers, scheduler=scheduler, deadline=deadline) as pool,
        Progress("searching for factories") as report,
    ):
        finds, wanted = state()
        while wanted and not deadline.passed:
            for job in wanted:
                if pool.has_room and job not in running:
                    running.add(job)
                    pool.submit(job, wanted[job])
            for job, found in pool.results(deadline):
                jobs.add(job, found, command)
                finds, wanted = state()
            report(len(jobs.done) / (len(jobs.done) + len(wanted)), f"{len(finds)} judged")
    finds, wanted = state()
    return FactorySearch(tuple(_front(finds)), tuple(finds), not wanted)
