"""What `design_factory` returns: each choice with its numbers, and their ranking."""

import html
import math
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from tabulate import tabulate

from tricycle_lib.factory.cost import Cost
from tricycle_lib.factory.estimators import CYCLE_LAYERS, qdk_factory, qualtran_factory
from tricycle_lib.factory.factory import Factory
from tricycle_lib.factory.moves import cycle_time
from tricycle_lib.runtime.checks import number, switch
from tricycle_lib.sampling.statistics import Rate

STORED = "stored"
COMPUTED = "computed now"
LIMITS = "upper limits"
_WIDTH = 100


@dataclass(frozen=True, repr=False)
class Design:
    """One factory on one machine. Rates have their 95% intervals.

    Attributes:
        code: The name of the output code.
        factory: The factory itself, with the machine's noise.
        infidelity: That of one CCZ state.
        joint_infidelity: That of all the states of one attempt together.
        cost: That of one state, with every qubit of the machine charged.
        packed_cost: The same with perfect packing.
        acceptance: The chance that all six blocks get through without any restart.
        memory: The error of one state in one round of memory, if the noise is the stored one.
        target: The greatest infidelity that was asked for.
        origin: "stored", "computed now", or "upper limits" where the cost is that at the stored
            noise, which a better machine can only improve on.
    """

    code: str
    factory: Factory = field(compare=False)
    infidelity: Rate
    joint_infidelity: Rate
    cost: Cost
    packed_cost: Cost
    acceptance: float
    memory: Rate | None
    target: float
    origin: str

    @property
    def protocol(self) -> str:
        """The checks of each noisy round, and the CCZ layers, in order."""
        return self.factory.protocol

    @cached_property
    def qubits(self) -> int:
        """Those of one attempt. The machine's are `cost.qubits`."""
        return self.factory.qubits

    @property
    def qubit_layers(self) -> float:
        """The value of the `cost`."""
        return self.cost.qubit_layers.value

    @property
    def qubit_rounds(self) -> float:
        """The same in rounds of the tricycle code."""
        return self.cost.qubit_rounds

    @property
    def layers(self) -> float:
        """The mean time from one state to the next, in layers of gates, resets or measurements."""
        return self.cost.cycles * self.cost.cycle

    @cached_property
    def microseconds(self) -> float:
        """The same time on atoms."""
        return self.cost.cycles * cycle_time(self.factory)

    @property
    def meets_target(self) -> bool:
        """Whether the whole interval of the infidelity is at or below the target."""
        return bool(self.infidelity.upper <= self.target)

    @property
    def verdict(self) -> str:
        """ "met", "missed", or "undecided" while the interval holds the target."""
        if self.meets_target:
            return "met"
        return "missed" if self.infidelity.lower > self.target else "undecided"

    def row(self) -> dict[str, str]:
        """The cells of its row in a table, by their headings."""
        sign = "≤ " if self.origin == LIMITS else ""
        _, lower, upper = self.cost.qubit_layers
        cost = f"{self.qubit_layers:,.0f} [{lower:,.0f}, {upper:,.0f}]"
        return {
            "code": self.code,
            "qubits": f"{self.qubits:,}",
            "qubit-layers": f"≤ {upper:,.0f}" if sign else cost,
            "infidelity": str(self.infidelity),
            "ms": f"{sign}{self.microseconds / 1e3:,.1f}",
            "target": self.verdict,
            "numbers": self.origin,
        }

    def to_dict(self) -> dict[str, Any]:
        """As JSON data. A rate is its value, or None if only limits are known, and those limits."""
        plain = ["code", "protocol", "qubits", "acceptance", "qubit_layers", "qubit_rounds"]
        plain += ["layers", "microseconds", "meets_target", "origin"]
        return {name: getattr(self, name) for name in plain} | {
            "machine_qubits": self.cost.qubits,
            "states": self.factory.states,
            "cycle_layers": self.cost.cycle,
            "qubit_layers_interval": _listed(self.cost.qubit_layers)[1:],
            "packed_qubit_layers": _listed(self.packed_cost.qubit_layers),
            "infidelity": _listed(self.infidelity),
            "joint_infidelity": _listed(self.joint_infidelity),
            "memory": _listed(self.memory) if self.memory else None,
        }

    def to_qualtran(self, cycle_microseconds: float | None = None) -> Any:
        """This machine as the `factory` of Qualtran's `PhysicalCostModel`.

        A state has the upper limit of the infidelity, whatever the model's own error rate. Neither
        moving it into the computing code nor making two T states of it is charged.

        Args:
            cycle_microseconds: The model's `cycle_time_us`, for a state to take its time on atoms.
                By default six of its layers take one cycle.
        """
        cycles = self.layers / CYCLE_LAYERS
        if cycle_microseconds is not None:
            cycles = self.microseconds / number("cycle_microseconds", cycle_microseconds, 1e-6)
        return qualtran_factory(self.cost.qubits or 0, cycles, self.infidelity.upper)

    def to_qdk(self, on_atoms: bool = False) -> Any:
        """This machine as a transform of `qdk.qre` that provides CCX gates; its `q()` is the query.

        A state has the upper limit of the infidelity, whatever the architecture's own error rate.
        Moving it into the computing code is not charged.

        Args:
            on_atoms: Give a state its time on atoms. By default six of its layers take as long as
                four gates and two measurements of the architecture.
        """
        microseconds = self.microseconds if switch("on_atoms", on_atoms) else None
        return qdk_factory(self.cost.qubits or 0, self.layers, microseconds, self.infidelity.upper)

    def __repr__(self) -> str:
        sign = "at most " if self.origin == LIMITS else ""
        lines = [
            f"{self.code} ({self.origin}): {self.factory}",
            f"target of {self.target:g}: {self.verdict}",
            f"infidelity of one CCZ state: {self.infidelity}",
            f"of all {self.factory.states} together: {self.joint_infidelity}",
            f"cost: {sign}{self.cost}",
            f"  or {sign}{self.packed_cost}",
            f"time for one state: {sign}{self.layers:,.1f} layers, "
            f"or {self.microseconds / 1e3:,.1f} ms on atoms",
        ]
        if self.memory:
            lines.append(f"one round of memory adds {self.memory} to a state")
        return "\n".join(lines)


def _listed(rate: Rate) -> list[float | None]:
    return [float(x) if math.isfinite(x) else None for x in rate]


@dataclass(frozen=True, repr=False)
class Designs:
    """A ranking, which can be indexed and iterated over.

    Attributes:
        choices: The cheapest first among those that meet the target, and then the closest.
        unreached: The codes that could still be the answer, and that the time did not suffice for.
        summary: Whether any choice meets the target, and what was left out.
        assumptions: The noise, and what is taken as ideal.
    """

    choices: tuple[Design, ...]
    unreached: tuple[str, ...]
    summary: str
    assumptions: str

    def __getitem__(self, place: int) -> Design:
        if not self.choices:
            raise IndexError(f"there is no choice. {self.summary}")
        return self.choices[place]

    def __iter__(self) -> Iterator[Design]:
        return iter(self.choices)

    def __len__(self) -> int:
        return len(self.choices)

    def _table(self, style: str) -> list[str]:
        rows = [choice.row() for choice in self.choices]
        return [str(tabulate(rows, "keys", style, disable_numparse=True))] if rows else []

    def __repr__(self) -> str:
        summary, assumptions = (
            textwrap.fill(text, _WIDTH, break_on_hyphens=False)
            for text in (self.summary, self.assumptions)
        )
        return "\n".join([summary, *self._table("plain"), assumptions])

    def _repr_html_(self) -> str:
        summary = f"<p>{html.escape(self.summary)}</p>"
        assumptions = f"<p><small>{html.escape(self.assumptions)}</small></p>"
        return "".join([summary, *self._table("html"), assumptions])
