"""Lost atoms. "LOSS" follows a gate, and switches off the later gates of a qubit that it takes.

A readout reports a lost atom, and that aborts the attempt. Such a loss is independent of all else,
so it only multiplies the acceptance by the chance of `survival`. Its tag names its point of abort.

A loss that meets a mark `IDEAL` first gets the tag `DECODED`, and reaches the decoder as an
erasure. Its qubit must until then be only a target of CNOTs. A CNOT does nothing if its target is
|+>, so the loss acts like a measurement in X followed by a Z if the result is -1. That result is
random, and so the loss is a Z error with the chance 1/2, and any Pauli error in the end. This is
exact unless the lost atoms cover a product of X operators that the state fixes, such as a whole
check. It also lets an atom be lost a second time, which befalls a share of the lost atoms of about
half the chance of losing one.
"""

import math

import numpy as np

from tricycle_lib.decoders.counting import Counts
from tricycle_lib.sampling.experiment import Sampler
from tricycle_lib.simulator.circuit import DECODED, IDEAL, MEASUREMENTS, Circuit

# What would become of a qubit that is lost at some moment.
_UNREPORTED = 0
_READ = 1
_REPLACED = 2


def with_losses_settled(circuit: Circuit) -> Circuit:
    """The circuit with each loss tagged by what reports it; a ValueError if nothing does."""
    if not any(circuit.named("LOSS")):
        return circuit
    fates = np.full(circuit.qubits, _UNREPORTED)
    settled = circuit.emptied()
    for step in reversed(circuit.instructions):
        if step.name == "LOSS":
            own = fates[step.targets[:, 0]]
            if (own == _UNREPORTED).any():
                raise ValueError(
                    f"line {step.line}: the method cannot follow this loss. Each qubit must be "
                    "measured before its next reset, or be only a target of CNOTs until I[ideal]"
                )
            for fate, tag in ((_REPLACED, DECODED), (_READ, step.tag)):
                if (own == fate).any():
                    kept = step._replace(targets=step.targets[own == fate], tag=tag)
                    settled.instructions.append(kept)
            continue
        settled.instructions.append(step)
        if step.name in MEASUREMENTS:
            fates[step.targets[:, 0]] = _READ
        elif step.name in ("R", "RX"):
            fates[step.targets[:, 0]] = _UNREPORTED
        elif step.name == "MARK" and step.tag == IDEAL:
            fates[step.targets[:, 0]] = _REPLACED
        elif step.name in ("CX", "CZ", "CCZ"):
            acting = step.targets[:, 0] if step.name == "CX" else step.targets.ravel()
            fates[acting[fates[acting] == _REPLACED]] = _UNREPORTED
    settled.instructions.reverse()
    return settled


def survival(circuit: Circuit, tag: str | None = None) -> float:
    """The chance that no loss aborts; with a tag, at that point alone."""
    own = (s for s in circuit.named("LOSS") if s.tag != DECODED and tag in (None, s.tag))
    return math.exp(sum(len(step.targets) * math.log1p(-step.arguments[0]) for step in own))


def surviving(run: Sampler, chance: float) -> Sampler:
    """The sampler that first discards each shot, unless it survives with this chance."""

    def sample(shots: int, seed: int) -> Counts:
        lost = shots - int(np.random.default_rng([seed, 2]).binomial(shots, chance))
        return Counts(lost, 0, lost) + (run(shots - lost, seed) if lost < shots else Counts())

    return run if chance == 1 else sample
