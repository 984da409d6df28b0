"""The protocols of a factory, each as a function over the builder."""

from collections.abc import Callable, Sequence

from tricycle_lib.ccz.circuit import CczCircuit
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
    repair = bool(delivery.repair)
    outputs = [
        circuit.prepare(delivery.code, "Z", delivery.rounds, repair=repair, wait=wait)
        for _ in blocks
    ]
    for block, target in zip(blocks, outputs, strict=True):
        circuit.teleport(block, target)
    circuit.read_out(outputs)


def _rounds(circuit: FactoryBuilder, blocks: list[Block], rounds: Sequence[str]) -> None:
    for block in blocks:
        for checks in rounds:
            circuit.round(block, checks)
