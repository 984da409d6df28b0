"""The protocols of a factory, each as a function over the builder."""

from collections.abc import Callable, Sequence

from tricycle_lib.ccz.circuit import CczCircuit
from tricycle_lib.circuits.noise import NoiseModel
from tricycle_lib.codes.quadcycle import QuadcycleCode
from tricycle_lib.factory.block import Block
from tricycle_lib.factory.builder import FactoryBuilder
from tricycle_lib.factory.delivery import Delivery

# What a user writes: a function of the builder, the CCZ circuit and the output code.
Protocol = Callable[[FactoryBuilder, CczCircuit, QuadcycleCode], None]


def undelivered(
    circuit: FactoryBuilder, ccz: CczCircuit, before: Sequence[str], after: Sequence[str]
) -> None:
    """The paper's own, of Fig. 2. The state stays in its tricycle code."""
    blocks = [circuit.prepare(ccz.code, "X", before) for _ in range(3)]
    circuit.ccz(ccz, blocks)
    _rounds(circuit, blocks, after)
    circuit.read_out(blocks)


def delivered(
    circuit: FactoryBuilder,
    ccz: CczCircuit,
    delivery: Delivery,
    before: Sequence[str],
    after: Sequence[str],
) -> None:
    """The state is teleported into a quadcycle code.

    With `repair=True` and `copies`, it is the protocol of the follow-up (arXiv:2610.10731).
    """
    wait = delivery.wait
    repair = delivery.repair is True
    blocks = [circuit.prepare(ccz.code, "X", before, repair=repair, wait=wait) for _ in range(3)]
    circuit.ccz(ccz, blocks, copies=delivery.copies)
    _rounds(circuit, blocks, after)
    outputs_repair = "once" if delivery.repair == "output" else delivery.repair
    outputs = [
        circuit.prepare(delivery.code, "Z", delivery.rounds, repair=outputs_repair, wait=wait)
        for _ in blocks
    ]
    for block, target in zip(blocks, outputs, strict=True):
        circuit.teleport(block, target)
    circuit.read_out(outputs)


def _rounds(circuit: FactoryBuilder, blocks: list[Block], rounds: Sequence[str]) -> None:
    for block in blocks:
        for checks in rounds:
            circuit.round(block, checks)


def memory(circuit: FactoryBuilder, ccz: CczCircuit, output: QuadcycleCode) -> None:
    """A perfect factory, after which each output block has one noisy round of all its checks.

    Its infidelity is what keeping the delivered state for one round adds.
    """
    noise = circuit.noise
    circuit.noise = NoiseModel()
    circuit.p_ccz = 0
    blocks = [circuit.prepare(ccz.code, "X", ["Z"]) for _ in range(3)]
    circuit.ccz(ccz, blocks)
    outputs = [circuit.prepare(output, "Z", ["X"]) for _ in blocks]
    for block, target in zip(blocks, outputs, strict=True):
        circuit.teleport(block, target)
        target.noise = noise
        circuit.round(target, "XZ", abort=False)
    circuit.read_out(outputs)
