"""A program of AOD moves and Rydberg pulses."""

import json
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tricycle_lib.algebra.bits import Floats, Ints
from tricycle_lib.atoms.architecture import Architecture, Hardware, Traps
from tricycle_lib.circuits.noise import NoiseModel
from tricycle_lib.circuits.schedule import Schedule

FORMAT = 1
Grid = tuple[Floats, Floats]  # the x of each AOD column, and the y of each row


@dataclass(frozen=True, eq=False)
class Move:
    """The AOD carries every atom on its crossings, in straight legs through `via`.

    `purpose` is "permute", "fetch" or "put back". The moves of one such operation share a number.
    """

    from_x: Floats
    from_y: Floats
    to_x: Floats
    to_y: Floats
    via: tuple[Grid, ...] = ()
    purpose: str = "permute"
    operation: int = 0

    @property
    def path(self) -> list[Grid]:
        """The grid at the start, at each corner and at the end."""
        return [(self.from_x, self.from_y), *self.via, (self.to_x, self.to_y)]

    @cached_property
    def _legs(self) -> list[float]:
        return [
            float(np.hypot(abs(u - x).max(), abs(v - y).max()))
            for (x, y), (u, v) in pairwise(self.path)
        ]

    def time(self, hardware: Hardware) -> float:
        """The duration in µs; the atom that goes furthest sets the pace of each leg."""
        return hardware.move_time(self._legs)


@dataclass(frozen=True, eq=False)
class Pulse:
    """One layer of gates: a CNOT on each row of `pairs`, control first, and a CCZ on `triples`."""

    pairs: Ints
    triples: Ints = field(default_factory=lambda: np.zeros((0, 3), dtype=np.int64))

    def time(self, hardware: Hardware) -> float:
        """The duration in µs."""
        return hardware.pulse_time


@dataclass(frozen=True, eq=False)
class Addressing:
    """Light on single atoms, all at once.

    `atoms` has those for the resets "R" and "RX", the readouts "M" and "MX", and "FIX", which is
    an X gate that earlier results decide.
    """

    atoms: Mapping[str, Ints]

    @property
    def read(self) -> list[int]:
        """The atoms that are read out."""
        return [int(atom) for name in ("M", "MX") for atom in self.atoms.get(name, ())]

    def time(self, hardware: Hardware) -> float:
        """The duration in µs. Single-qubit gates take none."""
        return hardware.readout_time if self.atoms.keys() - {"FIX"} else 0.0


Step = Move | Pulse | Addressing


class Task(NamedTuple):
    """A step that acts on qubits, and the layer of the circuit that it belongs to."""

    layer: int
    step: Pulse | Addressing


@dataclass(frozen=True, eq=False, repr=False)
class Program(ABC):
    """Atoms, and what is done to them.

    Attributes:
        architecture: The traps.
        start: Each atom's (x, y) in µm.
        steps: The moves and pulses, in order.
    """

    architecture: Traps
    start: Floats
    steps: tuple[Step, ...]

    @property
    @abstractmethod
    def roles(self) -> tuple[str, ...]:
        """A word for what each atom is."""

    @abstractmethod
    def _header(self) -> dict[str, Any]:
        """What the program carries out and on which hardware, as JSON data."""

    @cached_property
    def waits(self) -> tuple[float, ...]:
        """The µs up to the end of each pulse from the one before, and then those after the last."""
        waits = [0.0]
        for step in self.steps:
            waits[-1] += step.time(self.architecture.hardware)
            if isinstance(step, Pulse):
                waits.append(0.0)
        return tuple(waits)

    @property
    def duration(self) -> float:
        """All steps together, in µs."""
        return sum(self.waits)

    @property
    def operations(self) -> dict[str, int]:
        """How many permutations, fetches and put-backs there are."""
        seen = {(step.purpose, step.operation) for step in self.steps if isinstance(step, Move)}
        purposes = [purpose for purpose, _ in seen]
        return {purpose: purposes.count(purpose) for purpose in ("permute", "fetch", "put back")}

    def to_json(self) -> str:
        """The whole program as JSON."""
        steps = []
        for step in self.steps:
            own = {each.name: getattr(step, each.name) for each in fields(step)}
            if isinstance(step, Pulse) and not len(step.triples):
                del own["triples"]
            time = step.time(self.architecture.hardware)
            steps.append({"type": type(step).__name__.lower(), **own, "time": time})
        content = {"format": FORMAT, **self._header(), "duration": self.duration}
        content |= {"start": self.start, "steps": steps}
        return json.dumps(content, separators=(",", ":"), default=np.ndarray.tolist) + "\n"

    def __repr__(self) -> str:
        moves = sum(isinstance(step, Move) for step in self.steps)
        return (
            f"<{type(self).__name__}: {len(self.start)} atoms, {moves} moves, "
            f"{len(self.waits) - 1} pulses, {self.duration / 1000:.2f} ms>"
        )


@dataclass(frozen=True, eq=False, repr=False)
class AtomProgram(Program):
    """One cycle of syndrome extraction, without reset and measurement.

    Atom `q` is qubit `q` of `memory_circuit`.

    Attributes:
        schedule: The schedule that the pulses carry out.
    """

    schedule: Schedule

    @property
    def regions(self) -> Architecture:
        """The traps of a tricycle code's program, which are the paper's."""
        if not isinstance(self.architecture, Architecture):
            raise ValueError("only a tricycle code's program has the paper's regions")
        return self.architecture

    @property
    def roles(self) -> tuple[str, ...]:
        """For each atom, "data", "X" or "Z". In the paper's regions, "Z1", "Z2" and "Z3" differ."""
        code = self.schedule.code
        zs = ["Z1", "Z2", "Z3"] if isinstance(self.architecture, Architecture) else ["Z"]
        sizes = [code.n, len(code.hx)] + [len(code.hz) // len(zs)] * len(zs)
        return tuple(np.repeat(["data", "X", *zs], sizes).tolist())

    def noise(self, gate: float) -> NoiseModel:
        """Gate noise plus the idle noise of these moves, for a circuit with `self.schedule`."""
        return NoiseModel(gate=gate, waits=tuple(map(self.architecture.hardware.decay, self.waits)))

    def _header(self) -> dict[str, Any]:
        hardware = asdict(self.architecture.hardware)
        del hardware["readout_time"]  # a cycle has no readout
        code = self.schedule.code.to_dict()
        return {"code": code, "schedule": self.schedule.to_text(), "hardware": hardware}


@dataclass(frozen=True, eq=False, repr=False)
class FactoryProgram(Program):
    """One attempt of a factory, from its first reset to its delivery.

    Attributes:
        tasks: What the factory asks of the atoms, in order.
        qubits: For each atom, its qubit in `factory_text`.
        blocks: For each atom, its block, counted in the order of their preparation.
        is_data: For each atom, whether it is one of its block's data qubits.
    """

    tasks: tuple[Task, ...]
    qubits: Ints
    blocks: Ints
    is_data: NDArray[np.bool_]

    @property
    def roles(self) -> tuple[str, ...]:
        """For each atom, "check", or the data of "A", "B", "C" or an "output"."""
        names = np.array(["A", "B", "C", "output"])[np.minimum(self.blocks, 3)]
        return tuple(np.where(self.is_data, names, "check").tolist())

    @cached_property
    def layer_times(self) -> dict[int, float]:
        """The µs of each layer of the factory's circuit, with the moves that lead to the next."""
        times = defaultdict[int, float](float)
        layers = (task.layer for task in self.tasks)
        moving = 0.0
        for step in self.steps:
            time = step.time(self.architecture.hardware)
            if isinstance(step, Move):
                moving += time
                continue
            layer = next(layers)
            if moving:
                times[layer - 1] += moving
            times[layer] += time
            moving = 0.0
        return dict(times)

    def _header(self) -> dict[str, Any]:
        hardware = asdict(self.architecture.hardware)
        return {"qubits": self.qubits, "roles": self.roles, "hardware": hardware}
