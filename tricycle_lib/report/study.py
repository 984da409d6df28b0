"""What the library finds out about any one code, topic by topic."""

from collections.abc import Callable, Iterator

from tricycle_lib.atoms.methods import atom_program
from tricycle_lib.ccz.circuit import CczCircuit
from tricycle_lib.ccz.cup import NoCircuitError
from tricycle_lib.ccz.methods import ccz_circuit
from tricycle_lib.ccz.subrank import Subrank, subrank
from tricycle_lib.circuits.five_stage import five_stage_schedule
from tricycle_lib.circuits.memory import memory_circuit
from tricycle_lib.circuits.schedule import Schedule
from tricycle_lib.codes.tricycle import TricycleCode
from tricycle_lib.distances.methods import distance
from tricycle_lib.distances.problem import Distance
from tricycle_lib.factory.simulate import simulate_factory
from tricycle_lib.report.pages import Part, Parts
from tricycle_lib.report.standing import standing
from tricycle_lib.report.tables import Table
from tricycle_lib.report.views import counts_table, draw_cycle, draw_gates, gate_table
from tricycle_lib.runtime.checks import one_of
from tricycle_lib.runtime.work import Deadline
from tricycle_lib.sampling.engine import collect
from tricycle_lib.sampling.experiment import Experiment
from tricycle_lib.sampling.memory import MemoryExperiment
from tricycle_lib.sampling.single_shot import SingleShotExperiment
from tricycle_lib.schedules.ranking import best_schedule
from tricycle_lib.schedules.undetected import undetected_errors

_P = 1e-3
_DRAWN_DEPTH = 24


class Study:
    """One code. A topic keeps what it found for the later ones, which otherwise find it anew."""

    def __init__(self, code: TricycleCode) -> None:
        self.code = code
        self._d_z: Distance | None = None
        self._ccz: tuple[CczCircuit, Subrank] | str | None = None
        self._schedule: Schedule | None = None

    def topic(self, name: str, time_limit: float | None = 30) -> Parts:
        """The findings on one of `TOPICS`; what does not apply says why."""
        name = one_of("topic", name, TOPICS)
        steps, parts = TOPICS[name](self, Deadline(time_limit)), Parts()
        try:
            for part in steps:
                parts.append(part)
        except ValueError as error:
            parts.append(f"Not available: {error}.")
        return parts

    def _distance_z(self, deadline: Deadline) -> Distance:
        self._d_z = self._d_z or distance(self.code, "Z", time_limit=deadline.left, progress=False)
        return self._d_z

    def _circuit(self, deadline: Deadline) -> tuple[CczCircuit, Subrank]:
        if self._ccz is None:
            try:
                gate = ccz_circuit(self.code, time_limit=deadline.left / 2)
                self._ccz = gate, subrank(gate.logical_tensor, time_limit=deadline.left / 2)
            except NoCircuitError as error:
                self._ccz = str(error)
        if isinstance(self._ccz, str):
            raise ValueError(self._ccz)
        return self._ccz

    def _best_schedule(self, deadline: Deadline) -> Schedule:
        self._schedule = self._schedule or best_schedule(self.code, time_limit=deadline.left)
        return self._schedule

    def _parameters(self, _: Deadline) -> Iterator[Part]:
        code = self.code
        row = {"N": code.n, "K": code.k, "type": code.type, "orders": code.orders}
        row |= dict(zip("abc", code.polynomials, strict=True))
        row |= {f"{b} check weights": ", ".join(map(str, w)) for b, w in code.check_weights.items()}
        yield Table.of([row])
        if not code.is_connected:
            copies = code.components()
            yield f"It is disconnected: {len(copies)} copies of {copies[0]!r}."

    def _distances(self, deadline: Deadline) -> Iterator[Part]:
        found = {"D_Z": self._distance_z(deadline.share(0.4))}
        for kind, share in (("X", 0.7), ("SS", 1)):
            limit = share * deadline.left
            found[f"D_{kind}"] = distance(self.code, kind, time_limit=limit, progress=False)
        row = {
            k: f"{d} ({'proven' if d.exact else 'bounds; time ran out'})" for k, d in found.items()
        }
        yield Table.of([row])

    def _gates(self, deadline: Deadline) -> Iterator[Part]:
        gate, states = self._circuit(deadline)
        yield gate_table(gate, states)
        yield draw_gates(gate)

    def _layers(self, deadline: Deadline) -> Iterator[Part]:
        schedule = self._best_schedule(deadline)
        yield (
            f"The best five-stage schedule found in the time given has {schedule.depth} CNOT "
            f"layers. As text, for --schedule: {schedule.to_text()}"
        )
        if schedule.depth <= _DRAWN_DEPTH:
            yield draw_cycle(schedule)

    def _undetected(self, deadline: Deadline) -> Iterator[Part]:
        schedule = self._best_schedule(deadline.share(0.5))
        rounds = self._distance_z(deadline.share(0.3)).upper
        circuit = memory_circuit(self.code, "X", rounds, _P, schedule)
        rare = undetected_errors(circuit, time_limit=deadline.left)
        row: dict[str, object] = {"rounds": rounds, "acceptance": rare.acceptance}
        row["circuit distance"] = rare.weight if rare.exact else f"≥ {rare.weight}"
        if rare.exact:
            row["numbers of faults summed"] = ", ".join(map(str, rare.terms))
            row["per accepted shot"] = rare.rate
            row["per round and logical qubit"] = rare.rate / rounds / self.code.k
        note = "" if rare.exact else " Time ran out before the rate was known."
        yield Table.of([row], f"X memory at p = 0.1% under full detection, as a series in p.{note}")

    def _atoms(self, deadline: Deadline) -> Iterator[Part]:
        schedule = self._schedule or five_stage_schedule(self.code)
        plain = atom_program(self.code, False, schedule=schedule)
        best = atom_program(self.code, schedule=schedule, steps=200, time_limit=deadline.left / 2)
        row = {"atoms": len(best.start), "the paper's procedure (ms)": plain.duration / 1000}
        row["optimised (ms)"] = best.duration / 1000
        yield Table.of([row], "One cycle under the default model of time, without readout.")

    def _factory(self, deadline: Deadline) -> Iterator[Part]:
        gate, _ = self._circuit(deadline.share(0.4))
        schedule, rows = self._best_schedule(deadline.share(0.4)), []
        for mode, shots, share in (("detect", 10**6, 0.5), ("correct", 300, 1)):
            result = simulate_factory(
                self.code,
                _P,
                shots,
                mode,
                time_limit=share * deadline.left,
                gate=gate,
                schedule=schedule,
            )
            rows.append({"mode": mode} | result.rates)
        yield Table.of(
            rows,
            "Sampled now at p = 0.1%, with 95% intervals. state_infidelity assumes gauge qubits "
            "ideally in |0>. For a rare infidelity, use `tricycle factory --trials`.",
        )

    def _preparation(self, deadline: Deadline) -> Iterator[Part]:
        starts = ("trivial", "random")
        yield _sampled([SingleShotExperiment(self.code, p=0.04, start=s) for s in starts], deadline)

    def _memory(self, deadline: Deadline) -> Iterator[Part]:
        schedule = self._best_schedule(deadline.share(0.4))
        rounds = self._distance_z(deadline.share(0.3)).upper
        memory = MemoryExperiment(self.code, rounds=rounds, p=_P, schedule=schedule, decoder="mle")
        yield _sampled([memory], deadline)

    def _standing(self, deadline: Deadline) -> Iterator[Part]:
        d_z = self._distance_z(deadline.share(0.3))
        try:
            gate, states = self._circuit(deadline.share(0.5))
        except ValueError:
            yield from standing(self.code, d_z, 0, 0)
        else:
            yield from standing(self.code, d_z, gate.depth, states.lower)


def _sampled(experiments: list[Experiment], deadline: Deadline) -> Table:
    counts = collect(
        experiments, max_shots=1000, time_limit=deadline.left, workers=1, progress=False
    )
    return counts_table(dict(zip(experiments, counts, strict=True)), "computed now")


TOPICS: dict[str, Callable[[Study, Deadline], Iterator[Part]]] = {
    "Parameters": Study._parameters,
    "Distances": Study._distances,
    "CCZ circuit": Study._gates,
    "Best schedule": Study._layers,
    "Undetected errors": Study._undetected,
    "Atom moves": Study._atoms,
    "Beside the known codes": Study._standing,
    "Factory": Study._factory,
    "Single-shot preparation": Study._preparation,
    "Memory": Study._memory,
}
