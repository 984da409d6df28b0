"""A schedule, checked as it is built, and the ones that need no search."""

import hashlib
import json
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tricycle_lib.algebra.bits import Ints
from tricycle_lib.circuits import plain
from tricycle_lib.circuits.five_stage import written_times
from tricycle_lib.circuits.gates import CnotGroup, Gates, gates_of, timed_groups
from tricycle_lib.codes.bicycle import BicycleCode
from tricycle_lib.codes.css import CssCode
from tricycle_lib.codes.quadcycle import QuadcycleCode
from tricycle_lib.codes.tricycle import TricycleCode, require_tricycle
from tricycle_lib.runtime.checks import excerpt, instance, one_of, whole

MAX_DEPTH = 10_000
CHECKS = ("XZ", "X", "Z")
_FORMAT = "layers-1"  # begins the text of a schedule that lists the layer of each CNOT
_HASHED = ("five-stage", "coloration")  # the families that the code alone defines


@dataclass(frozen=True)
class Schedule:
    """The layer of every CNOT in one cycle of syndrome extraction (Appendix H).

    Building one fails unless every layer is parallel and the cycle measures the stabilizers.

    Attributes:
        code: Any CSS code.
        times: For all checks of a tricycle code, `times[p][d][i]` is the layer of term `i` of
            polynomial `p` on data sector `d`. Otherwise it is the layer of each CNOT, in the order
            of the ones in H_X and then in H_Z, row by row.
        family: A label, such as "five-stage".
        overlap: How many last layers run beside the first ones of the next cycle, which then uses a
            second set of check qubits.
        checks: The kinds of check that it measures: "XZ", "X" or "Z".

    >>> import tricycle_lib as tl
    >>> code = tl.published_codes["27-3"]
    >>> text = tl.five_stage_schedule(code).to_text()
    >>> tl.Schedule.from_text(code, text).depth
    6
    """

    code: Any
    times: Any
    family: str = field(default="custom", compare=False)
    overlap: int = 0
    checks: str = "XZ"

    def __post_init__(self) -> None:
        instance("code", self.code, CssCode)
        instance("family", self.family, str)
        object.__setattr__(self, "checks", one_of("checks", self.checks, CHECKS))
        read = _read_nested if _is_nested(self.code, self.checks) else _read_flat
        object.__setattr__(self, "times", read(self.gates, self.times))
        problem = self.gates.problem(self.gate_times)
        if problem:
            raise ValueError(f"invalid schedule: {problem}")
        most = self.depth // 2 if _is_nested(self.code, self.checks) else 0
        if whole("overlap", self.overlap, 0, most):
            sectors = self.gates.first[:, 2] // self.gates.size
            head = sectors[self.gate_times < self.overlap]
            tail = sectors[self.gate_times >= self.depth - self.overlap]
            if np.isin(head, tail).any():
                raise ValueError("invalid schedule: layers that overlap use the same data sector")

    @classmethod
    def of(cls, gates: Gates, times: Ints, family: str = "hooks") -> "Schedule":
        """The schedule that gives these layers to these gates."""
        if _is_nested(gates.code, gates.checks):
            return cls(gates.code, gates.nested(times), family)
        return cls(gates.code, times[gates.of_cnot], family, checks=gates.checks)

    @property
    def gates(self) -> Gates:
        """What `times` gives layers to."""
        return gates_of(self.code, self.checks, single=not _is_nested(self.code, self.checks))

    @property
    def gate_times(self) -> Ints:
        """The layer of each of `gates`."""
        if _is_nested(self.code, self.checks):
            return self.gates.flattened(self.times)
        return np.array(self.times, dtype=np.int64)

    @property
    def cnot_times(self) -> Ints:
        """The layer of each CNOT, in the order of the ones in H_X and H_Z."""
        return self.gate_times[self.gates.of_cnot]

    def times_for(self, gates: Gates) -> Ints:
        """The layer of each of a code's orbits of CNOTs, which the schedule must keep together."""
        times = np.zeros(len(gates.first), dtype=np.int64)
        times[gates.of_cnot] = self.cnot_times
        return times

    @property
    def depth(self) -> int:
        """The number of CNOT layers."""
        return 1 + int(self.gate_times.max(initial=-1))

    @property
    def layers(self) -> tuple[Ints, ...]:
        """The (control, target) of each CNOT of each layer.

        The qubits are the data, then one for each X check, and then one for each Z check.
        """
        kind, row, qubit = self.gates.cnots.T
        check = self.code.n + kind * len(self.code.hx) + row
        pairs = np.column_stack([np.where(kind, qubit, check), np.where(kind, check, qubit)])
        times = self.cnot_times
        return tuple(pairs[times == time] for time in range(self.depth))

    @property
    def groups(self) -> tuple[tuple[CnotGroup, ...], ...]:
        """For all checks of a tricycle code, the gates of each layer by their terms and sectors."""
        if not _is_nested(self.code, self.checks):
            raise ValueError("this needs a schedule for all checks of a tricycle code")
        layers: list[list[CnotGroup]] = [[] for _ in range(self.depth)]
        for time, group in timed_groups(self.times):
            layers[time].append(group)
        return tuple(tuple(sorted(layer)) for layer in layers)

    def to_text(self) -> str:
        """One line that `from_text` reads, and that names the schedule in a store."""
        listed = json.dumps(self.times, separators=(",", ":"))
        if _is_nested(self.code, self.checks):
            return f"{listed}/{self.overlap}" if self.overlap else listed
        if self.family in _HASHED:
            return f"{self.family} {self._hash()}"
        return f"{_FORMAT} {self.checks} {listed}"

    def _hash(self) -> str:
        layers = []
        times = self.gate_times
        for time in range(self.depth):
            cnots = self.gates.cnots[times == time]
            kinds = np.unique(cnots[:, 0]).tolist()
            layers.append([(kind, *cnots[cnots[:, 0] == kind, 1:].T.tolist()) for kind in kinds])
        return hashlib.sha256(str(layers).encode()).hexdigest()[:24]

    @classmethod
    def from_text(cls, code: CssCode, text: str, family: str = "custom") -> "Schedule":
        """The schedule that `to_text` wrote."""
        instance("code", code, CssCode)
        instance("text", text, str)
        text = text.strip()
        is_tricycle = isinstance(code, TricycleCode)
        words = text.split(maxsplit=2)
        try:
            if is_tricycle and text.startswith("["):
                times, _, overlap = text.partition("/")
                return cls(code, json.loads(times), family, json.loads(overlap or "0"))
            if len(words) == 3 and words[0] == _FORMAT and not _is_nested(code, words[1]):
                return cls(code, json.loads(words[2]), "hooks", checks=words[1])
        except (json.JSONDecodeError, RecursionError):
            pass
        if not is_tricycle and text.startswith(_HASHED):
            for schedule in (coloration_schedule(code), plain_schedule(code)):
                if schedule.to_text() == text:
                    return schedule
        wanted = "nested lists" if is_tricycle else f"a schedule of {code!r}"
        raise ValueError(f'schedule = "{excerpt(text)}": expected {wanted}')

    def __repr__(self) -> str:
        lines = [f"{self.family} schedule of depth {self.depth}"]
        if _is_nested(self.code, self.checks):
            for number, layer in enumerate(self.groups, 1):
                cells = "   ".join(f"{group!s:14}" for group in layer)
                lines.append(f"{number:3}  {cells.rstrip()}")
        return "\n".join(lines)


def is_saved(text: str) -> bool:
    """Whether a text begins like what `to_text` writes."""
    return text.lstrip().startswith(("[", "layers-", *(f"{family} " for family in _HASHED)))


def _is_nested(code: CssCode, checks: str) -> bool:
    return isinstance(code, TricycleCode) and checks.upper() == "XZ"


def _read_nested(gates: Gates, given: Any) -> Any:
    code: Any = gates.code
    try:
        times = tuple(
            tuple(tuple(whole("layer", t, 0, MAX_DEPTH) for t in track) for track in tracks)
            for tracks in given
        )
    except TypeError:
        times = ()
    shape = [[len(track) for track in tracks] for tracks in times]
    if shape != [[p.weight] * 3 for p in code.polynomials]:
        raise ValueError(f"a schedule of a {code.type} code needs times[polynomial][sector][term]")
    return times


def _read_flat(gates: Gates, given: Any) -> Any:
    count = len(gates.cnots)
    times = np.array(given, dtype=object)
    is_whole = all(type(time) is int and 0 <= time < count for time in times.flat)
    if times.shape != (count,) or not is_whole:
        raise ValueError(f"a schedule of {gates.code!r} needs a layer for each of {count} CNOTs")
    return tuple(times.tolist())


def five_stage_schedule(code: CssCode) -> Schedule:
    """The schedule as the paper writes it: c outermost, a in the middle, terms in order.

    An odd weight goes to stage 3 first, where it costs no layer.

    Args:
        code: A tricycle code, or a bicycle code, for which c is left out.

    Returns:
        A schedule of depth w_a + w_b + w_c, plus one for each odd weight after the first.

    >>> import tricycle_lib as tl
    >>> tl.five_stage_schedule(tl.TricycleCode((3, 3), "1 + x", "1 + y", "x + y")).depth
    6
    """
    if isinstance(code, BicycleCode):
        stages = written_times([code.a.weight, code.b.weight, 0])
        return Schedule(code, plain.bicycle_stages(code, stages), "five-stage")
    return Schedule(code, written_times(weights_of(code, "a five-stage schedule")), "five-stage")


def staggered_schedule(code: TricycleCode) -> Schedule:
    """Cycles that overlap, on two sets of check qubits, so that no layer waits for a measurement.

    The X checks take all of the outer polynomial first and the Z checks all of it last, so the
    last stage of one cycle runs beside the first of the next.

    Args:
        code: A tricycle code.

    Returns:
        The schedule of Fig. 8b. Its `overlap` layers are shared with the next cycle.

    >>> import tricycle_lib as tl
    >>> schedule = tl.staggered_schedule(tl.TricycleCode((3, 3), "1 + x", "1 + y", "x + y"))
    >>> schedule.depth, schedule.overlap
    (8, 2)
    """
    times, overlap = plain.staggered_times(weights_of(code))
    return Schedule(code, times, "staggered", overlap)


def coloration_schedule(code: CssCode) -> Schedule:
    """All X checks and then all Z checks, each by a least edge colouring of its Tanner graph.

    A tricycle code's colouring respects translations, so each colour is a layer of whole CNOT
    groups. Other codes are coloured by rustworkx.

    Args:
        code: Any CSS code.

    Returns:
        The coloration circuit of Appendix G, in one fixed colouring. `best_schedule(code,
        family="coloration")` seeks a better one.

    >>> import tricycle_lib as tl
    >>> tl.coloration_schedule(tl.TricycleCode((3, 3), "1 + x", "1 + y", "x + y")).depth
    10
    """
    instance("code", code, CssCode)
    if isinstance(code, TricycleCode):
        return Schedule(code, plain.coloured_times(weights_of(code)), "coloration")
    return Schedule(code, plain.in_turn(gates_of(code, single=True)), "coloration")


def plain_schedule(code: CssCode, checks: str = "XZ", *, in_turn: bool = False) -> Schedule:
    """What a search starts from: the five stages, or else the X checks and then the Z checks.

    With `in_turn`, it is the latter for every code.
    """
    if isinstance(code, QuadcycleCode):
        gates = gates_of(code, checks)
        return Schedule.of(gates, plain.by_polynomial(gates))
    if checks == "XZ" and not in_turn:
        if isinstance(code, TricycleCode | BicycleCode):
            return five_stage_schedule(code)
        if code.group is None:
            return coloration_schedule(code)
    gates = gates_of(code, checks)
    return Schedule.of(gates, plain.in_turn(gates))


def weights_of(code: CssCode, purpose: str = "a schedule") -> list[int]:
    """The number of terms in each polynomial of a tricycle code."""
    return [each.weight for each in require_tricycle(code, purpose).polynomials]
