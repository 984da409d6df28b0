"""What the library finds out about any one code, topic by topic."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from tricycle_lib.ccz.circuit import CczCircuit
from tricycle_lib.ccz.cup import NoCircuitError
from tricycle_lib.ccz.methods import ccz_circuit
from tricycle_lib.ccz.subrank import Subrank, subrank
from tricycle_lib.circuits.default import resolve_schedule
from tricycle_lib.circuits.memory import memory_circuit
from tricycle_lib.codes.css import CssCode
from tricycle_lib.codes.group_code import GroupCode
from tricycle_lib.codes.tricycle import TricycleCode
from tricycle_lib.decoders.counting import Counts
from tricycle_lib.decoders.presets import Decoder
from tricycle_lib.distances.methods import distance
from tricycle_lib.distances.problem import Distance
from tricycle_lib.distances.undetected import undetected_errors
from tricycle_lib.factory.moves import atom_program
from tricycle_lib.plot.circuits import draw_cycle, draw_gates
from tricycle_lib.plot.codes import draw_code
from tricycle_lib.plot.rates import draw_rates
from tricycle_lib.report.pages import Part
from tricycle_lib.report.standing import standing
from tricycle_lib.report.tables import Table
from tricycle_lib.runtime.checks import one_of
from tricycle_lib.runtime.work import Deadline, OutOfTime
from tricycle_lib.sampling.engine import Goal, pursue
from tricycle_lib.sampling.memory import MemoryExperiment
from tricycle_lib.sampling.rates import block_rate

OUT_OF_TIME = "Not complete: time ran out, or the run was stopped."

_P = 1e-3
_CURVE = (0.001, 0.002, 0.003, 0.005)
_ATTEMPTS = 1_000_000
_TRY_LEIBNIZ = '. The method "leibniz" may still find a circuit'
_DRAWN_DEPTH = 24
_DRAWN_QUBITS = 1000  # the most qubits that a picture of the code can show


class Study:
    """One code. A topic keeps what it found for the later ones, which otherwise find it anew.

    Attributes:
        unfinished: The topics in which time ran out before some number had a value or bounds.
    """

    def __init__(self, code: CssCode) -> None:
        self.code: Any = code
        self.unfinished: set[str] = set()
        self._is_tricycle = isinstance(code, TricycleCode)
        self._d_z: Distance | None = None
        self._ccz: tuple[CczCircuit, Subrank] | str | None = None
        self._schedule: Any = None

    def topic(self, name: str, time_limit: float | None = 30) -> list[Part]:
        """The findings on one of `TOPICS`; what does not apply says why."""
        name = one_of("topic", name, TOPICS)
        steps = TOPICS[name](self, Deadline(time_limit))
        parts = list[Part]()
        try:
            for part in steps:
                parts.append(part)
        except OutOfTime:
            self.unfinished.add(name)
            parts.append(OUT_OF_TIME)
        except ValueError as error:
            parts.append(f"Not available: {error}.")
        return parts

    def _distance_z(self, deadline: Deadline) -> Distance:
        self._d_z = self._d_z or distance(self.code, "Z", time_limit=deadline.left, progress=False)
        return self._d_z

    def _circuit(self, deadline: Deadline) -> tuple[CczCircuit, Subrank]:
        self.code.require_logicals("logical CCZ")
        if self._ccz is None:
            try:
                gate = _any_circuit(self.code, deadline.share(0.7))
                self._ccz = gate, subrank(gate.logical_tensor, time_limit=deadline.left / 2)
            except NoCircuitError as error:
                self._ccz = str(error)
        if isinstance(self._ccz, str):
            raise ValueError(self._ccz)
        return self._ccz

    def _default_schedule(self) -> Any:
        self._schedule = resolve_schedule(self.code, self._schedule)
        return self._schedule

    def _parameters(self, _: Deadline) -> Iterator[Part]:
        code = self.code
        row = {"N": code.n, "K": code.k}
        if self._is_tricycle:
            row["type"] = code.type
        row |= defining_cells(code)
        row |= {f"{b} check weights": ", ".join(map(str, w)) for b, w in code.check_weights.items()}
        yield Table.of([row], "N is the number of qubits, and K the number of logical qubits.")
        if self._is_tricycle and code.n <= _DRAWN_QUBITS:
            yield draw_code(code)
        if self._is_tricycle and not code.is_connected:
            copies = code.components()
            yield f"It is disconnected: {len(copies)} copies of {copies[0]!r}."

    def _distances(self, deadline: Deadline) -> Iterator[Part]:
        found = {"D_Z": self._distance_z(deadline.share(0.4))}
        shares = {"X": 0.7, "SS": 1} if self._is_tricycle else {"X": 1}
        for kind, share in shares.items():
            limit = share * deadline.left
            found[f"D_{kind}"] = distance(self.code, kind, time_limit=limit, progress=False)
        row = {
            k: f"{d} ({'proven' if d.exact else 'bounds; time ran out'})" for k, d in found.items()
        }
        note = "D_Z and D_X are the least weights of a Z-type and of an X-type logical operator."
        if self._is_tricycle:
            note += " D_SS is the fewest wrong Z checks that the metachecks miss."
        yield Table.of([row], note)

    def _gates(self, deadline: Deadline) -> Iterator[Part]:
        gate, states = self._circuit(deadline)
        yield gate_table(gate, states)
        yield draw_gates(gate)

    def _layers(self, _: Deadline) -> Iterator[Part]:
        schedule = self._default_schedule()
        yield (
            f"The default schedule has {schedule.depth} CNOT layers. It is the stored one, or else "
            "the best of a short search. `tricycle schedule` searches for longer."
        )
        if self._is_tricycle:
            yield f"As text, for --schedule: {schedule.to_text()}"
            if schedule.depth <= _DRAWN_DEPTH:
                yield draw_cycle(schedule)

    def _undetected(self, deadline: Deadline) -> Iterator[Part]:
        schedule = self._default_schedule()
        rounds = self._distance_z(deadline.share(0.3)).upper
        circuit = memory_circuit(self.code, "X", rounds, _P, schedule)
        rare = undetected_errors(circuit, time_limit=deadline.left)
        row: dict[str, object] = {"rounds": rounds, "acceptance": rare.acceptance}
        row["circuit distance"] = rare.weight if rare.exact else f"≥ {rare.weight}"
        if rare.exact:
            row["numbers of faults summed"] = ", ".join(map(str, rare.terms))
            row["per accepted shot"] = rare.rate
            row["per round and logical qubit"] = rare.rate / rounds / self.code.k
        yield Table.of(
            [row],
            "An X memory with depolarizing noise of p = 0.1% after each CNOT, in which every shot "
            "with a detection event is discarded, also one in the readout of the data that ends "
            "it. The circuit distance is the fewest faults that flip a logical qubit unseen, and "
            "the rate is a series in p.",
        )
        if not rare.exact:
            raise OutOfTime

    def _error_curve(self, deadline: Deadline) -> Iterator[Part]:
        options = {
            "schedule": self._default_schedule(),
            "rounds": self._distance_z(deadline.share(0.2)).upper,
            "decoder": Decoder("bposd", iterations=100),
        }
        memories = [MemoryExperiment(self.code, p=p, **options) for p in _CURVE]
        counts = pursue(
            dict.fromkeys(memories, Goal(20_000, 100)),
            time_limit=deadline.left,
            workers=1,
            progress=False,
            warn=False,
        )
        sampled = {memory: own for memory, own in counts.items() if own.shots}
        if sampled:
            yield draw_rates([replace(own, metadata=e.metadata) for e, own in sampled.items()])
            yield "The X memory, decoded by BP+OSD with 100 iterations, which is a heuristic."
            yield _counts_table(sampled)
        if len(sampled) < len(memories):
            raise OutOfTime

    def _factory_cost(self, deadline: Deadline) -> Iterator[Part]:
        from tricycle_lib.factory import estimate  # which no widget needs
        from tricycle_lib.factory.factory import Factory

        gate, _ = self._circuit(deadline.share(0.4))
        with deadline.enforced():
            factory = Factory(self.code, p=_P, ccz=None if gate.method == "cup" else gate)
            stored = estimate.stored_estimate(factory)
        found = stored or estimate.estimate_infidelity(
            factory, trials=_ATTEMPTS, time_limit=deadline.left, workers=1, progress=False
        )
        if not found.acceptance.trials:
            raise OutOfTime
        is_known = not math.isnan(found.infidelity.value)
        row: dict[str, object] = {"CCZ states": factory.states, "acceptance": found.acceptance}
        if found.acceptance.events:
            row["error of one state"] = found.state_infidelity
            row["of all together"] = found.infidelity
            row["cost"] = str(found.cost)
        else:
            row["error and cost"] = "unknown, as no attempt was kept"
        yield Table.of(
            [row],
            f"Plain CCZ states, {factory.deliver}, with p = 0.1% on every operation. A block that "
            "fails its preparation starts again alone, and the acceptance is that of all six at "
            "once. One ideal round then corrects, and may not abort. Ranges are 95% intervals, and "
            f"the numbers are {'stored' if stored else 'computed now'}. The command tricycle "
            "factory takes more trials, and the size of a machine.",
        )
        if not is_known and deadline.passed:
            raise OutOfTime

    def _atoms(self, deadline: Deadline) -> Iterator[Part]:
        schedule = self._default_schedule()
        plain = atom_program(self.code, False, schedule=schedule)
        best = atom_program(self.code, schedule=schedule, steps=200, time_limit=deadline.left / 2)
        row = {"atoms": len(best.start), "the paper's procedure (ms)": plain.duration / 1000}
        row["optimised (ms)"] = best.duration / 1000
        yield Table.of([row], "One cycle under the default model of time, without readout.")

    def _standing(self, deadline: Deadline) -> Iterator[Part]:
        d_z = self._distance_z(deadline.share(0.3))
        try:
            gate, states = self._circuit(deadline.share(0.5))
        except OutOfTime:
            raise
        except ValueError:
            yield from standing(self.code, d_z, 0, 0)
        else:
            yield from standing(self.code, d_z, gate.depth, states.lower)


def _any_circuit(code: TricycleCode, deadline: Deadline) -> CczCircuit:
    """The cup product's circuit, or else one from the numerical Leibniz rule."""
    reasons = []
    for method in ("cup", "leibniz"):
        try:
            return ccz_circuit(code, method, time_limit=deadline.left)
        except ValueError as error:
            if deadline.passed:  # so the search says nothing about the code
                raise OutOfTime from None
            reasons.append(str(error).removesuffix(_TRY_LEIBNIZ))
    raise NoCircuitError(f"for the cup product, {reasons[0]}. Beyond that, {reasons[1]}")


TOPICS: dict[str, Callable[[Study, Deadline], Iterator[Part]]] = {
    "Parameters": Study._parameters,
    "Distances": Study._distances,
    "CCZ circuit": Study._gates,
    "Schedule": Study._layers,
    "Undetected errors": Study._undetected,
    "Atom moves": Study._atoms,
    "Beside the known codes": Study._standing,
    "Decoded errors": Study._error_curve,
    "Cost of a CCZ state": Study._factory_cost,
}


def defining_cells(code: CssCode) -> dict[str, object]:
    """The orders and polynomials, or for other codes a hash of the matrices."""
    if isinstance(code, GroupCode):
        return {"orders": code.orders, **code.by_letter}
    return {"hash of the matrices": str(*code.to_dict().values())[:12]}


def gate_table(gate: CczCircuit, states: Subrank) -> Table:
    """One circuit's size and logical action."""
    row = {
        "method": gate.method,
        "CCZ gates": len(gate.gates),
        "depth": gate.depth,
        "logical ranks": gate.ranks,
        "K_CCZ": f"{states} ({'optimal' if states.exact else 'bounds'})",
    }
    note = (
        "K_CCZ is the number of disjoint logical CCZ gates, and so of magic states. It is at most "
        "the least logical rank, which counts the logical qubits of a block that take part."
    )
    return Table.of([row], note if any(gate.ranks) else "This circuit acts trivially.")


def _counts_table(counts: Mapping[Any, Counts]) -> Table:
    """The counts and intervals of any experiments."""
    return Table.of(
        (
            {
                "experiment": str(e),
                "shots": c.shots,
                "discarded": c.discards,
                "flagged": c.flagged,
                "failures per accepted shot": block_rate(e, c),
            }
            for e, c in counts.items()
        ),
        "Counts computed now. Brackets are 95% Clopper-Pearson intervals. A shot is flagged if the "
        "decoder gave up on it.",
    )
