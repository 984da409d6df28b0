"""A protocol that notebook 09 weighs and rejects: growing the output around the tricycle block."""

import numpy as np

import tricycle_lib as tl
from tricycle_lib.ccz.circuit import CczCircuit
from tricycle_lib.codes.css import completed
from tricycle_lib.factory.block import Block, cnot_layers
from tricycle_lib.factory.builder import FactoryBuilder
from tricycle_lib.factory.tuning import output_schedule


def grown(circuit: FactoryBuilder, ccz: CczCircuit, output: tl.QuadcycleCode) -> None:
    """Three new sectors start in |0> beside each block, and the X checks of all six are measured.

    Those of d are the tricycle code's own, and abort with the metachecks. A noiseless swap stands
    for keeping the data in place, so a finite machine is charged for three sectors too many.
    """
    blocks = [circuit.prepare(ccz.code, "X", ["Z"]) for _ in range(3)]
    circuit.ccz(ccz, blocks)
    for block in blocks:
        target = Block(
            circuit.circuit, output, block.logicals.carried_into(output), tl.NoiseModel()
        )
        target.leg = block.leg
        circuit.blocks.append(target)
        target.layer = block.layer - 1
        target.reset("Z", block.data)
        pairs = np.column_stack([block.first + block.data, target.first + block.data])
        circuit.circuit.add("CX", np.vstack([pairs, pairs[:, ::-1]]))
        target.noise = circuit.noise
        target.reset("Z", target.data[len(block.data) :])
        target.round(cnot_layers(output_schedule(output, "X"), "X"))
        results = target.results[target.checks["X"]]
        target.declare((results[row == 1] for row in completed(output.h_meta_x, output.hx)), "")
        target.declare(results[-len(block.code.hx) :, None], "")
    circuit.read_out(circuit.blocks[3:])
