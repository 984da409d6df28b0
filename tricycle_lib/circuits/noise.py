"""The noise that circuits are built with."""

import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from itertools import product
from typing import Any

from tricycle_lib.runtime.checks import instance, number, shown
from tricycle_lib.runtime.rounding import significant


@dataclass(frozen=True, kw_only=True)
class NoiseModel:
    """Pauli noise, and the loss of atoms.

    The paper's model is `NoiseModel(gate=p)`: depolarizing after each CNOT.

    Attributes:
        gate: The probability of an error after each CNOT.
        measurement: The probability that a measurement reports the wrong result.
        reset: The probability that a reset prepares the orthogonal state.
        idle: The probability of an error on a qubit that waits through one layer.
        bias: How many times likelier each gate or idle error made only of Z is than each of the
            others. 1 is depolarizing and `math.inf` is pure dephasing.
        waits: The probability of an error on every qubit before each CNOT layer of a cycle, and
            last after the final layer. `AtomProgram.noise` sets it from the time of the moves.
        loss: The probability that an atom is lost in a gate, for each atom. Only a factory can
            take it, and a stim circuit refuses it.

    >>> import tricycle_lib as tl
    >>> code = tl.published_codes["27-3"]
    >>> noise = tl.NoiseModel(gate=1e-3, measurement=2e-3)
    >>> "MX(0.002)" in str(tl.memory_circuit(code, noise=noise))
    True
    """

    gate: float = 0.0
    measurement: float = 0.0
    reset: float = 0.0
    idle: float = 0.0
    bias: float = 1.0
    waits: tuple[float, ...] = ()
    loss: float = 0.0

    @classmethod
    def uniform(cls, p: float) -> "NoiseModel":
        """Noise p on every operation: gates, measurements, resets and idling.

        >>> import tricycle_lib as tl
        >>> tl.NoiseModel.uniform(1e-3).idle
        0.001
        """
        p = number("p", p, 0, 0.5)
        return cls(gate=p, measurement=p, reset=p, idle=p)

    @classmethod
    def neutral_atoms(cls, scale: float = 1) -> "NoiseModel":
        """The rates of today's best neutral atoms. docs/atoms.md gives the source of each.

        Args:
            scale: A factor for every rate, such as 0.5 for atoms that are twice as good.

        >>> import tricycle_lib as tl
        >>> tl.NoiseModel.neutral_atoms(0.5).loss
        0.00027
        """
        scale = number("scale", scale, 0, 250)
        rates = {"gate": 7.4e-4, "loss": 5.4e-4, "measurement": 2e-3, "reset": 2e-3, "idle": 1e-3}
        scaled: dict[str, Any] = {name: significant(scale * x, 12) for name, x in rates.items()}
        return cls(bias=9, **scaled)

    def refuse_loss(self, where: str) -> None:
        """Raise the error that loss cannot be expressed here, if there is any."""
        if self.loss:
            raise ValueError(f"loss = {self.loss} cannot be expressed {where}")

    def __post_init__(self) -> None:
        for name in ("gate", "measurement", "reset", "idle", "loss"):
            object.__setattr__(self, name, number(name, getattr(self, name), 0, 0.5))
        object.__setattr__(self, "bias", number("bias", self.bias))
        instance("waits", self.waits, Iterable)
        object.__setattr__(self, "waits", tuple(number("wait", p, 0, 0.5) for p in self.waits))

    def instruction(self, qubits: int, p: float) -> tuple[str, list[float]]:
        """The name and the arguments of stim's channel for an error of probability `p`.

        >>> import tricycle_lib as tl
        >>> tl.NoiseModel(bias=2).instruction(1, 0.1)
        ('PAULI_CHANNEL_1', [0.025, 0.025, 0.05])
        """
        if self.bias == 1:
            return f"DEPOLARIZE{qubits}", [p]
        favoured, other = (1.0, 0.0) if math.isinf(self.bias) else (self.bias, 1.0)
        paulis = list(product("IXYZ", repeat=qubits))[1:]
        shares = [favoured if set(pauli) <= {"I", "Z"} else other for pauli in paulis]
        return f"PAULI_CHANNEL_{qubits}", [p * share / sum(shares) for share in shares]

    def to_dict(self) -> dict[str, Any]:
        """The fields that differ from their defaults."""
        defaults = asdict(NoiseModel())
        return {name: value for name, value in asdict(self).items() if value != defaults[name]}


def resolve_noise(p: float | None, noise: NoiseModel | None) -> NoiseModel:
    """The model meant by the arguments `p` and `noise`, of which at most one may be given."""
    if noise is None:
        return NoiseModel(gate=number("p", 0.0 if p is None else p, 0, 0.5))
    if p is not None:
        raise ValueError("give either p or noise; p means NoiseModel(gate=p)")
    if not isinstance(noise, NoiseModel):
        raise ValueError(f"noise = {shown(noise)}: expected a NoiseModel")
    return noise
