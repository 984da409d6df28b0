"""When each sector of checks is reset, entangled and measured, over several cycles."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from tricycle_lib.circuits.gatewise import GateSchedule
from tricycle_lib.circuits.schedule import Schedule
from tricycle_lib.codes.css import CssCode
from tricycle_lib.codes.tricycle import TricycleCode

AnySchedule = Schedule | GateSchedule


class Checks(NamedTuple):
    """One sector of checks in one cycle, and the set of check qubits that it uses."""

    sector: int
    cycle: int
    bank: int = 0


@dataclass
class Step:
    """What happens in one unit of depth."""

    resets: list[Checks] = field(default_factory=list)
    cnots: list[tuple[Checks, Any]] = field(default_factory=list)  # `CnotGroup` or `Cnots`
    measurements: list[Checks] = field(default_factory=list)
    layer: int | None = None  # of the schedule, if this step is one


def check_sectors(code: CssCode) -> list[int]:
    """The number of checks in each sector: X first, then Z, which a tricycle code has three of."""
    return [code.group.size] * 4 if isinstance(code, TricycleCode) else [len(code.hx), len(code.hz)]


def timeline(schedule: AnySchedule, cycles: int) -> list[Step]:
    """Repeat a schedule as tightly as its check qubits allow.

    The X checks are reset just before their first CNOT and measured just after their last, and
    so are the Z checks. Where the two start in different layers, this overlaps resets and
    measurements with CNOTs. Only a schedule with an overlap mixes the CNOTs of two cycles.
    """
    layers: Sequence[Sequence[Any]] = schedule.layers
    spans = {}
    for is_z in (False, True):
        used = [t for t, layer in enumerate(layers) if any(bool(g.check) == is_z for g in layer)]
        spans[is_z] = (min(used, default=0), max(used, default=0))
    banks = 2 if schedule.overlap else 1
    busy = max(last - first + 3 for first, last in spans.values())
    period = max(len(layers) - schedule.overlap, -(-busy // banks))

    steps: defaultdict[int, Step] = defaultdict(Step)
    for cycle in range(cycles):
        start, checks = (
            cycle * period,
            [
                Checks(sector, cycle, cycle % banks)
                for sector in range(len(check_sectors(schedule.code)))
            ],
        )
        for each in checks:
            first, last = spans[each.sector > 0]
            steps[start + first - 1].resets.append(each)
            steps[start + last + 1].measurements.append(each)
        for time, layer in enumerate(layers):
            steps[start + time].layer = time
            steps[start + time].cnots += [(checks[group.check], group) for group in layer]
    return [steps[time] for time in sorted(steps)]
